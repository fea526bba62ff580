// Everything that the panel says comes from texts/LANGUAGE.json, through these functions.

import { redraw } from "./dom.js";

export const LANGUAGES = ["en", "tr"];

/** @type {Record<string, Texts>} */
const loaded = {};
/** @type {Texts} */
let texts;
/** @type {{ key: string, pattern: RegExp }[]} */
let patterns = [];
/** @type {Record<string, string>} */
let plantUnits = {};
/** What the plant file has named, which is never translated. @type {string[]} */
let ownNames = [];
/** @type {Map<string, string>} */
const remembered = new Map();

export let language = "en";

export async function loadTexts() {
  const fetchOne = async (/** @type {string} */ code) => {
    loaded[code] = await (await fetch(`static/texts/${code}.json`)).json();
  };
  await Promise.all(LANGUAGES.map(fetchOne));
  const wishes = [localStorage.getItem("language") ?? "", ...navigator.languages];
  use(wishes.map((tag) => tag.slice(0, 2)).find((code) => LANGUAGES.includes(code)) ?? "en");
}

/** @param {string} code */
export function chooseLanguage(code) {
  localStorage.setItem("language", code);
  use(code);
}

/** @param {string} code */
export const nameOfLanguage = (code) => loaded[code].language;

/** @param {Plant} plant */
export function speakOf({ units, machines, buses }) {
  plantUnits = units;
  ownNames = [...machines.map(({ name }) => name), ...Object.keys(buses)];
  remembered.clear();
}

/** One of the panel's own texts. @param {string} key @param {(string | number)[]} values */
export const t = (key, ...values) => fill(texts.panel[key], values);

/** The symbol of the unit that a name ends in. @param {string} name */
export function unitOf(name) {
  const ending = endingOf(name);
  return texts.units[ending] ?? plantUnits[ending] ?? "";
}

/**
 * What people call a name such as `x.position_mm`. One without an entry is just spelt out.
 * @param {string} name @param {string} sort Tells apart two meanings, as in `command:count`.
 * @returns {string}
 */
export function label(name, sort = "") {
  return remember(`${sort}:${name}`, () => {
    const parts = name.split(".").map((part) => {
      const stem = part.slice(0, part.length - endingOf(part).length);
      const [, word, number] = stem.match(/^(.+?)(?:_(\d+))?$/) ?? [];
      const known = entry(texts.names, `${sort}:${stem}`) ?? entry(texts.names, word);
      return [known ?? spell(word ?? ""), number].filter(Boolean).join(" ");
    });
    return parts.join(" · ");
  });
}

/** The label with its unit, for a column or a curve. @param {string} name */
export const heading = (name) => (unitOf(name) ? `${label(name)} (${unitOf(name)})` : label(name));

/**
 * Translate what the runtime says. In a key of `sentences`, {} stands for one word or number,
 * and {*} for any text. What has no entry stays as it is.
 * @param {string} text @returns {string}
 */
export const say = (text) => remember(text, () => translate(text));

/** The same, to stand by itself. @param {string} text */
export function sentence(text) {
  const said = say(text);
  return /^(\S*[\d_]|mekik)/.test(said)
    ? said
    : said.charAt(0).toLocaleUpperCase(language) + said.slice(1);
}

/** @param {string} code */
function use(code) {
  texts = loaded[(language = document.documentElement.lang = code)];
  const literal = (/** @type {string} */ key) => key.replace(/\{\*?\}/g, "").length;
  patterns = Object.keys(texts.sentences)
    .filter((key) => key.includes("{"))
    .sort((a, b) => literal(b) - literal(a))
    .map((key) => ({ key, pattern: patternOf(key) }));
  remembered.clear();
  redraw();
}

/** @param {string} key */
function patternOf(key) {
  const escaped = key.replace(/[.+?^$()|[\]\\]/g, "\\$&");
  return new RegExp(`^${escaped.replaceAll("{*}", "(.+)").replaceAll("{}", "(\\S+)")}$`);
}

/** @param {string} text @returns {string} */
function translate(text) {
  const [, name, rest] = text.match(/^([a-z][\w.]*): (.+)$/) ?? [];
  const pieces = text.split(/(?<=\.)( )(?=[A-Z])|(; )/).filter(Boolean);
  return (
    lookUp(text, name) ??
    (name && `${inner(name)}: ${translate(rest)}`) ??
    (pieces.length > 1 ? pieces.map(translate).join("") : text)
  );
}

/** @param {string} text @param {string} [name] What it starts with, before a colon. */
function lookUp(text, name) {
  const fits = (/** @type {typeof patterns[0]} */ { key, pattern }) =>
    (!name || key.startsWith(`${name}:`)) && pattern.test(text);
  const found = entry(texts.sentences, text) ?? patterns.find(fits);
  if (typeof found !== "object") return found;
  return fill(texts.sentences[found.key], text.match(found.pattern)?.slice(1).map(inner) ?? []);
}

/** What stands in the place of {}. @param {string} text @returns {string} */
function inner(text) {
  if (ownNames.includes(text)) return text;
  if (/^-?[\d.]+e\+\d+$/.test(text)) return `${Number(text)}`;
  if (/^[-+]?[\d.]+%?$/.test(text)) return text.replace(".", t("decimal_mark"));
  const last = text.split(".").at(-1) ?? "";
  const named = /^[a-z][\w.]*$/.test(text) && (/[_.]/.test(text) || entry(texts.names, last));
  return entry(texts.sentences, text) ?? (named ? label(text, "command") : translate(text));
}

/** @param {string} name */
function endingOf(name) {
  const endings = [...Object.keys(plantUnits), ...Object.keys(texts.units)];
  return endings.reduce((best, e) => (name.endsWith(e) && e.length > best.length ? e : best), "");
}

/** @param {string} word An axis's short name is written in capitals. */
function spell(word) {
  if (word.length <= 2) return word.toUpperCase();
  return word[0].toUpperCase() + word.slice(1).replaceAll("_", " ");
}

/** @param {Record<string, string>} table @param {string} key */
const entry = (table, key) => (Object.hasOwn(table, key) ? table[key] : undefined);

/** @param {string} text @param {(string | number)[]} values */
const fill = (text, values) => text.replace(/\{(\d)\}/g, (_, number) => `${values[number - 1]}`);

/** @param {string} key @param {() => string} find */
function remember(key, find) {
  if (remembered.size > 5000) remembered.clear();
  if (!remembered.has(key)) remembered.set(key, find());
  return remembered.get(key) ?? "";
}
