// Each part's wear: its history, limit and forecast, and recording what was done to it.

import { refresh, request, watch } from "../api.js";
import { extent, legend, plot } from "../chart.js";
import { h } from "../dom.js";
import { DAY_S, UNKNOWN, brief, duration, when } from "../figures.js";
import { icon } from "../icons.js";
import { live, send } from "../live.js";
import { tell } from "../notice.js";
import { machineOf, splitPart, timeLeft, userIn, wearSummary } from "../status.js";
import { label, sentence, t, unitOf } from "../texts.js";
import * as widgets from "../widgets.js";
import { whyBlocked } from "./commands.js";

const FURTHEST = 3; // times the history: a longer forecast would squeeze that into a corner
const SECOND_TAP_MS = 1000; // a glove that bounces must not confirm

/** The work that waits to be confirmed. @type {{ part: string, action: string, at: number } | null} */
let asked = null;

/** @param {Plant} _ @param {string} which @returns {Child} */
export function wearPage(_, which) {
  return widgets.fetched(watch("wear", 3000), (/** @type {Part[]} */ parts) => {
    const part = parts.find((one) => one.part === which) ?? parts[0];
    if (!part) return h("p.empty", {}, t("nothing_yet"));
    if (part.part !== which) history.replaceState(null, "", `#/wear/${part.part}`); // ranks change
    const link = (/** @type {Part} */ one) => {
      const onclick = () => document.querySelector("main")?.scrollTo(0, 0);
      const attributes = { href: `#/wear/${one.part}`, "aria-current": one === part, onclick };
      return h("a", attributes, wearSummary(one, titleOf(one)));
    };
    return h(
      "div.wearing",
      {},
      h(
        "section.card.parts",
        {},
        h("div.head", {}, h("h2", {}, t("next_to_wear")), download("", t("all_csv"))),
        h("div.scrolls", {}, parts.map(link)),
      ),
      detail(part),
    );
  });
}

/** @param {Part} part */
const titleOf = (part) => `${splitPart(part)[0]} · ${label(splitPart(part)[1])}`;

/** @param {string} query @param {string} text */
const download = (query, text) =>
  h("a.button", { href: `api/wear.csv${query}`, download: "" }, icon("download"), text);

/** @param {Part} part */
function detail(part) {
  const found = watch(`wear/${part.part}`, 30_000);
  const figure = (/** @type {number | null} */ value) => (value == null ? UNKNOWN : brief(value));
  const [unit, given] = [unitOf(part.part), part.forecast === "given"];
  const interval = t("between", duration(part.time_left_low_s), duration(part.time_left_high_s));
  return h(
    "section.card.part",
    { key: part.part },
    h(
      "div.head",
      {},
      h("h3", {}, titleOf(part), h("small", {}, timeLeft(part), given && ` · ${interval}`)),
      download(`?part=${part.part}`, t("csv")),
    ),
    h(
      "dl.readouts",
      {},
      part.forecast === "not_available"
        ? widgets.readout(t("present"), widgets.notAvailable())
        : widgets.readout(t("present"), figure(part.value), unit),
      widgets.readout(t("when_new"), figure(part.new), unit),
      widgets.readout(t("limit"), figure(part.limit), unit),
    ),
    part.change !== "none" && h("p.named", {}, icon("low"), t(`change_${part.change}`)),
    widgets.fetched(found, (/** @type {PartHistory} */ past) => [
      plot(titleOf(part), () => chartOf(part, past), [part, past]),
      legend(chartOf(part, { readings: [], maintenance: [] }).lines),
      maintain(part),
      past.maintenance.length > 0 &&
        widgets.table(
          [t("time"), t("work"), t("user_name"), t("note")],
          past.maintenance
            .map((x) => [when(x.at), label(x.action), userIn(x.sender), x.note])
            .reverse(),
        ),
    ]),
  );
}

