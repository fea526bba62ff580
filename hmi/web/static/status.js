// How a machine, an alarm and a worn part are put into a few words and a sign.

import { h } from "./dom.js";
import { DAY_S, UNKNOWN, duration, figureOf, fixed } from "./figures.js";
import { icon } from "./icons.js";
import { live } from "./live.js";
import { label, say, sentence, t, unitOf } from "./texts.js";
import { bar, notAvailable, readout } from "./widgets.js";

const RANKS = ["high", "medium", "low"];
const RELEASED = "the button was released";
const SOON_S = 30 * DAY_S;

/** @param {string} name */
export const machineOf = (name) => live.plant?.machines.find((machine) => machine.name === name);

/** @param {Machine} machine @returns {Status} */
export const statusOf = ({ name }) =>
  live.state?.machines[name] ?? { signals: {}, not_available: [], blocked: {} };

/** Whether its devices cannot give this signal at all.
 * @param {Machine} machine @param {string} name */
export const lacks = (machine, name) => statusOf(machine).not_available.includes(name);

/** @param {{ machine: string, name: string }} which */
export const alarmOf = ({ machine, name }) =>
  machineOf(machine)?.alarms.find((alarm) => alarm.name === name);

/** @param {{ machine: string, name: string }} which */
export function priorityOf(which) {
  const reaction = alarmOf(which)?.reaction ?? "warn";
  return reaction.endsWith("stop") ? "high" : reaction === "warn" ? "low" : "medium";
}

/** The listed alarms, the most urgent first. @param {string} [machine] */
export function listed(machine) {
  const urgency = (/** @type {Listing} */ x) =>
    (x.active ? 0 : 10) + 2 * RANKS.indexOf(priorityOf(x)) + (x.first_cause ? 0 : 1);
  return (live.state?.alarms ?? [])
    .filter((listing) => !machine || listing.machine === machine)
    .sort((a, b) => urgency(a) - urgency(b) || b.at - a.at);
}

/** It flashes until somebody has acknowledged it, and pales once it has cleared.
 * @param {Listing} listing */
export const alarmSign = (listing) =>
  icon(priorityOf(listing), `${listing.acknowledged ? "" : "new"} ${listing.active ? "" : "gone"}`);

/** @param {Machine} machine */
export function stateSign(machine) {
  const { state } = statusOf(machine).signals;
  if (live.trouble || !state) return icon("unknown");
  if (state === "fault" || state === "tripping") return icon("high");
  return icon(["disabled", "ready", "busy"].includes(state) ? state : "changing");
}

/** @param {Machine} machine */
export function stateBadge(machine) {
  const state = live.trouble ? "unknown" : (statusOf(machine).signals.state ?? "unknown");
  return h("span.state", { "data-state": state }, stateSign(machine), label(state, "state"));
}

/** What it is doing, or how its last command ended. @param {Machine} machine */
export function doing(machine) {
  const { running_command, command, command_result, command_reason, ...more } =
    statusOf(machine).signals;
  if (running_command) {
    const step = more.paused ? "paused" : (more.step ?? more.trip ?? more.move);
    return [label(running_command, "command"), step && label(step)].filter(Boolean).join(" › ");
  }
  if (!command) return more.state ? t("at_rest") : UNKNOWN;
  if (!command_result) return UNKNOWN;
  if (command_reason === RELEASED) return t("result_released", label(command, "command"));
  const ending = t(`result_${command_result}`, label(command, "command"));
  return command_reason ? `${ending}: ${say(command_reason)}` : ending;
}

/** @param {Machine} machine @param {string[]} names */
export function readouts(machine, names) {
  const { signals } = statusOf(machine);
  const shown = names.flatMap((name) => machine.signals.filter((signal) => signal.name === name));
  return h(
    "dl.readouts.value",
    {},
    shown.map(({ name, type }) =>
      lacks(machine, name)
        ? readout(label(name), notAvailable())
        : readout(label(name), figureOf(name, signals[name], type), unitOf(name)),
    ),
  );
}

/** @param {Part} part @returns {[string, string]} The machine, and its wear indicator. */
export function splitPart({ part }) {
  const dot = part.indexOf(".");
  return [part.slice(0, dot), part.slice(dot + 1)];
}

/** @param {Part} part */
export const timeLeft = (part) =>
  part.forecast === "given" ? t("left", duration(part.time_left_s)) : label(part.forecast);

/** @param {Part} part @param {string} title */
export function wearSummary(part, title) {
  const used = part.used_percent;
  const near = (used ?? 0) >= 90 || (part.forecast === "given" && part.time_left_low_s < SOON_S);
  return h(
    "span.wear",
    {},
    h("span.name", {}, near && icon("low"), sentence(title)),
    h("span.used", {}, used == null ? "" : t("percent", fixed(Math.max(used, 0), 0))),
    part.forecast !== "not_available" &&
      bar(used == null ? null : used / 100, near ? "low" : undefined),
    h("small", {}, timeLeft(part)),
  );
}

/** @param {string} sender As the records have it: "anna at 192.0.2.7". */
export const userIn = (sender) => sender.split(" at ")[0];
