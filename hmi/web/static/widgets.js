// The controls and indicators that the pages share.

import { h, redraw } from "./dom.js";
import { parseNumber } from "./figures.js";
import { icon } from "./icons.js";
import { live } from "./live.js";
import { attempt, tell } from "./notice.js";
import { sentence, t } from "./texts.js";

/** What has been typed or chosen, by the control's key. @type {Map<string, string>} */
export const entered = new Map();

/** @param {string} key @param {string} text */
export function enter(key, text) {
  entered.set(key, text);
  redraw();
}

/** Gives null if nothing is entered, and throws what is wrong with it.
 * @param {string} key @param {string} title */
export function numberIn(key, title, fallback = "") {
  const text = (entered.get(key) ?? fallback).trim();
  if (text && Number.isNaN(parseNumber(text))) throw new Error(t("no_number", title));
  return text ? parseNumber(text) : null;
}

/** Why this user cannot do now what takes an operator. */
export function whyNoOperator() {
  if (live.trouble) return t(live.trouble);
  return live.user?.role === "viewer" ? t("only_viewing") : "";
}

/**
 * A blocked button can still be reached and pressed, and then tells why it does nothing.
 * @param {string} selector @param {string} blocked @param {() => Promise<unknown>} action
 * @param {Child} content @param {Attributes} more
 */
export function button(selector, blocked, action, content, more = {}) {
  const onclick = () => (blocked ? tell(blocked) : attempt(action));
  // Enter clicks for as long as it is down, which would start a stopped move again.
  const onkeydown = (/** @type {KeyboardEvent} */ event) => {
    if (event.repeat && event.key === "Enter") event.preventDefault();
  };
  return h(
    selector,
    { type: "button", ...blocking(blocked), onclick, onkeydown, ...more },
    content,
  );
}

/** @param {string} reason */
export const blocking = (reason) => ({
  "aria-disabled": Boolean(reason),
  "aria-description": reason ? sentence(reason) : null,
});

/** @param {Child} text */
export const reason = (text) => h("p.reason", {}, icon("barred"), h("span", {}, text));

/** @param {string} key @param {Child} title @param {string} unit @param {Attributes} more */
export function field(key, title, unit = "", { fallback = "", hint = "", ...more } = {}) {
  const oninput = (/** @type {any} */ event) => enter(key, event.target.value);
  const input = { autocomplete: "off", ...more, value: entered.get(key) ?? fallback, oninput };
  return h(
    "label.field",
    { key },
    h("span.title", {}, title),
    h("span.box", {}, h("input", input), unit && h("span.unit", {}, unit)),
    hint && h("small", {}, hint),
  );
}

/** @param {string} key @param {string[]} values The first, until another is chosen. */
export const chosen = (key, values, otherwise = values[0]) =>
  values.find((value) => value === entered.get(key)) ?? otherwise;

/** A row of buttons, of which one is pressed.
 * @param {string} key @param {string} title @param {[string, Child][]} options
 * @param {string} present */
export function choice(key, title, options, present, selector = "div.choice") {
  const option = (/** @type {[string, Child]} */ [value, text]) =>
    h(
      "button",
      { type: "button", "aria-pressed": value === present, onclick: () => enter(key, value) },
      text,
    );
  return h(selector, { role: "group", "aria-label": title }, options.map(option));
}

/** @param {string} key @param {string} title @param {string[]} names The keys of their texts.
 * @param {string} present */
export function tabs(key, title, names, present) {
  /** @type {[string, Child][]} */
  const options = names.map((name) => [name, t(name)]);
  return choice(key, title, options, present, "div.tabs");
}

/** @param {number | null} share From 0 to 1. @param {string} [sort] */
export function bar(share, sort) {
  const width = `${100 * Math.max(0, Math.min(share ?? 0, 1))}%`;
  return h(
    "svg.bar",
    { "aria-hidden": true, class: sort },
    h("rect.track", { width: "100%", height: "100%" }),
    h("rect.level", { width, height: "100%" }),
  );
}

/** @param {string} title @param {Child} figure @param {string} unit */
export const readout = (title, figure, unit = "") =>
  h("div.readout", {}, h("dt", {}, title), h("dd", {}, figure, h("span.unit", {}, unit)));

/** It stands in the place of a value that the machine's devices cannot give. */
export const notAvailable = () => h("span.lacking", {}, t("not_available"));

/** On a phone, each row becomes a small card. @param {string[]} headings @param {Child[][]} rows */
export function table(headings, rows, selector = "table") {
  const row = (/** @type {Child[]} */ cells) =>
    h(
      "tr",
      {},
      cells.map((cell, index) => h("td", { "data-heading": headings[index] }, cell)),
    );
  const head = headings.map((heading) => h("th", { scope: "col" }, heading));
  return h(selector, {}, h("thead", {}, h("tr", {}, head)), h("tbody", {}, rows.map(row)));
}

/** Show what was fetched, or that it is on its way, or why it is not.
 * @param {{ data?: any, error: string }} resource @param {(data: any) => Child} show */
export function fetched({ data, error }, show) {
  if (error) return reason(sentence(error));
  return data === undefined ? h("p.quiet", {}, t("loading")) : show(data);
}

/** @param {Child} title @param {Child[]} content */
export const card = (title, ...content) => h("section.card", {}, h("h2", {}, title), content);
