// The pieces that views are laid out with.

import { address, go, href, hrefWith, path } from "../core/address.js";
import { h } from "../core/dom.js";
import { addDays } from "../core/format.js";
import { t } from "../core/language.js";
import { field, form } from "./forms.js";
import { empty } from "./states.js";

export const link = (to, text, params) => h("a", { href: href(to, params) }, text);
export const linkButton = (to, text, params) => h("a.button", { href: href(to, params) }, text);
export const accountLink = (id) => link(path`/accounts/${id}`, id);
export const billLink = (number) => link(path`/bills/${number}`, number);
export const badge = (text, tone = "plain") => h(`span.badge.${tone}`, text);
export const withAside = (main, aside) => [main, aside && h("small.aside", aside)];

export function heading(title, { about, back, actions } = {}) {
  const above = back && h("a.back", { href: href(back[0]) }, `‹ ${back[1]}`);
  const words = h("div", above, h("h1", { tabindex: -1 }, title), about && h("p.muted", about));
  return h("div.heading", words, actions && h("div.row", actions));
}

/** `items` are a path, a label and parameters to keep. */
export function tabs(label, items, current = address().path) {
  if (items.length < 2) return null;
  const links = items.map(([to, text, params]) =>
    h("a", { href: href(to, params), "aria-current": to === current && "page" }, text),
  );
  return h("nav.tabs", { "aria-label": label }, links);
}

export function card({ title, about, actions }, ...children) {
  const words = h("div", h("h2", title), about && h("p.muted", about));
  return h(
    "section.card.stack",
    title && h("header", words, actions && h("div.row", actions)),
    children,
  );
}

const terms = (selector, items) =>
  h(
    selector,
    items
      .filter(Boolean)
      .map(([name, value, aside]) => h("div", h("dt", name), h("dd", withAside(value, aside)))),
  );

/** Pairs of a name and a value. A key figure may have a remark too. */
export const facts = (...items) => terms("dl.facts", items);
export const keyFigures = (...items) => terms("dl.key-figures", items);

export const serverNotes = (notes) =>
  notes.length > 0 &&
  h(
    "ul.notes",
    notes.map((each) => h("li", each)),
  );

export const folded = (summary, ...children) =>
  h("details", h("summary", summary), h("div.stack", children));

/** Fields whose values go into the address. */
export function filters(label, ...fields) {
  function apply() {
    const named = [...element.elements].filter((each) => each.name);
    go(hrefWith(Object.fromEntries(named.map((each) => [each.name, each.value]))));
  }
  const element = form("form.filters", apply, fields, h("button", label));
  return element;
}

/** A period is typed with both ends included. */
export function dayFields({ from, to }, attributes = {}) {
  const oninput = ({ target }) => (target.form.elements.to.min = target.value);
  return [
    field(t("First day"), "from", { type: "date", value: from, oninput, ...attributes }),
    field(t("Last day"), "to", { type: "date", value: to, min: from, ...attributes }),
  ];
}

/** The same days as the API takes them. */
export const period = ({ from, to }) => ({ from: from || null, until: to ? addDays(to, 1) : null });

export function notFound(title, back) {
  const nextStep = address().params.asOf
    ? t("It may not have existed yet at this time. Choose a later one, or go back to now.")
    : t("Check the address, or look for it in the list.");
  return [heading(title), card({}, empty(t("Not found"), nextStep, linkButton(...back)))];
}
