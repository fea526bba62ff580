// A machine's commands. Their controls follow from the declaration, whatever the kind.

import { h } from "../dom.js";
import { brief, parseNumber, typed, withUnit } from "../figures.js";
import { heldMachine, holding, isHeld } from "../hold.js";
import { icon } from "../icons.js";
import { live, sendPressed } from "../live.js";
import { tell } from "../notice.js";
import { statusOf } from "../status.js";
import { label, sentence, t, unitOf } from "../texts.js";
import * as widgets from "../widgets.js";

const POWER = ["enable", "disable", "reset"];
const ELSEWHERE = ["stop", "maintain"];
const JOG_SHARES = ["0.05", "0.25", "1"];
const MOST_BUTTONS = 8;
const DEMO_PAUSE_MS = 3000;

/** @param {Command} command */
const prefixOf = ({ name }) => name.split(".").slice(0, -1).join(".");

/** @param {Machine} machine */
const partsOf = (machine) => [...new Set(["", ...machine.commands.map(prefixOf)])];

/** The axis whose commands are shown, or "" for the whole machine. @param {Machine} machine */
export const partOf = (machine) => widgets.chosen(`${machine.name}/part`, partsOf(machine));

/** @param {Machine} machine @param {string} command */
export const whyBlocked = (machine, command) =>
  live.trouble ? t(live.trouble) : (statusOf(machine).blocked[command] ?? "");

/** @param {Plant} plant @param {Machine} machine */
export function commands(plant, machine) {
  const [parts, part] = [partsOf(machine), partOf(machine)];
  const offered = machine.commands.filter(({ name }) => !ELSEWHERE.includes(name));
  const own = offered.filter((command) => !command.common && prefixOf(command) === part);
  const power = offered.filter(({ name }) => POWER.includes(name));
  const common = offered.filter((command) => command.common && !power.includes(command));
  const [held, jobs] = [own.filter((c) => c.held), own.filter((c) => !c.held)];
  const general = sentence(commonest(own.map(({ name }) => whyBlocked(machine, name))));
  const group = (/** @type {string} */ title, /** @type {Command[]} */ some) =>
    some.length > 0 &&
    h(
      "section",
      { key: part, "aria-label": title },
      h("h2", {}, title),
      controls(machine, some),
      h("div.reasons", {}, reasons(machine, some, general)),
    );
  const others = reasons(machine, power, general);
  const theirs =
    plant.self_working &&
    performance.now() - (workedAt.get(machine.name) ?? -Infinity) < DEMO_PAUSE_MS;
  return h(
    "div.card.commands",
    {},
    controls(machine, power),
    h(
      "div.reasons.general",
      {},
      heldMachine() === machine.name
        ? h("p.reason", {}, icon("busy"), t("while_held"))
        : [
            general && widgets.reason(general),
            others,
            !general && !others.length && h("p.reason.quiet", {}, icon("tick"), t("free")),
            theirs && h("p.tip", {}, t("take_over")),
          ],
    ),
    parts.length > 1 &&
      widgets.choice(
        `${machine.name}/part`,
        t("axis"),
        parts.map((name) => [name, name ? label(name) : t("all_axes")]),
        part,
      ),
    group(t("hold_to_run"), held),
    group(t("commands"), jobs),
    group(t("other_commands"), common),
  );
}

/** When the demo was last seen working each machine: never again, once it is taken over.
 * @type {Map<string, number>} */
const workedAt = new Map();
live.listeners.push(() => {
  for (const [name, { signals }] of Object.entries(live.state?.machines ?? {})) {
    if (signals.command === "stop" || heldMachine() === name) workedAt.set(name, -Infinity);
    else if (signals.running_command && workedAt.get(name) !== -Infinity)
      workedAt.set(name, performance.now());
  }
});

/** The reason that blocks most of them, if one does. @param {string[]} found */
function commonest(found) {
  const count = (/** @type {string} */ one) => found.filter((other) => other === one).length;
  const [most = ""] = found.filter(Boolean).sort((a, b) => count(b) - count(a));
  return count(most) > count("") ? most : "";
}

/** @param {Machine} machine @param {Command[]} some @param {string} told */
function reasons(machine, some, told) {
  /** @type {Map<string, string[]>} */
  const names = new Map();
  for (const { name } of some) {
    const why = sentence(whyBlocked(machine, name));
    if (why && why !== told) names.set(why, [...(names.get(why) ?? []), titleOf(name)]);
  }
  return [...names].map(([why, those]) =>
    widgets.reason([h("b", {}, `${those.join(", ")}: `), why]),
  );
}

/** @param {string} name */
const titleOf = (name) => label(name.split(".").at(-1) ?? "", "command");

/** @param {Machine} machine @param {Command[]} some */
function controls(machine, some) {
  const bare = some.filter((command) => !command.arguments.length);
  const others = some.filter((command) => command.arguments.length);
  const buttons = bare.map((command) => trigger(machine, command, () => ({})));
  const row = bare.length > 0 && h("div.buttons", { class: bare.length > 2 && "many" }, buttons);
  const forms = others.map((command) => withArguments(machine, command));
  return h("div.controls", {}, some[0].held ? [forms, row] : [row, forms]);
}

/** @param {Machine} machine @param {Command} command */
function withArguments(machine, command) {
  const [only, ...more] = command.arguments;
  const [low, high] = only.limits;
  if (command.held && !more.length) {
    if (only.type === "float" && low === -high && only.name.startsWith("speed")) {
      return jog(machine, command, only);
    }
    if (only.type === "int" && high - low < MOST_BUTTONS) return oneOfFew(machine, command, only);
  }
  return form(machine, command);
}

