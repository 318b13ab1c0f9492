// What an account owes, and the entries that led there.

import { read } from "../../core/books.js";
import { day, isPositive, isZero, money, number } from "../../core/format.js";
import { language, t } from "../../core/language.js";
import { download } from "../../parts/actions.js";
import {
  billLink,
  card,
  dayFields,
  facts,
  filters,
  keyFigures,
  period,
  withAside,
} from "../../parts/page.js";
import { empty } from "../../parts/states.js";
import { table } from "../../parts/table.js";

const STATEMENT = `query($account: ID!, $from: Date, $until: Date, $asOf: AsOf) {
  account(id: $account, asOf: $asOf) {
    standing {
      on balance payable overdue deposit stage
      ageing { notDue days1To30 days31To60 days61To90 over90Days }
    }
    statement(from: $from, until: $until) {
      opening closing lines { balance entry { kind date reference amount due reason } }
    }
  }
}`;
const FILE = `query($account: ID!, $format: FileFormat!, $from: Date, $until: Date, $language: Language!, $asOf: AsOf) {
  file: statementFile(account: $account, format: $format, from: $from, until: $until, language: $language, asOf: $asOf) {
    mediaType base64
  }
}`;
const KINDS = {
  BILL: t("Bill"),
  CREDIT_NOTE: t("Credit note"),
  PAYMENT: t("Payment"),
  REFUND: t("Refund"),
  DEPOSIT: t("Deposit"),
  DEPOSIT_RELEASE: t("Deposit release"),
  ADJUSTMENT: t("Adjustment"),
  WRITE_OFF: t("Write-off"),
  REVERSAL: t("Reversal"),
  RETRACTION: t("Retraction"),
  WRITE_BACK: t("Write-back"),
  RECOVERY: t("Recovery"),
  PAYMENT_MOVED: t("Payment moved"),
};
const AGES = {
  notDue: t("Not yet due"),
  days1To30: t("1 to 30 days late"),
  days31To60: t("31 to 60 days late"),
  days61To90: t("61 to 90 days late"),
  over90Days: t("Over 90 days late"),
};

function described({ kind, reference, reason }) {
  const named = ["BILL", "CREDIT_NOTE"].includes(kind) ? billLink(reference) : reference;
  return withAside([KINDS[kind], " ", named], reason);
}

function standingCard(standing, currency) {
  const amount = (value) => money(value, currency);
  return card(
    { title: t("Standing on {}", day(standing.on)) },
    keyFigures(
      [
        t("Balance"),
        amount(standing.balance),
        !isZero(standing.balance) && !isPositive(standing.balance) && t("In the customer's favour"),
      ],
      [t("To pay"), amount(standing.payable)],
      [t("Overdue"), amount(standing.overdue), standing.stage && t("Stage: {}", standing.stage)],
      !isZero(standing.deposit) && [t("Deposit held"), amount(standing.deposit)],
    ),
    isPositive(standing.overdue) &&
      facts(...Object.entries(AGES).map(([key, name]) => [name, amount(standing.ageing[key])])),
  );
}

export async function statementTab({ id, currency }, params) {
  const asked = { account: id, ...period(params) };
  const { standing, statement } = (await read(STATEMENT, asked)).account;
  const file = (label, format) =>
    download(label, `${id}.${format.toLowerCase()}`, FILE, {
      ...asked,
      format,
      language: language.toUpperCase(),
    });
  const columns = [
    [t("Entry"), ({ entry }) => described(entry)],
    [t("Date"), ({ entry }) => day(entry.date), "whole"],
    [t("Due"), ({ entry }) => entry.due && day(entry.due), "whole"],
    [t("Amount, {}", currency), ({ entry }) => number(entry.amount), "figure amount"],
    [t("Balance, {}", currency), (line) => number(line.balance), "figure"],
  ];
  return [
    standingCard(standing, currency),
    card(
      {
        title: t("Entries"),
        about: t("Opening balance: {}", money(statement.opening, currency)),
        actions: [file("PDF", "PDF"), file("Excel", "XLSX")],
      },
      filters(t("Show"), dayFields(params)),
      statement.lines.length
        ? table(columns, statement.lines, {
            total: [t("Closing balance"), money(statement.closing, currency)],
          })
        : empty(t("No entries"), t("Bills and payments appear here. Try other days.")),
    ),
  ];
}
