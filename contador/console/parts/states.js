// Loading, empty and failed states. Each says what to do next.

import { fill, h } from "../core/dom.js";
import { t } from "../core/language.js";

const NEXT_STEP = {
  UNREACHABLE: t("The server did not answer. Check your connection and try again."),
  UNAUTHENTICATED: t("That did not sign you in. Check what you typed and try again."),
  RATE_LIMITED: t("There were too many tries. Wait a little and try again."),
  FORBIDDEN: t("Your role may not do this. Ask an administrator."),
  NOT_FOUND: t("Something that this needs was not found. Check the names and the dates."),
  INVALID: t("This could not be done. Correct the cause below and try again."),
  CONFLICT: t("This clashes with what is recorded. Reload the page to see the latest."),
  REASON_REQUIRED: t("This changes what is recorded. Give a reason and try again."),
  MISSING_PRICE: t("A price is missing. Upload it under Billing and try again."),
  MISSING_READINGS: t("Readings are missing. Upload or estimate them and try again."),
  BODY_TOO_LARGE: t("The file is too large. Zip it, or import it from the command line."),
};
const UNEXPECTED = t("Something failed. Try again, and if it lasts, ask for the server's log.");

/** The tone is good, warning, bad or plain. */
export const notice = (tone, ...children) =>
  h(`div.notice.${tone}`, { role: tone === "bad" ? "alert" : "status" }, children);

export const empty = (title, nextStep, ...actions) =>
  h("div.empty", h("strong", title), h("p", nextStep), actions);

export const loading = () => h("p.loading", { role: "status" }, t("Loading…"));

/** An error with `advice` is one that the page has worded itself. */
export function failure(error, retry) {
  if (!error.errors && !error.advice) console.error(error);
  const causes = (error.errors ?? []).filter((each) => each.message);
  return notice(
    "bad",
    h("strong", error.advice ?? NEXT_STEP[error.code] ?? UNEXPECTED),
    causes.map((each) => h("p", each.message)),
    retry && h("button", { type: "button", onclick: retry }, t("Try again")),
  );
}

/** A place that shows that it is loading, and then what `build` gives or why it failed. */
export function later(build) {
  const place = h("div.stack");
  async function run() {
    place.ariaBusy = "true";
    fill(place, loading());
    try {
      fill(place, await build());
    } catch (error) {
      fill(place, failure(error, run));
    }
    place.ariaBusy = null;
  }
  run();
  return place;
}
