// Bills whose inputs have changed: what each would become, and its approval.

import { advice, read, write } from "../../core/books.js";
import { h } from "../../core/dom.js";
import { days, difference, money, number } from "../../core/format.js";
import { t } from "../../core/language.js";
import { action, reasonField } from "../../parts/actions.js";
import { differences, explanation, lineNames } from "../../parts/differences.js";
import { accountLink, billLink, card, folded, keyFigures } from "../../parts/page.js";
import { empty, later, notice } from "../../parts/states.js";
import { readBill } from "../accounts/bill.js";
import { FAILURE, failuresTable } from "./failures.js";

const MOST_ACCOUNTS = 50;

async function pending(account) {
  const fields = `${explanation()} refusal bill { number from until account { id } }`;
  const query = `query($account: ID, $asOf: AsOf) {
    pendingCorrections(account: $account, asOf: $asOf) {
      corrections { ${fields} } refused { ${fields} } failures { ${FAILURE} }
    }
  }`;
  return (await read(query, { account })).pendingCorrections;
}

const gist = (corrections) =>
  JSON.stringify(corrections.map((each) => [each.bill.number, each.differences]).sort());

function approval(label, account, shown, selector) {
  return action(
    "ISSUE_BILLS",
    label,
    {
      title: account
        ? t("Correct the bills of {}", account)
        : t("Correct every bill that is waiting"),
      about: t(
        "Bills to correct: {}. Each is cancelled by a credit note and issued again.",
        number(shown.length),
      ),
      fields: reasonField,
      async act({ reason }) {
        // The server corrects whatever is pending, and that must be what was seen.
        if (gist((await pending(account)).corrections) !== gist(shown)) {
          throw advice(
            t(
              "These corrections have changed since they were shown. Reload the page and look again.",
            ),
          );
        }
        const { result } = await write(
          "rebill",
          { account, reason },
          "result { corrections { after } }",
        );
        return t("Bills corrected: {}.", number(result.corrections.length));
      },
    },
    selector,
  );
}

function described(correction, open) {
  const { bill, before, after, currency, refusal } = correction;
  const details = folded(t("What changes, and why"));
  async function explain() {
    const found = await readBill(bill.number);
    return differences(correction, lineNames(found.bill, found.wording));
  }
  details.addEventListener("toggle", () => details.append(later(explain)), { once: true });
  details.open = open;
  return [
    h("h3", billLink(bill.number), h("span.muted", ` · ${days(bill.from, bill.until)}`)),
    refusal &&
      notice(
        "warning",
        h("strong", t("It stands, since it is past the back-billing limit.")),
        h("p", refusal),
      ),
    keyFigures(
      [t("As issued"), money(before, currency)],
      [t("As corrected"), after === null ? t("No bill") : money(after, currency)],
      [t("Difference"), money(difference(after ?? "0", before), currency)],
    ),
    details,
  ];
}

async function listing() {
  const { corrections, refused, failures } = await pending();
  const all = [...corrections, ...refused];
  if (!all.length && !failures.length) {
    return card(
      {},
      empty(
        t("Every bill is up to date"),
        t(
          "When a reading, a price or a contract changes after a bill was issued, its correction waits here.",
        ),
      ),
    );
  }
  const byAccount = [...Map.groupBy(all, (each) => each.bill.account.id)];
  const cards = byAccount.slice(0, MOST_ACCOUNTS).map(([account, own]) => {
    const due = own.filter((each) => !each.refusal);
    const actions = due.length > 0 && approval(t("Approve"), account, due, "button.primary");
    return card(
      { title: [t("Account"), " ", accountLink(account)], actions },
      own.map((each) => described(each, all.length <= 3)),
    );
  });
  return [
    h(
      "div.heading",
      h("p", t("Bills waiting for a correction: {}.", number(corrections.length))),
      byAccount.length > 1 &&
        corrections.length > 0 &&
        approval(t("Approve all"), null, corrections),
    ),
    cards,
    byAccount.length > cards.length &&
      notice(
        "plain",
        t(
          "Accounts not shown: {}. They move up as these are approved.",
          number(byAccount.length - cards.length),
        ),
      ),
    failures.length > 0 &&
      card({}, await failuresTable(t("These cannot be computed again, and so stand"), failures)),
  ];
}

export const correctionsView = () => later(listing);
