// Line charts, in SVG.

import { h } from "./dom.js";
import { brief } from "./figures.js";

const TONES = 6;

/** @param {string} title @param {() => Chart} chart
 * @param {unknown[]} [unless] It is not drawn again while these stay the same. */
export const plot = (title, chart, unless) =>
  figure("div.plot", title, (size) => draw(chart(), size), unless);

/** An SVG picture that fills its box, in pixels, so that its text keeps its size.
 * @param {string} selector @param {string} title @param {(size: Size) => Child} content
 * @param {unknown[]} [unless] */
export const figure = (selector, title, content, unless) =>
  h(selector, {
    role: "img",
    "aria-label": title,
    draw: (/** @type {Size} */ size) => size.width > 0 && h("svg", { ...size }, content(size)),
    unless,
  });

/** @param {Line[]} lines */
export function legend(lines) {
  const item = (/** @type {Line} */ line, /** @type {number} */ index) => {
    const band = line.style === "band";
    const x = line.style === "points" ? [12] : band ? [0, 24, 24, 0] : [0, 24];
    const sample = { ...line, x, y: band ? [0, 0, 10, 10] : [5, 5] };
    const stroke = h("svg", { width: 24, height: 10 }, trace(sample, index, Number, Number));
    return line.label && h("li", {}, stroke, line.label);
  };
  return h("ul.legend", {}, lines.map(item));
}

/** Round values within a span, about so many. @param {Span} span @param {number} count */
export function ticks([low, high], count) {
  const step = stepFor((high - low) / Math.max(count, 1));
  const first = Math.ceil(low / step - 1e-9);
  const length = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length: length < 100 ? length : 0 }, (_, index) => (first + index) * step);
}

/** @param {Span} from @param {Span} to @returns {(value: number) => number} */
export const scale = (from, to) => (value) =>
  Math.round(10 * (to[0] + ((value - from[0]) * (to[1] - to[0])) / (from[1] - from[0]))) / 10;

/** @param {number} least */
function stepFor(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
}

/** @param {(number | null)[]} values @param {number} margin @returns {Span} */
export function extent(values, margin) {
  const known = values.filter((value) => value != null);
  const [low, high] = known.length ? [Math.min(...known), Math.max(...known)] : [0, 1];
  const room = (high - low) * margin || (high === low ? Math.abs(high) / 10 || 1 : 0);
  return [low - room, high + room];
}

/** @param {Chart} chart @param {Size} size */
function draw(chart, { width, height }) {
  const { lines, words, marks = [], xText = brief } = chart;
  const xSpan =
    chart.x ??
    extent(
      lines.flatMap((line) => line.x),
      0.01,
    );
  const ySpan =
    chart.y ??
    extent(
      lines.flatMap((line) => line.y),
      0.08,
    );
  const yTicks = words?.map((_, index) => index) ?? ticks(ySpan, Math.max(3, height / 42));
  const yTexts = words ?? yTicks.map((value) => brief(value, 7));
  const left = chart.left ?? 10 + 7.5 * Math.max(3, ...yTexts.map((text) => text.length));
  const [right, top, bottom] = [width - 2, 8, height - 22];
  const [x, y] = [scale(xSpan, [left, right]), scale(ySpan, [bottom, top])];
  const room = (right - left) / (chart.xText ? 80 : 60);
  const xTicks = chart.xTicks?.(room) ?? ticks(xSpan, room);
  const anchor = (/** @type {number} */ at) => (right - at < 26 ? "end" : "middle");
  const view = { x: left, y: top, width: right - left, height: bottom - top };
  return [
    h("rect.paper", view),
    yTicks.map((value, index) => [
      h("path.grid", { d: `M${left} ${y(value)}H${right}` }),
      h("text.end", { x: left - 6, y: y(value) + 4 }, yTexts[index]),
    ]),
    xTicks.map((value) => [
      h("path.grid", { d: `M${x(value)} ${top}V${bottom}` }),
      h("text", { x: x(value), y: height - 5, class: anchor(x(value)) }, xText(value)),
    ]),
    h(
      "svg", // it clips the lines
      { ...view, viewBox: Object.values(view).join(" ") },
      lines.map((line, index) => trace(line, index, x, y)),
      marks.map(([at, text], index) => {
        const flipped = x(at) > right - 90;
        const place = {
          x: x(at) + (flipped ? -5 : 5),
          y: top + (bottom - top) / 5 + 15 * (index % 3),
        };
        return [
          h("path.mark", { d: `M${x(at)} ${top}V${bottom}` }),
          h("text.haloed", { ...place, class: flipped && "end" }, text),
        ];
      }),
    ),
  ];
}

/** @param {Line} line @param {number} index
 * @param {(value: number) => number} x @param {(value: number) => number} y */
function trace(line, index, x, y) {
  const points = line.x.map((at, number) => {
    const value = line.y[number];
    if (value == null) return "";
    if (line.style === "points") return `M${x(at) - 4} ${y(value)}a4 4 0 1 0 0-.01`;
    if (line.y[number - 1] == null) return `M${x(at)} ${y(value)}h0`;
    return line.style === "steps" ? `H${x(at)}V${y(value)}` : `L${x(at)} ${y(value)}`;
  });
  return h("path.trace", { d: points.join(""), class: `${line.style} tone${index % TONES}` });
}
