// One machine: its drawing, its commands, its trends and its values.

import { h } from "../dom.js";
import { drawing, liveSignals, readoutsOf, trendsOf } from "../drawings/index.js";
import { quantity } from "../figures.js";
import { alarmOf, alarmSign, doing, lacks, listed, readouts, statusOf } from "../status.js";
import { label, say, sentence, t } from "../texts.js";
import { trend } from "../trends.js";
import { bar, chosen, enter, entered, notAvailable, reason, tabs } from "../widgets.js";
import { acknowledge } from "./alarms.js";
import { commands, partOf } from "./commands.js";
import { simulation } from "./simulation.js";

const TRENDS = 3;

/** @param {Plant} plant @param {Machine} machine */
export function machinePage(plant, machine) {
  const picture = drawing(machine, false);
  const names = ["trends", ...(picture ? ["values"] : []), ...(plant.simulated ? ["twin"] : [])];
  const tab = chosen("tab", names);
  return h(
    "div.machine",
    {},
    h(
      "section.card.view",
      {},
      headline(machine),
      featuresOff(machine),
      readouts(machine, readoutsOf(machine)),
      picture ?? h("div.scrolls", { tabindex: 0 }, values(machine)),
    ),
    commands(plant, machine),
    h(
      "section.card.more",
      {},
      tabs("tab", t("details"), names, tab),
      h(
        "div.scrolls",
        { key: tab },
        tab === "trends" ? trends(machine) : tab === "twin" ? simulation(machine) : values(machine),
      ),
    ),
  );
}

/** Its first alarm with the remedy, or else what it is doing. @param {Machine} machine */
function headline(machine) {
  const alarms = listed(machine.name);
  const [first] = alarms.filter((listing) => listing.active);
  const { control } = statusOf(machine).signals;
  const state = h(
    "div.headline.value",
    {},
    h("p.doing", { role: "status" }, doing(machine)),
    h("span.quiet", {}, control && t(`control_${control}`)),
  );
  if (!first) return state;
  const others = alarms.length - 1;
  return h(
    "div.headline.alarmed",
    { key: first.name, role: "alert" },
    alarmSign(first),
    h(
      "p",
      {},
      h("strong", {}, `${label(first.name)}: `),
      sentence(first.detail),
      h("small", {}, sentence(alarmOf(first)?.action ?? "")),
    ),
    others > 0 && h("a.button", { href: "#/alarms" }, t("more_alarms", others)),
    acknowledge(first),
  );
}

/** @param {Machine} machine */
function featuresOff(machine) {
  /** @type {string | undefined} */
  const off = statusOf(machine).signals.features_off;
  return off && reason(t("features_off", off.split(", ").map(say).join(", ")));
}

/** The user's choice, or that of the drawing, or those of the chosen axis. @param {Machine} machine */
function shownTrends(machine) {
  const part = partOf(machine);
  const own = liveSignals(machine).filter((name) => name.startsWith(`${part}.`));
  const usual = (own.length ? own : trendsOf(machine)).slice(0, TRENDS);
  return entered.get(`${machine.name}/${part}/trends`)?.split(" ") ?? usual;
}

/** @param {Machine} machine */
function trends(machine) {
  const { signals } = statusOf(machine);
  const one = (/** @type {string} */ name) => {
    if (lacks(machine, name)) {
      const caption = h("figcaption", {}, label(name));
      return h("figure", { key: name }, caption, h("div.plot.blank", {}, notAvailable()));
    }
    const { limits, type } = machine.signals.find((signal) => signal.name === name) ?? {};
    const now = h("b.value", {}, quantity(name, signals[name], type));
    return h(
      "figure",
      { key: name },
      h("figcaption", {}, label(name), now),
      trend(label(name), limits ?? [0, 0], (state) => state.machines[machine.name]?.signals[name]),
    );
  };
  return h("div.trends", {}, shownTrends(machine).map(one));
}

/** @param {Machine} machine */
function values(machine) {
  const { signals } = statusOf(machine);
  const follow = (/** @type {string} */ name) => {
    const names = [...new Set([name, ...shownTrends(machine)])].slice(0, TRENDS);
    enter(`${machine.name}/${partOf(machine)}/trends`, names.join(" "));
    enter("tab", "trends");
  };
  const row = (/** @type {Signal} */ { name, type, limits }) => {
    if (lacks(machine, name)) return h("div.entry", {}, h("span", {}, label(name)), notAvailable());
    const value = signals[name];
    const share = limits && value != null ? (value - limits[0]) / (limits[1] - limits[0]) : null;
    const shown = [h("span", {}, label(name)), h("b", {}, quantity(name, value, type))];
    if (type !== "float" && type !== "int") return h("div.entry", {}, shown);
    const onclick = () => follow(name);
    return h("button.entry", { onclick, title: t("follow") }, shown, limits && bar(share));
  };
  const part = partOf(machine);
  const wanted = (/** @type {Signal} */ { name, common, type }) =>
    part ? name.startsWith(`${part}.`) : !common || type === "float";
  return h(
    "div.values.value",
    {},
    machine.signals
      .filter(wanted)
      .sort((a, b) => +a.common - +b.common)
      .map(row),
  );
}
