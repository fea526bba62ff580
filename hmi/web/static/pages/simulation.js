// The controls of a machine's twin: its load, its forklift and its faults.

import { refresh, request, watch } from "../api.js";
import { h } from "../dom.js";
import { typed } from "../figures.js";
import { icon } from "../icons.js";
import { label, sentence, t, unitOf } from "../texts.js";
import * as widgets from "../widgets.js";
import { partOf } from "./commands.js";

/** @param {Machine} machine */
export function simulation(machine) {
  const path = `twin/${machine.name}`;
  const [blocked, part] = [widgets.whyNoOperator(), partOf(machine)];
  const change = (/** @type {object} */ body) =>
    request("POST", path, body).then(() => refresh(path));
  const shown = (/** @type {{ name: string }} */ { name }) =>
    part ? name.startsWith(`${part}.`) : !name.includes(".");

  const setting = (/** @type {TwinControls["settings"][0]} */ handle) => {
    const { name, value } = handle;
    const set = (/** @type {Value} */ to) => change({ settings: { [name]: to } });
    if (handle.switch) {
      const one = (/** @type {boolean} */ to) =>
        widgets.button("button", blocked, () => set(to), label(`${name}_${to ? "on" : "off"}`));
      return h("div.buttons.many", {}, one(true), one(false));
    }
    const [key, title] = [`${path}/${name}`, label(name, "twin")];
    const fallback = value === null ? "" : typed(Number(value.toPrecision(5)));
    const apply = async () => set(widgets.numberIn(key, title, fallback));
    return h(
      "div.form",
      { role: "group", "aria-label": title },
      widgets.field(key, title, unitOf(name), { fallback }),
      widgets.button("button", blocked, apply, t("set")),
    );
  };

  const fault = (/** @type {TwinControls["faults"][0]} */ { name, text, active }) => {
    const toggle = () => change({ [active ? "clear" : "fault"]: name });
    const more = { "aria-pressed": active, title: sentence(text) };
    return widgets.button("button", blocked, toggle, [active && icon("medium"), label(name)], more);
  };

  return widgets.fetched(watch(path, 2000), (/** @type {TwinControls} */ { settings, faults }) =>
    h(
      "div.twin",
      {},
      h("div.settings", {}, settings.filter(shown).map(setting)),
      h("h2", {}, t("faults")),
      h("div.faults", {}, faults.filter((f) => f.active || shown(f)).map(fault)),
    ),
  );
}
