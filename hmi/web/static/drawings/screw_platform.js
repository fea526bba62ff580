// The platform on its screw, beside its landings, and the friction in each zone of the screw.
// Heights are to scale. Widths are not known.

import { scale } from "../chart.js";
import { h } from "../dom.js";
import { brief, figureOf } from "../figures.js";
import { label, t } from "../texts.js";
import { box, ground, nowhere, ruler, stroke, words } from "./shapes.js";

const RAILING_M = 1;

/** @type {Drawing} */
export const screwPlatform = {
  readouts: ["height_m", "load_kg", "speed_m_s", "doors_closed"],
  trends: ["height_m", "speed_m_s", "torque_nm"],
  draw(sizes, signals, { width, height }, small) {
    const landings = /** @type {number[]} */ (sizes.landings_m);
    const [lowest, highest] = [landings[0], landings[landings.length - 1]];
    const [foot, head] = [-sizes.lowest_nut_m, sizes.screw_length_m - sizes.lowest_nut_m];
    const y = scale([Math.min(foot, lowest), Math.max(head, highest + RAILING_M)], [height - 4, 6]);
    const wide = width > 480;
    const car = Math.min(1.5 * (y(0) - y(1)), width * (small ? 0.4 : 0.2));
    const screw = small ? width / 2 - car : wide ? width * 0.2 : 72;
    const edge = screw + 10 + car;
    const hall = edge + (small ? car * 0.8 : wide ? 130 : 78);
    const thick = Math.max(2, (sizes.screw_diameter_m * (y(0) - y(1))) / 2);
    const at = signals.height_m;
    const landing = (/** @type {number} */ level, /** @type {number} */ number) => {
      const here = signals.landing === number;
      const open = here && signals.doors_closed === false;
      const door =
        y(level) - Math.min(y(0) - y(RAILING_M), (y(lowest) - y(highest)) / landings.length);
      return [
        ground(edge + 3, hall, y(level)),
        box(open ? "vacant" : "metal", edge + 3, y(level), edge + 7, door),
        !small &&
          words(here ? "strong" : "", edge + 13, y(level) - 11, `${label("landing")} ${number}`),
        !small && open && words("strong", edge + 13, y(level) - 27, t("door_open")),
      ];
    };
    return [
      !small && ruler(screw - 30, y, [lowest, highest], at),
      box("dark", screw - 12, y(head) - 4, screw + 12, y(head)),
      box("metal", screw - thick, y(head), screw + thick, y(foot)),
      landings.map(landing),
      at == null
        ? nowhere(screw + car / 2, height / 2)
        : [
            stroke(
              "link",
              [
                [screw + 11, y(at)],
                [screw + 11, y(at + RAILING_M)],
                [edge - 1, y(at + RAILING_M)],
                [edge - 1, y(at)],
              ],
              2,
            ),
            (signals.load_kg ?? 0) > 20 &&
              box("carried", screw + 10 + car * 0.25, y(at), edge - car * 0.25, y(at + 0.6)),
            box("active", screw, y(at), edge, y(at) + 5),
            box("active", screw - 7, y(at) - 5, screw + 7, y(at) + 9),
          ],
      !small &&
        zones(sizes, signals, [hall + (wide ? 60 : 12), width - 4], [y(lowest), y(highest)]),
    ];
  },
};

/** @param {any} sizes @param {Signals} signals @param {Span} across @param {Span} up */
function zones({ zones: count, dry_friction }, signals, [left, right], up) {
  const [x, y] = [scale([0, dry_friction], [left, right - 6]), scale([0, count], up)];
  const one = (/** @type {unknown} */ _, /** @type {number} */ zone) => {
    const friction = signals[`zone_${zone}.friction`];
    const end = x(Math.min(friction ?? 0, dry_friction));
    const text = y(0) - y(1) > 14 && right - end > 50 ? figureOf("friction", friction) : "";
    return [
      box(friction >= dry_friction ? "over" : "level", left, y(zone + 0.12), end, y(zone + 0.88)),
      words("", end + 5, y(zone + 0.5), text),
    ];
  };
  return [
    words("", left, up[1] - 16, label("friction")),
    Array.from({ length: count }, one),
    h("path.edge", { d: `M${left} ${up[0]}V${up[1]}` }),
    h("path.limit", { d: `M${x(dry_friction)} ${up[0]}V${up[1]}` }),
    words("end", right, up[0] + 11, t("dry_at", brief(dry_friction))),
  ];
}
