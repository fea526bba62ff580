// The arms, the cylinder and the platform, all to scale.

import { h } from "../dom.js";
import { brief } from "../figures.js";
import { t } from "../texts.js";
import { box, disc, ground, nowhere, ruler, stroke, words } from "./shapes.js";

const RAILING_M = 0.7;
const [SCALE_PX, LABELS_PX] = [88, 130];

/** @type {Drawing} */
export const scissorLift = {
  readouts: ["height_m", "load_kg", "pressure_bar", "tilt_deg"],
  trends: ["height_m", "speed_m_s", "pressure_bar"],
  draw(sizes, signals, { width, height }, small) {
    const room = small ? width - 48 : width - SCALE_PX - LABELS_PX;
    const perM = Math.min((height - 18) / (sizes.top_m + RAILING_M), room / sizes.length_m);
    const long = perM * sizes.length_m;
    const left = (room - long) / 2 + (small ? 24 : SCALE_PX);
    const y = (/** @type {number} */ metres) => height - 14 - perM * metres;
    const level = (/** @type {string} */ name) => [
      h("path.guide", { d: `M${left - 30} ${y(sizes[`${name}_m`])}h${long + 44}` }),
      words(
        "",
        left + long + 20,
        y(sizes[`${name}_m`]),
        t(`height_${name}`, brief(sizes[`${name}_m`], 3)),
      ),
    ];
    return [
      !small && [
        ruler(left - 44, y, [0, sizes.top_m], signals.height_m),
        ["top", "pause", "closed"].map(level),
      ],
      ground(left - 24, left + long + 24, y(0) + 6),
      signals.height_m == null
        ? nowhere(left + long / 2, height / 2)
        : h(
            "g",
            { transform: `translate(${left} ${y(0)}) rotate(${-(signals.tilt_deg ?? 0)})` },
            lift(sizes, signals, perM),
          ),
    ];
  },
};

/** From the fixed foot. @param {any} sizes @param {Signals} signals @param {number} perM */
function lift({ stages, arm_m, pin_offset, ...sizes }, { height_m, load_kg }, perM) {
  const rise = Math.min(height_m / stages, arm_m);
  const span = Math.sqrt(arm_m ** 2 - rise ** 2);
  /** @param {number} across In spans. @param {number} up In stages. @returns {[number, number]} */
  const at = (across, up) => [perM * span * across, -perM * rise * up];
  const levels = Array.from({ length: stages }, (_, stage) => stage);
  const depth = Math.max(2, perM * sizes.arm_depth_m);
  const [foot, eye] = [at(pin_offset, 1 - pin_offset), at(1 - pin_offset, 2 + pin_offset)];
  const share = (0.9 * perM * sizes.barrel_m) / Math.hypot(eye[0] - foot[0], eye[1] - foot[1]);
  /** @type {[number, number]} */
  const gland = [foot[0] + share * (eye[0] - foot[0]), foot[1] + share * (eye[1] - foot[1])];
  const [long, deck, rail] = [
    perM * sizes.length_m,
    -perM * height_m,
    -perM * (height_m + RAILING_M),
  ];
  const bore = Math.max(3, 1.3 * perM * sizes.bore_m);
  return [
    box("metal", -5, 0, long + 5, 6),
    levels.map((stage) => stroke("link far", [at(0, stage), at(1, stage + 1)], depth)),
    levels.map((stage) => stroke("link", [at(1, stage), at(0, stage + 1)], depth)),
    stroke("link active", [foot, eye], bore / 2.5),
    stroke("link active", [foot, gland], bore),
    [...levels, stages].map((n) => [0, 1].map((side) => disc("pin", at(side, n), depth / 3))),
    levels.map((stage) => disc("pin", at(0.5, stage + 0.5), depth / 3)),
    stroke(
      "link",
      [
        [-4, deck],
        [-4, rail],
        [long + 4, rail],
        [long + 4, deck],
      ],
      1.5,
    ),
    load_kg > 20 && box("carried", long * 0.35, deck - 5, long * 0.65, deck - 5 - perM * 0.4),
    box("active", -5, deck - 6, long + 5, deck),
  ];
}
