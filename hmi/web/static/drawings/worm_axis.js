// The wheel on its worm. Each sector's backlash is drawn on the wheel, and turns with it.

import { scale } from "../chart.js";
import { h } from "../dom.js";
import { brief, quantity } from "../figures.js";
import { t } from "../texts.js";
import { box, disc, stroke, words } from "./shapes.js";

const HUB = 0.26;
const RIM = 0.8; // of the pitch radius: where the backlash is at its limit

/** @type {Drawing} */
export const wormAxis = {
  readouts: ["position_deg", "backlash_deg", "speed_deg_s", "torque_nm"],
  trends: ["position_deg", "torque_nm", "following_error_deg"],
  draw(gear, signals, { width, height }, small) {
    const backlashes = Array.from(
      { length: gear.sectors },
      (_, n) => signals[`sector_${n}.backlash_deg`],
    );
    const wide = width > 480;
    if (small) return pair(gear, signals.position_deg, backlashes, { width, height });
    const room = wide ? { width: width * 0.46, height } : { width, height: height * 0.62 };
    /** @type {[Span, Span]} */
    const [across, up] = wide
      ? [
          [room.width + 56, width - 4],
          [height - 34, 34],
        ]
      : [
          [44, width - 4],
          [height - 22, room.height + 30],
        ];
    return [
      pair(gear, signals.position_deg, backlashes, room),
      bySector(gear, signals.position_deg, backlashes, across, up),
    ];
  },
};

/** @param {number | null | undefined} position @param {number} sectors */
const sectorAt = (position, sectors) =>
  position == null ? -1 : Math.floor(((((position % 360) + 360) % 360) / 360) * sectors);

/** @param {number | null} backlash @param {number} limit @param {boolean} meshing */
const sortOf = (backlash, limit, meshing) =>
  (backlash ?? 0) >= limit ? "over" : meshing ? "active" : "level";

/** @param {any} gear @param {number | null} position @param {(number | null)[]} backlashes
 * @param {Size} room */
function pair(gear, position, backlashes, { width, height }) {
  const tall = gear.wheel_diameter_mm + gear.worm_diameter_mm + 2 * gear.module_mm;
  const perMm = Math.min((height - 8) / tall, (width - 8) / (1.3 * gear.wheel_diameter_mm));
  const [radius, module] = [(perMm * gear.wheel_diameter_mm) / 2, perMm * gear.module_mm];
  const [x, y] = [width / 2, (height - perMm * tall) / 2 + module + radius];
  const angle = position ?? 0;
  /** The point of the wheel that meshes at a position. @param {number} at @param {number} r
   * @returns {[number, number]} */
  const point = (at, r) => [r * Math.sin((at * Math.PI) / 180), r * Math.cos((at * Math.PI) / 180)];
  const teeth = Array.from({ length: gear.teeth }, (_, tooth) =>
    [-0.39, -0.14, 0.14, 0.39].map((share) =>
      point(
        ((tooth + share) * 360) / gear.teeth,
        radius + module * (Math.abs(share) < 0.2 ? 1 : -1.2),
      ),
    ),
  );
  const wedges = backlashes.map((backlash, sector) => {
    const share = Math.min((backlash ?? 0) / gear.worn_backlash_deg, 1.1);
    const [inner, outer] = [HUB * radius, (HUB + (RIM - HUB) * share) * radius];
    const arc = [0.06, 0.28, 0.5, 0.72, 0.94].map((at) => ((sector + at) * 360) / gear.sectors);
    const outline = [
      ...arc.map((a) => point(a, outer)),
      ...arc.reverse().map((a) => point(a, inner)),
    ];
    const meshing = sector === sectorAt(position, gear.sectors);
    return stroke(sortOf(backlash, gear.worn_backlash_deg, meshing), outline);
  });
  const axis = y + radius + (perMm * gear.worm_diameter_mm) / 2;
  return [
    worm(x, axis, radius, module, (perMm * gear.worm_diameter_mm) / 2, gear.teeth, angle),
    h(
      "g",
      { transform: `translate(${x} ${y}) rotate(${angle})`, class: position == null && "unsure" },
      h("path.body", { d: `M${teeth.flat().join("L")}z` }),
      disc("web", [0, 0], RIM * radius),
      wedges,
      disc("metal", [0, 0], 0.8 * HUB * radius),
      stroke("edge", [[0, 0], point(0, radius - 1.2 * module)], 2),
      disc("pin", [0, 0], 2.5),
    ),
  ];
}

/** Its thread moves along with the wheel's teeth.
 * @param {number} x @param {number} y @param {number} wheel @param {number} module
 * @param {number} radius @param {number} teeth @param {number} angle */
function worm(x, y, wheel, module, radius, teeth, angle) {
  const pitch = (2 * Math.PI * wheel) / teeth;
  const shift = (((0.5 - (angle * teeth) / 360) % 1) + 1) % 1;
  const [root, tip] = [radius - 1.2 * module, radius + module];
  const turns = Math.ceil((0.62 * wheel) / pitch);
  const ridges = Array.from({ length: 2 * turns }, (_, turn) => {
    const [top, low] = [0, 0.5].map((lead) => x + (turn - turns + shift + lead) * pitch);
    const side = (/** @type {number} */ way) =>
      /** @type {[number, number][]} */ ([
        [top + way * 0.12 * pitch, y - tip],
        [top + way * 0.34 * pitch, y - root],
        [low + way * 0.34 * pitch, y + root],
        [low + way * 0.12 * pitch, y + tip],
      ]);
    return h("path.body", { d: `M${[...side(-1), ...side(1).reverse()].join("L")}z` });
  });
  const half = (turns + 1) * pitch;
  return [
    box("metal", x - 1.28 * wheel, y - root / 2, x + 1.28 * wheel, y + root / 2),
    box("metal", x - half + pitch / 2, y - root, x + half, y + root),
    ridges,
  ];
}

/** @param {any} gear @param {number | null} position @param {(number | null)[]} backlashes
 * @param {Span} across @param {Span} up */
function bySector(gear, position, backlashes, across, up) {
  const limit = gear.worn_backlash_deg;
  const x = scale([0, gear.sectors], across);
  const y = scale([0, Math.max(limit, ...backlashes.map(Number).filter(Boolean))], up);
  const meshing = sectorAt(position, gear.sectors);
  const column = (/** @type {number | null} */ backlash, /** @type {number} */ n) =>
    backlash == null
      ? words("middle", x(n + 0.5), y(0) - 10, gear.sectors > 24 ? "" : "?")
      : box(sortOf(backlash, limit, n === meshing), x(n + 0.1), y(0), x(n + 0.9), y(backlash));
  return [
    words("", across[0], up[1] - 18, t("by_sector")),
    words("end strong", across[1], up[1] - 18, quantity("_deg", backlashes[meshing])),
    backlashes.map(column),
    h("path.limit", { d: `M${across[0]} ${y(limit)}H${across[1]}` }),
    h("path.edge", { d: `M${across[0]} ${y(0)}H${across[1]}` }),
    [0, limit].map((at) => words("end", across[0] - 6, y(at), `${brief(at)}°`)),
    [0, 90, 180, 270].map((at) => words("", x((at / 360) * gear.sectors), y(0) + 14, `${at}°`)),
    meshing >= 0 &&
      h("path.pointer", {
        d: `M${x(meshing + 0.5)} ${(backlashes[meshing] ? y(backlashes[meshing]) : y(0) - 16) - 3}l-5-8h10z`,
      }),
  ];
}
