// The results on this phone: those that still wait, and what the server said of the others.

import { h } from "/console/core/dom.js";
import { moment } from "/console/core/format.js";
import { t } from "/console/core/language.js";
import { empty } from "/console/parts/states.js";
import { dial, registerName } from "./registers.js";
import { isUnsent } from "./store.js";
import { OBSTACLES, OUTCOMES, TASKS } from "./tasks.js";

const STANDINGS = {
  WAITING: ["waiting", t("Waiting to be sent"), t("It is kept on this phone, and goes when there is a connection.")],
  ACCEPTED: ["good", t("Accepted")],
  ALREADY_RECORDED: ["good", t("Already recorded"), t("It had arrived before, and counts once.")],
  HELD: ["warning", t("Held for review"), t("The office has it, and will decide. You need not send it again.")],
  CONFLICT: ["warning", t("Conflict"), t("It clashes with what is recorded. The office has it, and will decide.")],
  REFUSED: ["bad", t("Not stored"), t("The server could not store it. Open the stop and correct it.")],
  APPROVED: ["good", t("Accepted by the office")],
  REJECTED: ["bad", t("Rejected by the office"), t("If the stop is still in your route, visit it again.")],
};

/** "Already recorded" must not hide that it is held, nor the first answer a later decision. */
export function standing({ answer, state, message }) {
  if (state && state !== "ACCEPTED") return state;
  return state && message ? "APPROVED" : (answer ?? "WAITING");
}

export function badge(result) {
  const [tone, label] = STANDINGS[standing(result)];
  return h(`span.badge.${tone}`, label);
}

export const stopLink = (order) => `#/stop/${encodeURIComponent(order)}`;

function facts({ report, photoCount }) {
  const shown = (values = []) => values.map((each) => [registerName(each.register), dial(each.value)]);
  const rows = [
    [t("Not done"), OBSTACLES[report.obstacle]],
    [t("Found"), OUTCOMES[report.outcome]],
    [t("Transformer"), report.transformer],
    ...shown(report.values),
    [t("Meter put in"), report.newMeter],
    ...shown(report.newValues),
    [t("Notes"), report.notes],
    [t("Photos"), photoCount],
  ];
  return h("dl", rows.filter(([, value]) => value).map(([name, value]) => h("div", h("dt", name), h("dd", value))));
}

export function resultCard(result, title) {
  const now = standing(result);
  const nextStep = STANDINGS[now][2];
  return h(
    "article.card.result",
    title,
    h("div.row", badge(result), h("small", moment(result.report.capturedAt))),
    facts(result),
    nextStep && h("p.muted", nextStep),
    result.message && now !== "APPROVED" && h("p.said", result.message),
    result.reason && h("p.said", t("The office says: {}", result.reason)),
  );
}

export function resultsView({ route, results }) {
  function card(result) {
    const name = TASKS[result.task];
    const { order } = result.report;
    const inRoute = route?.orders.some((each) => each.id === order);
    const title = inRoute ? h("a", { id: `result-${result.id}`, href: stopLink(order) }, name) : name;
    return resultCard(result, h("header", h("h3", title), h("div.meter", result.meter)));
  }
  const section = (title, some) => some.length > 0 && h("section.stack", h("h2", title), some.reverse().map(card));
  return [
    h("h1.unseen", t("Results")),
    !results.length && empty(t("No results yet"), t("Open a stop of your route, and save what you find.")),
    section(t("Still on this phone"), results.filter(isUnsent)),
    section(t("Sent"), results.filter((each) => !isUnsent(each))),
  ];
}
