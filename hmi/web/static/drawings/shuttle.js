// The lane from the side, and under it the deck's lift and the clutches or the crank.
// Lengths along the lane are to scale. The height of the goods is not known.

import { scale, ticks } from "../chart.js";
import { h } from "../dom.js";
import { brief } from "../figures.js";
import { label, t } from "../texts.js";
import { box, disc, ground, nowhere, stroke, words } from "./shapes.js";

const BODY_M = 0.2;
const BOARD_M = 0.15;
const GOODS_M = 1;

/** @type {Drawing} */
export const shuttle = {
  readouts: ["position_m", "pallet_count", "load_kg", "battery_percent"],
  trends: ["position_m", "speed_m_s", "lift_height_mm"],
  draw(sizes, signals, { width, height }, small) {
    if (small) return lane(sizes, signals, width, height * 0.72, height * 0.7);
    const [floor, split] = [
      Math.min(height * 0.45, height - 160),
      width * (width > 480 ? 0.46 : 0.42),
    ];
    /** @type {[number, number]} */
    const down = [floor + 56, height - 6];
    return [
      lane(sizes, signals, width, floor, floor - 16),
      laneLabels(sizes, signals, width, floor),
      deck(sizes, signals, [0, split - 20], down),
      sizes.linkage
        ? crank(sizes.linkage, signals.lift_height_mm ?? 0, [split, width], down)
        : clutches(signals.clutches, [split, width], down),
    ];
  },
};

/** The entry pallet's middle is at 0. @param {any} sizes @param {number} width */
const along = ({ length_m, pallet_depth_m }, width) =>
  scale([-pallet_depth_m / 2, length_m - pallet_depth_m / 2], [6, width - 8]);

/** @param {any} sizes @param {Signals} signals @param {number} width @param {number} floor
 * @param {number} headroom */
function lane(sizes, signals, width, floor, headroom) {
  const [x, half] = [along(sizes, width), sizes.pallet_depth_m / 2];
  const perM = Math.min(Math.max(x(1) - x(0), 40), headroom / (BODY_M + BOARD_M + GOODS_M + 0.1));
  const rail = floor - perM * (BODY_M + sizes.clearance_mm / 1000);
  const pallet = (/** @type {number} */ at, /** @type {number} */ base, sort = "body") => [
    box(
      sort,
      x(at - half + 0.04),
      base - perM * BOARD_M,
      x(at + half - 0.04),
      base - perM * (BOARD_M + GOODS_M),
    ),
    box("metal", x(at - half), base, x(at + half), base - perM * BOARD_M),
  ];
  const at = signals.position_m;
  const top = floor - perM * (BODY_M + (signals.lift_height_mm ?? 0) / 1000);
  const wheel = (perM * sizes.wheel_diameter_mm) / 2000;
  const seen = String(signals.pallets_seen ?? "")
    .split(" ")
    .filter(Boolean)
    .map(Number);
  return [
    sizes.places_m.map((/** @type {number} */ place) =>
      box(
        "vacant",
        x(place - half + 0.04),
        rail,
        x(place + half - 0.04),
        rail - perM * (BOARD_M + GOODS_M),
      ),
    ),
    stroke("thin", [
      [6, rail],
      [width - 8, rail],
    ]),
    ground(6, width - 8, floor),
    box("dark", width - 8, floor, width - 4, rail - 8),
    seen.map((middle) => pallet(middle, rail)),
    at == null
      ? nowhere(width / 2, floor - perM * 0.8)
      : [
          signals.carrying && pallet(at, top, "carried"),
          box("active", x(at - half * 0.92), top, x(at + half * 0.92), floor - wheel / 2),
          [-0.6, 0.6].map((side) => disc("pin", [x(at + side * half), floor - wheel], wheel)),
        ],
  ];
}

/** @param {any} sizes @param {Signals} signals @param {number} width @param {number} floor */
function laneLabels(sizes, signals, width, floor) {
  const x = along(sizes, width);
  const marks = ticks([0, sizes.length_m - sizes.pallet_depth_m], width / 70);
  return [
    words("", 6, 6, t("entry")),
    signals.lane_map == null && words("middle strong", width / 2, 6, t("not_surveyed")),
    sizes.fifo && words("end", width - 4, 6, t("exit")),
    marks.map((at) => words("middle", x(at), floor + 18, `${brief(at)} m`)),
  ];
}

/** The deck's stroke, enlarged. @param {any} sizes @param {Signals} signals
 * @param {Span} across @param {Span} down */
