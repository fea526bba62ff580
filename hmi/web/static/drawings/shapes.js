// What the drawings share. All places are in pixels.

import { ticks } from "../chart.js";
import { h } from "../dom.js";
import { brief } from "../figures.js";
import { t } from "../texts.js";

/** @typedef {[number, number]} Point */

/** By two opposite corners.
 * @param {string} sort @param {number} x0 @param {number} y0 @param {number} x1 @param {number} y1 */
export const box = (sort, x0, y0, x1, y1) =>
  h("rect", {
    class: sort,
    x: Math.min(x0, x1),
    y: Math.min(y0, y1),
    width: Math.abs(x1 - x0),
    height: Math.abs(y1 - y0),
  });

/** @param {string} sort @param {Point[]} points @param {number} [width] */
export const stroke = (sort, points, width) =>
  h("path", { class: sort, d: `M${points.join("L")}`, "stroke-width": width });

/** @param {string} sort @param {Point} middle @param {number} r */
export const disc = (sort, [cx, cy], r) => h("circle", { class: sort, cx, cy, r });

/** @param {string} sort @param {number} x @param {number} y Of its middle. @param {string} text */
export const words = (sort, x, y, text) => h("text", { class: sort, x, y: y + 4 }, text);

/** Drawn instead of a part whose place is not known. @param {number} x @param {number} y */
export const nowhere = (x, y) => words("middle strong", x, y, t("place_unknown"));

/** The hatching under a floor. @param {number} x0 @param {number} x1 @param {number} y */
export function ground(x0, x1, y) {
  const length = Math.max(0, Math.floor((x1 - x0) / 8));
  const hatches = Array.from({ length }, (_, index) => `M${x0 + 8 * index + 6} ${y}l-6 6`);
  return [
    h("path.thin", { d: hatches.join("") }),
    stroke("edge", [
      [x0, y],
      [x1, y],
    ]),
  ];
}

/** A standing scale in metres, with a pointer.
 * @param {number} x @param {(metres: number) => number} y @param {Span} span
 * @param {number | null | undefined} value */
export function ruler(x, y, span, value) {
  const marks = ticks(span, (y(span[0]) - y(span[1])) / 36);
  return [
    h("path.thin", { d: `M${x} ${y(span[0])}V${y(span[1])}` }),
    marks.map((at) => [
      h("path.thin", { d: `M${x - 5} ${y(at)}h5` }),
      words("end", x - 9, y(at), `${brief(at)} m`),
    ]),
    value != null && h("path.pointer", { d: `M${x + 1} ${y(value)}l9-5v10z` }),
  ];
}

/** The slanting lines of a thread that lies along x.
 * @param {Span} along @param {Span} across @param {number} pitch */
export function thread([x0, x1], [y0, y1], pitch) {
  const length = Math.max(0, Math.floor((x1 - x0) / pitch));
  const turns = Array.from(
    { length },
    (_, n) => `M${x0 + n * pitch} ${y1}l${pitch * 0.6} ${y0 - y1}`,
  );
  return h("path.thin", { d: turns.join("") });
}