/** @param {Part} part @param {PartHistory} past @returns {Chart} */
function chartOf(part, { readings, maintenance }) {
  const today = (live.state?.at ?? 0) / DAY_S;
  const [x, y] = [readings.map(({ at }) => at / DAY_S), readings.map(({ value }) => value)];
  const from = part.value ?? y.at(-1) ?? part.new;
  const start = Math.min(today - 7, ...x);
  const given = part.forecast === "given";
  const [early, likely, late] = [part.time_left_low_s, part.time_left_s, part.time_left_high_s].map(
    (seconds) => today + seconds / DAY_S,
  );
  const reach = given ? Math.min(1.06 * (late - today), FURTHEST * (today - start)) : 0;
  const end = today + Math.max(reach, (today - start) / 8);
  const { limit } = part;
  /** @type {Line[]} */
  const forecast = [
    { label: t("forecast"), x: [today, likely], y: [from, limit], style: "dashed" },
    { label: t("band"), x: [today, early, late], y: [from, limit, limit], style: "band" },
  ];
  return {
    lines: [
      { label: t("readings"), x, y, style: x.length === 1 ? "points" : "solid" },
      { label: t("limit"), x: [start, end], y: [limit, limit], style: "limit" },
      ...(given ? forecast : []),
    ],
    x: [start, end],
    y: extent([...y, from, part.new, limit], 0.08),
    marks: [
      [today, t("today")],
      ...maintenance.map(
        (work) => /** @type {[number, string]} */ ([work.at / DAY_S, label(work.action)]),
      ),
    ],
    ...calendar(start, end),
  };
}

/** The ticks of an axis of days. @param {number} start @param {number} end
 * @returns {Pick<Chart, "xText" | "xTicks">} */
function calendar(start, end) {
  if (end - start < 120) return { xText: (day) => when(day * DAY_S, "day") };
  const [first, last] = [start, end].map((day) => new Date(1000 * DAY_S * day));
  const months = 12 * (last.getFullYear() - first.getFullYear()) + last.getMonth() + 1;
  const dayOf = (/** @type {number} */ month) =>
    new Date(first.getFullYear(), month, 1, 12).getTime() / 1000 / DAY_S;
  const xTicks = (/** @type {number} */ count) => {
    const least = (end - start) / 30.4 / count;
    const step = [1, 2, 3, 6].find((some) => some >= least) ?? 12 * Math.ceil(least / 12);
    const days = Array.from({ length: Math.ceil(months / step) }, (_, n) => dayOf(n * step));
    return days.filter((day) => day >= start);
  };
  return { xText: (day) => when(day * DAY_S, "month"), xTicks };
}

/** It asks twice, since it cannot be undone. @param {Part} part */
function maintain(part) {
  const [name, signal] = splitPart(part);
  const machine = machineOf(name);
  const blocked = machine ? whyBlocked(machine, "maintain") : "";
  const pending = asked?.part === part.part ? asked : null;
  const noteKey = `${part.part}/note`;
  const record = async () => {
    if (!pending) return;
    asked = null;
    const note = (widgets.entered.get(noteKey) ?? "").trim();
    const given = { part: signal, action: pending.action, note };
    await kept(name, await send(`${name}.maintain`, given));
    widgets.enter(noteKey, "");
    refresh("wear");
    tell(t("work_recorded"), true);
  };
  const ask = (/** @type {string} */ action) => {
    const act = async () => (asked = { part: part.part, action, at: performance.now() });
    return widgets.button("button", blocked, act, t(action));
  };
  const question = pending ? t(`confirm_${pending.action}`) : "";
  const early = pending && performance.now() - pending.at < SECOND_TAP_MS ? question : "";
  const answers = [
    widgets.button("button", early, async () => (asked = null), t("cancel")),
    widgets.button("button.main", blocked || early, record, t("confirm")),
  ];
  return h(
    "div.maintain",
    {},
    h("h2", {}, t("record_work")),
    widgets.field(noteKey, t("note"), "", { maxlength: 200 }),
    h("div.buttons", {}, pending ? answers : ["adjusted", "replaced"].map(ask)),
    h("div.reasons", {}, blocked ? widgets.reason(sentence(blocked)) : h("p", {}, question)),
  );
}

/** Wait until the record is on the disk. @param {string} machine @param {number} commandId */
async function kept(machine, commandId) {
  for (;;) {
    const { result, reason } = await request("GET", `commands/${machine}/${commandId}`);
    if (result === "done") return;
    if (result !== "running") throw new Error(reason);
    await new Promise((resolve) => setTimeout(resolve, 200));
  }
}