function deck({ stroke_mm, clearance_mm }, signals, [left, right], [top, bottom]) {
  const y = scale([0, stroke_mm], [bottom - 26, top + 16]);
  const [x0, height] = [left + 52, signals.lift_height_mm];
  const post = (/** @type {number} */ share) => x0 + share * (right - x0);
  const resting = Math.max(height ?? 0, clearance_mm);
  return [
    words("", left + 6, top - 12, t("deck")),
    [0, stroke_mm].map((at) => words("end", x0 - 8, y(at), `${brief(at, 2)} mm`)),
    [0, stroke_mm].map((at) => h("path.thin", { d: `M${x0 - 4} ${y(at)}H${right}` })),
    h("path.guide", { d: `M${x0 - 4} ${y(clearance_mm)}H${right}` }),
    height != null && [
      [0.25, 0.75].map((share) =>
        box("body", post(share) - 4, y(height), post(share) + 4, bottom - 8),
      ),
      signals.carrying && box("carried", post(0.02), y(resting), post(0.98), y(resting) - 12),
      box("active", post(0.06), y(height), post(0.94), y(height) + 8),
    ],
    box("metal", post(0.06), bottom - 14, post(0.94), bottom),
  ];
}

/** @param {string | undefined} state @param {Span} across @param {Span} down */
function clutches(state, [left, right], [top, bottom]) {
  const [x, y, reach] = [(left + right) / 2, (top + bottom) / 2 - 10, (right - left) / 2];
  const engaged = state === "travel" || state === "lift";
  const side = (/** @type {string} */ name, /** @type {number} */ way) => {
    const [plate, closed] = [x + way * reach * 0.46, state === name];
    const [far, sort] = [plate + way * (closed ? 7 : 15), closed ? "active" : "body"];
    return [
      box("metal", x, y - 3, plate, y + 3),
      box(closed ? "active" : "metal", far, y - 3, x + way * (reach - 10), y + 3),
      box(sort, plate, y - 22, plate + way * 6, y + 22),
      box(sort, far, y - 22, far + way * 6, y + 22),
      words("middle strong", x + way * reach * 0.58, y + 35, t(`${name}_side`)),
      engaged && words("middle", x + way * reach * 0.58, y + 51, t(closed ? "closed" : "open")),
    ];
  };
  return [
    words("", left + 6, top - 12, label("clutches")),
    !engaged && state && words("middle", x, y + 51, label(state)),
    side("travel", -1),
    side("lift", 1),
    disc("body", [x, y], 19),
    words("middle strong", x, y, "M"),
  ];
}

/** @param {any} linkage @param {number} height @param {Span} across @param {Span} down */
function crank({ pivot_mm, rocker_mm, arm_mm, poses }, height, [left, right], [top, bottom]) {
  const miss = (/** @type {number[]} */ pose) => Math.abs(pose[0] - height);
  const [, pinX, pinY, angle] = [...poses].sort((a, b) => miss(a) - miss(b))[0];
  const radius = Math.hypot(pinX - pivot_mm[0], pinY - pivot_mm[1]);
  const tips = poses.map((/** @type {number[]} */ p) => [
    arm_mm * Math.cos(p[3]),
    arm_mm * Math.sin(p[3]),
  ]);
  const reach = [
    [0, 0],
    ...tips,
    ...[-radius, radius].map((r) => [pivot_mm[0] + r, pivot_mm[1] + r]),
  ];
  const [[x0, x1], [y0, y1]] = [0, 1].map((i) =>
    [Math.min, Math.max].map((end) => end(...reach.map((p) => p[i]))),
  );
  const perMm = Math.min((right - left - 30) / (x1 - x0), (bottom - top - 10) / (y1 - y0));
  /** @param {number} x @param {number} y @returns {[number, number]} */
  const place = (x, y) => [
    (left + right) / 2 + perMm * (x - (x0 + x1) / 2),
    bottom - 6 - perMm * (y - y0),
  ];
  const out = (/** @type {number} */ mm) => place(mm * Math.cos(angle), mm * Math.sin(angle));
  const [origin, pivot, pin] = [place(0, 0), place(pivot_mm[0], pivot_mm[1]), place(pinX, pinY)];
  return [
    words("", left + 6, top - 12, t("crank")),
    disc("vacant", pivot, perMm * radius),
    stroke("link", [origin, out(arm_mm)], 7),
    stroke("link", [pin, out(rocker_mm)], 4),
    stroke("link active", [pivot, pin], 7),
    [origin, pivot, pin, out(rocker_mm), out(arm_mm)].map((joint) => disc("pin", joint, 3.5)),
  ];
}
