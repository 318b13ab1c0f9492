// Previews a period's bills, issues them with progress, and lists the latest.

import { asOf, go, hrefWith } from "../../core/address.js";
import { Refusal } from "../../core/api.js";
import { may, write } from "../../core/books.js";
import { fill, h } from "../../core/dom.js";
import { days, lastMonth, money, number } from "../../core/format.js";
import { t } from "../../core/language.js";
import { confirm, writes } from "../../parts/actions.js";
import { field, form, submit } from "../../parts/forms.js";
import { follow } from "../../parts/jobs.js";
import { accountLink, card, dayFields, facts, keyFigures, period } from "../../parts/page.js";
import { failure, later, loading, notice } from "../../parts/states.js";
import { inParts } from "../../parts/table.js";
import { billsTable } from "../accounts/bills.js";
import { FAILURE, failuresTable, noticesTable } from "./failures.js";

const PREVIEW = `previews { accountId from until total currency } failures { ${FAILURE} }
  totals { currency total } unusual { accountId findings } notices`;

async function preview(input, place) {
  fill(place, loading());
  const run = await write("issueBills", { ...input, dryRun: true }, PREVIEW);
  const { previews, failures } = run;
  const unusual = run.unusual.map((bill) => `${bill.accountId}: ${bill.findings.join(" ")}`);
  const columns = [
    [t("Account"), (each) => accountLink(each.accountId)],
    [t("Period"), (each) => days(each.from, each.until)],
    [t("Total"), (each) => money(each.total, each.currency), "figure"],
  ];
  return [
    notice(
      failures.length ? "warning" : "plain",
      t(
        "Nothing has been issued. Bills ready: {}. Not ready: {}.",
        number(previews.length),
        number(failures.length),
      ),
    ),
    facts(...run.totals.map(({ currency, total }) => [t("Total"), money(total, currency)])),
    await noticesTable([...unusual, ...run.notices]),
    await inParts(columns, previews, 20),
    await failuresTable(t("Not ready"), failures),
  ];
}

function runForm(params) {
  function act(values, button, place) {
    const input = { ...period(values), issued: values.issued };
    if (button === "preview") return preview(input, place);
    confirm({
      title: t("Bill {}", days(input.from, input.until)),
      about: t(
        "Every account that has no bill for these days gets one. A bill is never deleted: only a credit note cancels it.",
      ),
      label: t("Issue the bills"),
      async act() {
        const { job } = await write("startBillRun", input, "job { id }");
        go(hrefWith({ issued: null, ...values, job: job.id }));
      },
    });
  }
  const fields = h(
    "div.filters",
    dayFields({ ...lastMonth(), ...params }, { required: true }),
    field(t("Issue date, if not today"), "issued", { type: "date", value: params.issued }),
    h("button", { name: "preview", ...writes() }, t("Preview")),
    submit(t("Run billing"), writes()),
  );
  return card(
    { title: t("Bill a period"), about: t("Running it again issues only what is missing.") },
    form("form.stack", act, fields),
  );
}

async function outcome({ result, errors }, params) {
  if (!result) return failure(new Refusal(errors));
  return [
    result.failed
      ? notice(
          "warning",
          t("Some accounts were not billed. Mend the causes below, and run it again."),
        )
      : notice("good", t("The run has finished.")),
    keyFigures(
      [t("Bills issued"), number(result.issued)],
      [t("Already billed"), number(result.alreadyBilled)],
      [t("Not billed"), number(result.failed)],
    ),
    facts(
      ...Object.entries(result.totals).map(([currency, total]) => [
        t("Total"),
        money(total, currency),
      ]),
    ),
    await noticesTable(result.notices ?? []),
    await failuresTable(
      t("Not billed"),
      errors.map((each) => ({ ...each, ...period(params) })),
    ),
  ];
}

export function runView(params) {
  const [progress, bills] = [h("div.stack", { "aria-busy": "true" }), h("div", later(billsTable))];
  const running = params.job && !asOf();
  if (running) {
    follow(params.job, progress, ({ done, total }) =>
      t("{} of {} accounts", number(done), number(total)),
    )
      .then((job) => outcome(job, params))
      .catch(failure)
      .then((shown) => {
        fill(progress, shown).ariaBusy = null;
        fill(bills, later(billsTable));
      });
  }
  return [
    may("ISSUE_BILLS") && runForm(params),
    running && card({ title: t("This run") }, progress),
    card({ title: t("Latest bills") }, bills),
  ];
}
