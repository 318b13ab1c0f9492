// Doubtful readings: finds them, and has each accepted, edited or estimated.

import { advice, write } from "../../core/books.js";
import { lastMonth, measure, number, typedDecimal, wallClock } from "../../core/format.js";
import { t } from "../../core/language.js";
import { action, reasonField } from "../../parts/actions.js";
import { choice, field } from "../../parts/forms.js";
import { badge, card, dayFields, filters, link, period, withAside } from "../../parts/page.js";
import { empty } from "../../parts/states.js";
import { PAGE, paged } from "../../parts/table.js";

const REVIEWS = `query($resolved: Boolean, $after: String, $asOf: AsOf) {
  page: reviews(resolved: $resolved, after: $after, asOf: $asOf) {
    ${PAGE} edges { node { id meter check from until value message resolution { outcome actor reason } } }
  }
}`;
const CHECKS = {
  GAP: t("Missing readings"),
  SPIKE: t("Spike"),
  SUM: t("Does not add up to the register"),
  HIGH: t("Unusually high"),
  LOW: t("Unusually low"),
  ZERO: t("No use"),
  CLOSED: t("Use with no contract"),
  FALL: t("The register fell"),
  DEVIATION: t("Significant deviation"),
};
const OUTCOMES = {
  ACCEPTED: t("Accepted"),
  EDITED: t("Edited"),
  ESTIMATED: t("Estimated"),
  CLEARED: t("No longer in doubt"),
};

function typed(text) {
  const value = typedDecimal(text);
  if (value === null)
    throw advice(t("Write the number like {}, with no thousands mark.", number("123.45")));
  return value;
}

function decisions(review) {
  const decide = (mutation, label, about, more) =>
    action("CORRECT_READINGS", label, {
      title: `${CHECKS[review.check]} · ${review.meter}`,
      about,
      fields: () => [more?.(), reasonField()],
      async act({ reason, value }) {
        await write(mutation, { review: review.id, reason, value: value && typed(value) });
        return t("The review of meter {} is resolved.", review.meter);
      },
    });
  const name =
    review.check === "FALL"
      ? t("What the register really showed")
      : t("The right kWh for that time");
  const value = () =>
    field(name, "value", { required: true, inputmode: "decimal", autocomplete: "off" });
  return [
    review.check !== "GAP" &&
      decide("acceptReview", t("Accept"), t("Bills will use the readings as they are.")),
    decide(
      "estimateReview",
      t("Estimate"),
      t("Bills will use an estimate. The raw readings are kept."),
    ),
    decide(
      "editReview",
      t("Edit"),
      t("Bills will use your figure. The raw readings are kept."),
      value,
    ),
  ];
}

function validation(params) {
  return action(
    "OPERATE",
    t("Check readings"),
    {
      title: t("Look for doubtful readings"),
      fields: () => dayFields({ ...lastMonth(), ...params }, { required: true }),
      async act(values) {
        const { meters, raised } = await write("validateReadings", period(values), "meters raised");
        return t("Meters checked: {}. New doubts: {}.", number(meters), number(raised.length));
      },
    },
    "button.primary",
  );
}

export async function reviewsView(params) {
  const resolved = params.show === "resolved";
  const outcome = ({ resolution }) =>
    withAside(
      badge(OUTCOMES[resolution.outcome]),
      [resolution.actor, resolution.reason].filter(Boolean).join(": "),
    );
  const columns = [
    [t("Doubt"), (each) => withAside(CHECKS[each.check], each.message)],
    [t("Meter"), (each) => link("/accounts", each.meter, { q: each.meter }), "whole"],
    [
      t("When"),
      (each) => withAside(wallClock(each.from), t("to {}", wallClock(each.until))),
      "whole",
    ],
    [
      t("Value"),
      (each) => each.check !== "GAP" && measure(each.value, each.check !== "FALL" && "kWh"),
      "figure",
    ],
    resolved ? [t("Outcome"), outcome] : ["", decisions, "actions"],
  ];
  const nothing = empty(
    t("No readings to review"),
    t("Doubts appear here when a period's readings are checked. Do that before billing it."),
  );
  const which = choice(
    t("State"),
    "show",
    [
      ["", t("Waiting")],
      ["resolved", t("Resolved")],
    ],
    { value: params.show },
  );
  return card(
    {
      title: t("Doubtful readings"),
      about: t("Gaps, spikes and unusual use, each waiting for a decision."),
      actions: validation(params),
    },
    filters(t("Show"), which),
    await paged(columns, REVIEWS, { resolved }, nothing),
  );
}