/** @param {Machine} machine @param {Command} command @param {Argument} speed */
function jog(machine, command, { name, limits }) {
  const key = `${machine.name}/${command.name}/speed`;
  const share = widgets.chosen(key, JOG_SHARES, JOG_SHARES[1]);
  const way = (/** @type {number} */ sign, /** @type {string} */ picture) => {
    const title = `${titleOf(command.name)} ${sign > 0 ? "+" : "−"}`;
    const given = () => ({ [name]: sign * limits[1] * Number(share) });
    return trigger(machine, command, given, title, [icon(picture), titleOf(command.name)]);
  };
  /** @type {[string, Child][]} */
  const speeds = JOG_SHARES.map((s) => [s, withUnit(brief(limits[1] * Number(s), 3), name)]);
  return [
    h("div.buttons", {}, way(-1, "minus"), way(1, "plus")),
    widgets.choice(key, label(name), speeds, share),
  ];
}

/** @param {Machine} machine @param {Command} command @param {Argument} argument */
function oneOfFew(machine, command, { name, limits: [low, high] }) {
  const numbers = Array.from({ length: high - low + 1 }, (_, index) => low + index);
  const one = (/** @type {number} */ number) =>
    trigger(machine, command, () => ({ [name]: number }), `${label(name)} ${number}`);
  return h("div.buttons.many", {}, numbers.map(one));
}

/** @param {Machine} machine @param {Command} command */
function form(machine, command) {
  const [only, ...more] = command.arguments;
  const keyOf = (/** @type {Argument} */ { name }) => `${machine.name}/${command.name}/${name}`;
  const given = () =>
    Object.fromEntries(
      command.arguments.map((a) => [a.name, read(keyOf(a), a)]).filter(([, v]) => v !== null),
    );
  const slides = !more.length && only.type === "float";
  const end = (/** @type {number} */ value, /** @type {string} */ way) =>
    trigger(machine, command, () => ({ [only.name]: value }), t(way), [icon(way), t(way)]);
  return [
    slides &&
      command.held &&
      only.name.startsWith("height") &&
      h("div.buttons", {}, end(only.limits[0], "down"), end(only.limits[1], "up")),
    h(
      "div.form",
      { class: more.length > 0 && "several", role: "group", "aria-label": titleOf(command.name) },
      command.arguments.map((argument) => input(keyOf(argument), argument)),
      trigger(machine, command, given),
      slides && slider(keyOf(only), only),
    ),
  ];
}

/** @param {Argument} argument */
const fallbackOf = ({ type, optional, limits }) =>
  type === "int" && !optional ? `${limits[0]}` : "";

/** @param {string} key @param {Argument} argument @returns {Value} */
function read(key, argument) {
  const { name, type, limits, optional, choices } = argument;
  if (type === "str") {
    return choices.length ? widgets.chosen(key, choices) : (widgets.entered.get(key) ?? "");
  }
  const value = widgets.numberIn(key, label(name), fallbackOf(argument));
  if (value === null ? !optional : value < limits[0] || value > limits[1]) {
    throw new Error(
      t("give_between", label(name), brief(limits[0]), withUnit(brief(limits[1]), name)),
    );
  }
  return value;
}

/** @param {string} key @param {Argument} argument */
function input(key, argument) {
  const { name, type, limits, choices } = argument;
  if (choices.length) {
    /** @type {[string, Child][]} */
    const options = choices.map((value) => [value, label(value)]);
    return widgets.choice(key, label(name), options, widgets.chosen(key, choices));
  }
  if (type === "str") return widgets.field(key, label(name), "", { maxlength: limits[1] });
  return widgets.field(key, label(name), unitOf(name), {
    fallback: fallbackOf(argument),
    placeholder: limits.map((limit) => brief(limit)).join("…"),
    inputmode: limits[0] < 0 ? "text" : "decimal", // some keypads have no minus
  });
}

/** For a finger, where there is no keyboard. @param {string} key @param {Argument} argument */
function slider(key, { name, limits: [min, max] }) {
  const step = 10 ** Math.floor(Math.log10((max - min) / 50));
  const value = parseNumber(widgets.entered.get(key) ?? "");
  return h("input", {
    type: "range",
    min,
    max,
    step,
    "aria-label": t("slider", label(name)),
    value: Number.isNaN(value) ? Math.max(min, 0) : value,
    oninput: (/** @type {any} */ event) => widgets.enter(key, typed(Number(event.target.value))),
  });
}

/** The button that gives a command.
 * @param {Machine} machine @param {Command} command
 * @param {() => Record<string, Value>} given It may throw what is wrong with them.
 * @param {Child} content */
function trigger(machine, command, given, title = titleOf(command.name), content = title) {
  const key = `${machine.name}.${command.name} ${title}`;
  const blocked = isHeld(key) ? "" : whyBlocked(machine, command.name);
  const naming = { "aria-label": title, title: sentence(command.text) };
  if (!command.held) {
    const act = async () => sendPressed(`${machine.name}.${command.name}`, given());
    return widgets.button("button", blocked, act, content, naming);
  }
  const prepare = () => {
    try {
      if (!blocked) return given();
      tell(blocked);
    } catch (error) {
      tell(error);
    }
    return null;
  };
  const pressed = { "aria-pressed": isHeld(key), "data-hold": key, ...widgets.blocking(blocked) };
  const handlers = holding(key, machine, command.name, prepare);
  return h("button.hold", { ...naming, ...pressed, ...handlers }, content);
}
