// Numbers and times, as the chosen language writes them.

import { label, language, t, unitOf } from "./texts.js";

export const DAY_S = 86_400;
export const UNKNOWN = "–";

/** @type {[RegExp, number][]} */
const DECIMALS = [
  [/(height_mm|tilt_deg|_percent|_c|_deg_s|_mm_s|_mm_h|_ah)$/, 1],
  [/_m_s$/, 2],
  [/(_kg|_s|_ms|_bar)$/, 0],
];

/** @param {string} digits */
const local = (digits) => digits.replace(".", t("decimal_mark")).replace(/^-/, "−");

/** @param {number} number @param {number} decimals */
export const fixed = (number, decimals) =>
  local(number.toFixed(decimals).replace(/^-(?=[0.]*$)/, ""));

/** With as many digits as it needs, up to so many significant ones. @param {number} number */
export const brief = (number, digits = 4) =>
  local(`${Math.abs(number) >= 10 ** digits ? Math.round(number) : +number.toPrecision(digits)}`);

/** As it would be typed. @param {number} number */
export const typed = (number) => brief(number, 7).replace("−", "-");

/** @param {string} figure @param {string} name Ends in the unit. */
export function withUnit(figure, name) {
  const unit = figure === UNKNOWN ? "" : unitOf(name);
  return unit.startsWith("°") && unit !== "°C" ? figure + unit : `${figure} ${unit}`.trim();
}

/** @param {string} name @param {Value | undefined} value @param {string} type */
export function figureOf(name, value, type = "float") {
  if (value == null || value === "") return UNKNOWN;
  if (typeof value === "boolean") return t(value ? "yes" : "no");
  if (typeof value === "string") return /^[a-z_]+$/.test(value) ? label(value) : value;
  return fixed(value, type === "int" ? 0 : (DECIMALS.find(([end]) => end.test(name))?.[1] ?? 3));
}

/** @param {string} name @param {Value | undefined} value @param {string} type */
export function quantity(name, value, type = "float") {
  const long = /time(_left)?_s$/.test(name) && typeof value === "number" && value >= 3600;
  return long
    ? withUnit(fixed(value / 3600, 1), "_h")
    : withUnit(figureOf(name, value, type), name);
}

/** Gives NaN for "1,500" in English and "1.500" in Turkish, which could mean two things.
 * @param {string} text */
export function parseNumber(text) {
  const plain = text.trim().replace("−", "-");
  const [, mark] = plain.match(/^[-+]?[1-9]\d{0,2}([.,])\d{3}$/) ?? [];
  const sound = /^[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d{1,2})?$/i.test(plain);
  return sound && (!mark || mark === t("decimal_mark")) ? Number(plain.replace(",", ".")) : NaN;
}

/** @param {number} seconds */
export function duration(seconds) {
  const days = seconds / DAY_S;
  return days < 730 ? t("days", fixed(days, 0)) : t("years", fixed(days / 365.25, 1));
}

/** @type {Record<string, Intl.DateTimeFormatOptions>} */
const STYLES = {
  moment: { dateStyle: "medium", timeStyle: "medium" },
  day: { day: "numeric", month: "short" },
  month: { month: "short", year: "numeric" },
};
/** @type {Record<string, Intl.DateTimeFormat>} */
const formats = {};

/** @param {number} at Seconds since 1970. @param {"moment" | "day" | "month"} style */
export function when(at, style = "moment") {
  formats[language + style] ??= new Intl.DateTimeFormat(t("locale"), STYLES[style]);
  return formats[language + style].format(at * 1000);
}
