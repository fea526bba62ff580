// The drawings by name. A machine that has none is shown by its signals alone.

import { figure } from "../chart.js";
import { statusOf } from "../status.js";
import { t } from "../texts.js";
import { machiningCentre } from "./machining_centre.js";
import { scissorLift } from "./scissor_lift.js";
import { screwPlatform } from "./screw_platform.js";
import { shuttle } from "./shuttle.js";
import { wormAxis } from "./worm_axis.js";

/** @type {Map<string, Drawing>} */
const DRAWINGS = new Map([
  ["machining_centre", machiningCentre],
  ["scissor_lift", scissorLift],
  ["screw_platform", screwPlatform],
  ["shuttle", shuttle],
  ["worm_axis", wormAxis],
]);

/** The one that its dimensions name under `drawing`, or else the one named after its kind.
 * @param {Machine} machine */
const drawingOf = ({ kind, dimensions }) => DRAWINGS.get(dimensions?.drawing ?? kind);

/** @param {Machine} machine @param {boolean} small */
export function drawing(machine, small) {
  const found = drawingOf(machine);
  if (!found || !machine.dimensions) return null;
  const content = (/** @type {Size} */ box) =>
    found.draw(machine.dimensions, statusOf(machine).signals, box, small);
  return figure("div.drawing.value", t("drawing_of", machine.name), content);
}

/** The numbers that change as it moves. @param {Machine} machine */
export const liveSignals = ({ signals }) =>
  signals
    .filter((s) => s.type === "float" && !s.common && !s.slow && !s.name.includes("setpoint"))
    .map(({ name }) => name);

/** @param {Machine} machine @param {string[]} wished */
function present(machine, wished = []) {
  const names = wished.filter((name) => machine.signals.some((signal) => signal.name === name));
  return names.length ? names : liveSignals(machine).slice(0, 4);
}

/** @param {Machine} machine */
export const readoutsOf = (machine) => present(machine, drawingOf(machine)?.readouts);

/** @param {Machine} machine */
export const trendsOf = (machine) => present(machine, drawingOf(machine)?.trends);
