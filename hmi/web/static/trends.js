// The last minute of every value, kept by the browser from the moment that it connects.

import { extent, plot } from "./chart.js";
import { brief } from "./figures.js";
import { live } from "./live.js";
import { t } from "./texts.js";

const SPAN_S = 60;
const GAP_S = 1;

/** @type {State[]} */
const states = [];

live.listeners.push(() => {
  const { state, trouble } = live;
  if (trouble || !state || state === states.at(-1)) return;
  if (state.time_s < (states.at(-1)?.time_s ?? 0)) states.length = 0; // the controller has rebooted
  states.push(state);
  while (state.time_s - states[0].time_s > SPAN_S) states.shift();
});

/**
 * @param {string} title @param {Span} limits Always in view, so that noise looks like noise.
 * @param {(state: State, before: State) => number | null | undefined} read
 */
export function trend(title, limits, read) {
  const chart = () => {
    const end = states.at(-1)?.time_s ?? 0;
    const x = states.map((state) => state.time_s - end);
    const y = states.map((state, index) => {
      const before = states[index - 1] ?? state;
      return state.time_s - before.time_s > GAP_S ? null : (read(state, before) ?? null);
    });
    /** @type {Chart} */
    const drawn = { lines: [{ x, y, style: "solid" }], y: extent([...limits, ...y], 0.04) };
    const xText = (/** @type {number} */ at) => (at ? t("seconds", brief(at)) : t("now"));
    return {
      ...drawn,
      x: /** @type {Span} */ ([-SPAN_S, 0]),
      xTicks: () => [-SPAN_S, -SPAN_S / 2, 0],
      xText,
    };
  };
  return plot(title, chart, [title, Math.floor(4 * (states.at(-1)?.time_s ?? 0))]);
}
