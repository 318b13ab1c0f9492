// Alarms: those of one meter, or everyone's.

import { path } from "../../core/address.js";
import { write } from "../../core/books.js";
import { h } from "../../core/dom.js";
import { moment, number } from "../../core/format.js";
import { t } from "../../core/language.js";
import { action, reasonField } from "../../parts/actions.js";
import { choice } from "../../parts/forms.js";
import { badge, card, filters, link, withAside } from "../../parts/page.js";
import { empty } from "../../parts/states.js";
import { PAGE, paged } from "../../parts/table.js";

const ALARMS = `query($states: [AlarmState!], $subjectKind: String, $subject: ID, $before: String, $asOf: AsOf) {
  page: alarms(states: $states, subjectKind: $subjectKind, subject: $subject, last: 50, before: $before, asOf: $asOf) {
    ${PAGE} edges { node { id rule subjectKind subject state message value limit raisedAt } }
  }
}`;
const STATES = {
  RAISED: [t("Raised"), "bad"],
  ACKNOWLEDGED: [t("Acknowledged"), "warning"],
  CLEARED: [t("Cleared"), "good"],
};

function step(alarm, mutation, label, done) {
  return action("OPERATE", label, {
    title: t("Alarm {}", alarm.id),
    about: alarm.message,
    fields: () => reasonField({}),
    act: ({ reason }) => write(mutation, { alarm: alarm.id, reason }).then(() => done),
  });
}

const steps = (alarm) => [
  alarm.state === "RAISED" &&
    step(alarm, "acknowledgeAlarm", t("Acknowledge"), t("The alarm was acknowledged.")),
  alarm.state !== "CLEARED" && step(alarm, "clearAlarm", t("Clear"), t("The alarm was cleared.")),
];

const subjectLink = ({ subjectKind, subject }) =>
  subjectKind === "transformer"
    ? link(path`/transformers/${subject}`, subject)
    : link("/accounts", subject, { q: subject });

export function alarmsTable(filter, timezone) {
  const columns = [
    [t("Alarm"), (each) => withAside(each.rule, each.message)],
    !filter.subject && [t("About"), subjectLink, "whole"],
    [t("Raised at"), (each) => moment(each.raisedAt, timezone, { timeZoneName: "short" }), "whole"],
    [
      t("Value"),
      (each) => withAside(number(each.value), each.limit && t("limit {}", number(each.limit))),
      "figure",
    ],
    [t("State"), (each) => badge(...STATES[each.state])],
    ["", steps, "actions"],
  ];
  const nextStep = [
    t("To watch demand, voltage or silence, set a rule with:"),
    " ",
    h("code", "contador alarms rules set"),
  ];
  return paged(columns, ALARMS, filter, empty(t("No alarms"), nextStep));
}

export async function alarmsView({ show }) {
  const which = choice(
    t("State"),
    "show",
    [
      ["", t("Not cleared")],
      ["all", t("All")],
    ],
    { value: show },
  );
  return card(
    {},
    filters(t("Show"), which),
    await alarmsTable({ states: show ? null : ["RAISED", "ACKNOWLEDGED"] }),
  );
}
