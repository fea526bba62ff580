// Each axis on its travel, and its screw's temperature. The linear axes share one scale.

import { scale } from "../chart.js";
import { h } from "../dom.js";
import { brief, quantity } from "../figures.js";
import { label, t } from "../texts.js";
import { box, thread, words } from "./shapes.js";

const COLD_C = 15;

/** @typedef {{ name: string, unit: string, limits: Span, motors: number, hot_c: number | null }} Axis */

/** @type {Drawing} */
export const machiningCentre = {
  readouts: ["override_percent", "spindle_load_percent", "homed", "coolant_flowing"],
  trends: ["x.position_mm", "y.position_mm", "z.position_mm"],
  draw(/** @type {{ axes: Axis[] }} */ { axes }, signals, { width, height }, small) {
    const wide = width > 480;
    const [top, left] = small ? [0, 2] : [wide ? 20 : 0, 30];
    const right = width - (small ? 4 : wide ? 250 : 8);
    const pitch = Math.min((height - top) / axes.length, 64);
    const travel = (/** @type {Axis} */ { limits }) => limits[1] - limits[0];
    const longest = Math.max(...axes.filter(({ unit }) => unit === "mm").map(travel));
    const row = (/** @type {Axis} */ axis, /** @type {number} */ index) => {
      const y = top + pitch * (index + (small ? 0.5 : wide ? 0.36 : 0.62));
      const share = axis.unit === "mm" ? travel(axis) / longest : 0.5;
      /** @type {Span} */
      const span = [left + 22, left + 22 + share * (right - left - 32)];
      const name = `${axis.name}.position_${axis.unit}`;
      const endless = axis.hot_c === null && signals[name] != null; // it has no screw
      const position = endless ? signals[name].toFixed(3) % 360 : signals[name];
      const place = position == null ? t("not_homed") : quantity(name, position);
      const heat = axis.hot_c !== null && signals[`${axis.name}.temperature_c`];
      const textY = wide ? y : y - 20;
      return [
        slide(axis, position, span, y, Math.min(pitch * 0.3, wide ? 10 : 8)),
        !small && [
          words("strong large", 2, y, label(axis.name)),
          words(wide ? "end strong large" : "strong", wide ? width - 132 : left, textY, place),
          heat !== false && thermometer(heat, axis.hot_c ?? 0, width - 112, textY),
          wide && words("", span[0] - 4, y + 19, brief(axis.limits[0])),
          wide && words("end", span[1] + 4, y + 19, brief(axis.limits[1])),
        ],
      ];
    };
    return [wide && !small && words("end", width - 2, 6, t("screw_heat")), axes.map(row)];
  },
};

/** @param {Axis} axis @param {number | null} position @param {Span} span @param {number} y
 * @param {number} half */
function slide({ limits, motors, hot_c }, position, span, y, half) {
  const at =
    position == null
      ? null
      : scale(limits, span)(Math.max(limits[0], Math.min(position, limits[1])));
  const offsets = motors > 1 ? [-0.55 * half, 0.55 * half] : [0];
  const thick = half * (motors > 1 ? 0.3 : 0.4);
  const screw = (/** @type {number} */ offset) => [
    box("body", span[0] - 8, y + offset - thick, span[1] + 8, y + offset + thick),
    hot_c !== null &&
      thread([span[0] - 8, span[1] + 8], [y + offset - thick, y + offset + thick], 5),
    box("metal", span[0] - 22, y + offset - 1.6 * thick, span[0] - 8, y + offset + 1.6 * thick),
  ];
  return [
    offsets.map(screw),
    at !== null && box("active", at - 7, y - 1.1 * half, at + 7, y + 1.1 * half),
  ];
}

/** @param {number | null | undefined} heat @param {number} hot @param {number} left @param {number} y */
function thermometer(heat, hot, left, y) {
  const end = scale([COLD_C, hot], [left, left + 46])(Math.max(COLD_C, Math.min(heat ?? 0, hot)));
  const over = (heat ?? 0) >= hot;
  return [
    box("track", left, y - 4, left + 46, y + 4),
    box(over ? "over" : "level", left, y - 4, end, y + 4),
    h("path.edge", { d: `M${left + 46} ${y - 7}v14` }),
    words("end strong", left + 110, y, `${over ? "! " : ""}${quantity("_c", heat)}`),
  ];
}
