// Small pictures on a grid of 20. Each stands beside a text, and never in its place.

import { h } from "./dom.js";

const RING = "M10 3a7 7 0 1 0 0 14a7 7 0 1 0 0-14z";

/** @type {Record<string, string>} */
const OUTLINES = {
  overview: "M3 3h6v6H3zM11 3h6v6h-6zM3 11h6v6H3zM11 11h6v6h-6z",
  alarms: "M3.5 14.5h13L15 12V8a5 5 0 0 0-10 0v4zM8.5 17.5h3",
  wear: "M3 3v14h14M6 13l4-2l3-1l4-5",
  design: "M3 17V3l14 14zM7 13v-1l1 1z",
  diagnostics: "M2 11h4l2-7l4 13l2-6h4",
  menu: "M3 5h14M3 10h14M3 15h14",
  tick: "M4 10.5l4 4l8-9",
  barred: `${RING}M5 5l10 10`,
  download: "M10 3v10M6 9l4 4l4-4M4 17h12",
  disabled: RING,
  changing: `${RING}M10 6.5V10l2.5 2`,
  unknown: "M5 10h10",
};

/** @type {Record<string, string>} */
const SOLIDS = {
  ready: RING,
  busy: "M10 1a9 9 0 1 0 0 18a9 9 0 1 0 0-18zM7.5 5.5l7.5 4.5l-7.5 4.5z",
  stop: "M4 4h12v12H4z",
  plus: "M8.5 3h3v5.5H17v3h-5.5V17h-3v-5.5H3v-3h5.5z",
  minus: "M3 8.5h14v3H3z",
  up: "M10 4l7 11H3z",
  down: "M10 16l7-11H3z",
};

/** Alarms differ by their shape as well as by their colour. @type {Record<string, string>} */
const PRIORITIES = {
  high: "M6.3 1h7.4L19 6.3v7.4L13.7 19H6.3L1 13.7V6.3z",
  medium: "M10 1l9.5 17.5H.5z",
  low: "M10 .5l9.5 9.5l-9.5 9.5L.5 10z",
};

/** @param {string} name @param {string} [more] Further classes. */
export function icon(name, more) {
  const picture = PRIORITIES[name]
    ? [h("path.sign", { d: PRIORITIES[name] }), h("path.bang", { d: "M10 6.5v5M10 14.4v.1" })]
    : h("path", { d: SOLIDS[name] ?? OUTLINES[name], class: SOLIDS[name] && "solid" });
  const sort = [PRIORITIES[name] && name, more].filter(Boolean).join(" ");
  return h("svg.icon", { viewBox: "0 0 20 20", "aria-hidden": true, class: sort }, picture);
}
