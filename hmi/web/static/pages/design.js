// The calculations of `mekik size`, as forms.

import { request, watch } from "../api.js";
import { legend, plot } from "../chart.js";
import { h, redraw } from "../dom.js";
import { brief, figureOf, typed, withUnit } from "../figures.js";
import { heading, label, say, sentence, t, unitOf } from "../texts.js";
import * as widgets from "../widgets.js";

/** @typedef {{ data?: DesignReport, error: string, asked: string, sent: boolean }} Sum */
/** The latest of each form. @type {Map<string, Sum>} */
const sums = new Map();
/** Only one is asked for at a time, and only while its form is open. */
let calculating = false;

/** @returns {Child} */
export function designPage() {
  return widgets.fetched(watch("design"), (/** @type {Form[]} */ forms) => {
    const names = forms.map(({ name }) => name);
    const name = widgets.chosen("design", names);
    const form = forms[names.indexOf(name)];
    const sum = sums.get(name) ?? order(form);
    if (!sum.sent && !calculating) calculate(form, sum);
    /** @type {[string, Child][]} */
    const tabs = names.map((one) => [one, label(one, "design")]);
    const outdated = sum.asked !== entriesOf(form);
    return h(
      "div.design",
      {},
      widgets.choice("design", t("design"), tabs, name, "div.card.tabs"),
      inputs(form),
      h(
        "section.card.report.scrolls",
        { key: name, tabindex: 0, "aria-label": t("results"), class: outdated && "outdated" },
        h("h2", {}, t(outdated ? "results_outdated" : "results")),
        widgets.fetched(sum, report),
      ),
    );
  });
}

/** @param {Form} form @param {Form["inputs"][0]} input */
const keyOf = (form, input) => `design/${form.name}/${input.name}`;

/** @param {Form} form */
const entriesOf = (form) => form.inputs.map((i) => widgets.entered.get(keyOf(form, i))).join("|");

/** @param {Form} form @returns {Sum} */
function order(form) {
  const sum = { error: "", asked: entriesOf(form), sent: false };
  sums.set(form.name, sum);
  return sum;
}

/** @param {Form} form @param {Sum} sum */
async function calculate(form, sum) {
  [calculating, sum.sent, sum.asked] = [true, true, entriesOf(form)];
  try {
    const given = form.inputs.map((i) => [i.name, widgets.numberIn(keyOf(form, i), label(i.name))]);
    const body = Object.fromEntries(given.filter(([, value]) => value !== null));
    sum.data = await request("POST", `design/${form.name}`, body);
  } catch (error) {
    sum.error = withoutFlags(say(/** @type {Error} */ (error).message));
  }
  calculating = false;
  redraw();
}

/** The messages name the command line's flags. @param {string} text */
const withoutFlags = (text) =>
  text.replace(/--([a-z0-9-]+)/g, (_, flag) => label(flag.replaceAll("-", "_")));

/** @param {Form} form */
function inputs(form) {
  /** @param {Event} event */
  const onsubmit = (event) => {
    event.preventDefault();
    order(form);
    redraw();
    document.querySelector(".report")?.scrollIntoView({ block: "start" }); // on a phone, it is below
  };
  const one = (/** @type {Form["inputs"][0]} */ input) =>
    widgets.field(keyOf(form, input), label(input.name), unitOf(input.name), {
      fallback: input.default === null ? "" : typed(input.default),
      hint: sentence(input.text),
    });
  return h(
    "form.card.inputs",
    { key: form.name, onsubmit },
    h("p.quiet", {}, sentence(form.text)),
    h("div.scrolls.fields", {}, form.inputs.map(one)),
    h("button.main", {}, t("calculate")),
  );
}

/** @param {string} name @param {Value} value */
const cell = (name, value) => (typeof value === "number" ? brief(value) : figureOf(name, value));

/** @param {DesignReport} found */
function report({ results, charts, tables }) {
  const single = Object.entries(results).filter(([, value]) => typeof value !== "object");
  return [
    h(
      "div.values",
      {},
      single.map(([name, value]) =>
        h(
          "div.entry",
          {},
          h("span", {}, label(name)),
          h("b", {}, withUnit(cell(name, value), name)),
        ),
      ),
    ),
    charts.map((chart) => {
      const lines = chart.lines.map((line) => ({ ...line, label: say(line.label ?? "") }));
      return h(
        "figure",
        {},
        h("figcaption", {}, sentence(chart.y_label)),
        plot(sentence(chart.y_label), () => ({ lines }), [chart]),
        h("p.axis", {}, say(chart.x_label)),
        legend(lines),
      );
    }),
    tables.map(({ title, columns, rows }) => [
      h("h2", {}, say(title)),
      widgets.table(
        columns.map(heading),
        rows.map((row) => row.map((value, index) => cell(columns[index], value))),
      ),
    ]),
  ];
}
