// Replays the bills, and verifies the log.

import { asOf } from "../../core/address.js";
import { request } from "../../core/api.js";
import { read } from "../../core/books.js";
import { fill, h } from "../../core/dom.js";
import { number } from "../../core/format.js";
import { t } from "../../core/language.js";
import { download } from "../../parts/actions.js";
import { differences } from "../../parts/differences.js";
import { field, form, submit } from "../../parts/forms.js";
import { billLink, card, keyFigures } from "../../parts/page.js";
import { empty, loading, notice } from "../../parts/states.js";
import { table } from "../../parts/table.js";

const REPLAY = `query($account: ID, $asOf: AsOf) {
  replay(account: $account, asOf: $asOf) {
    bills lines mismatches { number differences { what before: issued after: replayed } }
  }
}`;
const VERIFY = `query($checkpoints: [String!], $publicKey: String) {
  verification(checkpoints: $checkpoints, publicKey: $publicKey) {
    ok position checks problems { check position message }
  }
}`;
const CHECKS = {
  chains: t("hash chains"),
  checkpoints: t("checkpoints"),
  ledger: t("ledger"),
  projections: t("read models"),
};

export async function replay({ account }, button, place) {
  fill(place, loading());
  const { bills, lines, mismatches } = (await read(REPLAY, { account })).replay;
  if (!bills)
    return empty(t("No bills to replay"), t("Check the account, or choose a later time."));
  return [
    mismatches.length
      ? notice(
          "bad",
          t(
            "Some bills do not come out as they were issued. Keep a copy of the database, and verify the log.",
          ),
        )
      : notice("good", t("Every bill comes out exactly as it was issued.")),
    keyFigures(
      [t("Bills"), number(bills)],
      [t("Lines"), number(lines)],
      [t("Bills that differ"), number(mismatches.length)],
    ),
    mismatches.map((each) => [
      h("h3", billLink(each.number)),
      differences(each, undefined, [t("As issued"), t("Replayed")]),
    ]),
  ];
}

async function verify({ checkpoint, publicKey }, button, place) {
  fill(place, loading());
  const checkpoints = checkpoint.name ? [await checkpoint.text()] : null;
  const { ok, position, checks, problems } = (await request(VERIFY, { checkpoints, publicKey }))
    .verification;
  const columns = [
    [t("Problem"), (each) => each.message],
    [t("Check"), (each) => CHECKS[each.check] ?? each.check],
    [t("Position"), (each) => number(each.position), "figure"],
  ];
  return [
    ok
      ? notice("good", t("The log is sound up to position {}.", number(position)))
      : notice(
          "bad",
          t("The log fails its checks. Keep a copy of the database, and compare it with a backup."),
        ),
    h("p.muted", t("Checked: {}.", checks.map((each) => CHECKS[each] ?? each).join(", "))),
    !ok && table(columns, problems),
  ];
}

export function checksView() {
  const checkpoint = download(
    t("Save a checkpoint"),
    "checkpoint.json",
    "{ file: checkpoint { text } }",
  );
  return [
    card(
      {
        title: t("Replay the bills"),
        about: t("Each bill is computed again from the log as it stood when the bill was issued."),
      },
      form("form.filters", replay, field(t("Account, if not all"), "account"), submit(t("Replay"))),
    ),
    card(
      {
        title: t("Verify the log"),
        about: t(
          "A checkpoint that you keep elsewhere proves later that the past was not rewritten.",
        ),
        actions: !asOf() && checkpoint,
      },
      asOf() && notice("warning", t("This always checks the whole log as it is now.")),
      form(
        "form.stack",
        verify,
        h(
          "div.fields.thirds",
          field(t("An earlier checkpoint, if you have one"), "checkpoint", { type: "file" }),
          field(t("The public key that you trust, if any"), "publicKey", { autocomplete: "off" }),
        ),
        h("div.row", submit(t("Verify"))),
      ),
    ),
  ];
}
