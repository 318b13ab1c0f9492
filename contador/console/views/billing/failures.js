// Periods that could not be billed, each with the way to mend it.

import { h } from "../../core/dom.js";
import { addDays, days } from "../../core/format.js";
import { t } from "../../core/language.js";
import { accountLink, link, withAside } from "../../parts/page.js";
import { inParts } from "../../parts/table.js";

export const FAILURE = "accountId from until code message";
const CAUSES = {
  HELD: t("It is held, since it cannot be right"),
  MISSING_PRICE: t("A price is missing"),
  MISSING_READINGS: t("Readings are missing or in doubt"),
};

function remedy({ code, from, until }) {
  if (code === "MISSING_PRICE") return link("/billing/prices", t("Missing prices"));
  return (
    code === "MISSING_READINGS" &&
    link("/billing/reviews", t("Doubtful readings"), { from, to: until && addDays(until, -1) })
  );
}

// What a run has to say beside its bills: the unusual ones, and what it leaves out.
export async function noticesTable(notices) {
  const columns = [[t("Worth a look"), (text) => text, "wide"]];
  return notices.length > 0 && (await inParts(columns, notices, 20));
}

export async function failuresTable(title, failures) {
  const columns = [
    failures[0]?.accountId && [
      t("Account"),
      (each) => withAside(accountLink(each.accountId), days(each.from, each.until)),
      "whole",
    ],
    [
      t("Cause"),
      (each) => withAside(CAUSES[each.code] ?? t("It cannot be priced"), each.message),
      "wide",
    ],
    [t("Where to mend it"), remedy, "whole"],
  ];
  return failures.length > 0 && [h("h3", title), await inParts(columns, failures, 20)];
}
