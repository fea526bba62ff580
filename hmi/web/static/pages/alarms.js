// The alarms that stand, their history, and the flight recorder's recordings.

import { refresh, request, watch } from "../api.js";
import { h } from "../dom.js";
import { when } from "../figures.js";
import { icon } from "../icons.js";
import { live } from "../live.js";
import { alarmOf, alarmSign, listed, priorityOf, userIn } from "../status.js";
import { label, sentence, t } from "../texts.js";
import * as widgets from "../widgets.js";

const TABS = ["standing", "history", "recordings"];
const SAME_TRIP_S = 6;
const MOST_RECORDINGS = 200;

/** @returns {Child} */
export function alarmsPage() {
  const tab = widgets.chosen("alarms", TABS);
  const show = { standing, history, recordings }[tab];
  return h(
    "section.card",
    {},
    widgets.tabs("alarms", t("alarms"), TABS, tab),
    h("div", { key: tab }, show?.()),
  );
}

/** @param {Listing} listing */
export function acknowledge(listing) {
  if (listing.acknowledged) return h("span.quiet.seen", {}, icon("tick"), t("acknowledged"));
  return widgets.button(
    "button.main",
    widgets.whyNoOperator(),
    () => mark(listing),
    t("acknowledge"),
  );
}

/** @param {Listing} listing */
async function mark({ machine, name, occurrence }) {
  await request("POST", `alarms/${machine}.${name}/acknowledge`, { occurrence });
  refresh("alarms");
}

/** @returns {Recording[]} */
const recorded = () => watch("recordings", 3000).data ?? [];

/** @param {{ machine: string, name: string, at: number }} raised */
function recordingOf(raised) {
  if (priorityOf(raised) !== "high") return null;
  const apart = (/** @type {Recording} */ r) => Math.abs(r.at - raised.at);
  const near = recorded()
    .filter((r) => apart(r) < SAME_TRIP_S)
    .sort((a, b) => apart(a) - apart(b));
  // One that came just after another is in that one's recording.
  const found =
    near.find((r) => r.machine === raised.machine && r.cause === raised.name) ?? near[0];
  return found && linkTo(found, raised.machine === found.machine ? "" : raised.machine);
}

/** @param {Recording} recording @param {string} machine Another than the one that caused it. */
const linkTo = ({ file }, machine = "") =>
  h(
    "a.button",
    { href: `#/recording/${file}${machine && `/${machine}`}` },
    icon("wear"),
    t("plot"),
  );

function standing() {
  const alarms = listed();
  if (!alarms.length && live.trouble) return h("p.empty", {}, t(live.trouble));
  if (!alarms.length) return h("p.empty", {}, icon("tick"), t("no_alarms"));
  const unseen = alarms.filter((listing) => !listing.acknowledged);
  const all = () => Promise.all(unseen.map(mark));
  return [
    h("ul.alarms", {}, alarms.map(item)),
    h(
      "div.below",
      {},
      h("p.quiet", {}, t("acknowledge_hint")),
      unseen.length > 1 &&
        widgets.button("button", widgets.whyNoOperator(), all, t("acknowledge_all")),
    ),
  ];
}

/** @param {Listing} listing */
function item(listing) {
  const { machine, name, active, at, detail } = listing;
  const { reaction = "", cause = "", action = "" } = alarmOf(listing) ?? {};
  const fact = (/** @type {string} */ key, /** @type {string} */ text) => [
    h("dt", {}, t(key)),
    h("dd", {}, text),
  ];
  return h(
    "li",
    { key: `${machine}.${name}`, class: active && priorityOf(listing) },
    alarmSign(listing),
    h(
      "div.what",
      {},
      h(
        "h3",
        {},
        `${machine} · ${label(name)}`,
        listing.first_cause && h("span.flag", {}, t("first_cause")),
      ),
      h("p", {}, sentence(detail)),
      h("small", {}, t(active ? "active_since" : "cleared_at", when(at))),
    ),
    h(
      "dl",
      {},
      fact("cause", sentence(cause)),
      fact("reaction", label(reaction)),
      fact("action", sentence(action)),
    ),
    h(
      "div.acts",
      {},
      acknowledge(listing),
      h("a.button", { href: `#/machines/${machine}` }, t("to_machine")),
      active && recordingOf(listing),
    ),
  );
}

function history() {
  const before = widgets.entered.get("before") ?? "";
  const page = watch(`alarms/history${before && `?before=${before}`}`, 2000);
  const row = (/** @type {AlarmChange} */ entry) => {
    const raised = entry.change === "raised";
    const user = userIn(entry.sender);
    return [
      when(entry.at),
      h("span.named", {}, raised && icon(priorityOf(entry)), t(entry.change)),
      `${entry.machine} · ${label(entry.name)}`,
      raised ? sentence(entry.detail) : user && [user, entry.detail].filter(Boolean).join(": "),
      raised && recordingOf(entry),
    ];
  };
  const turn = (/** @type {string} */ to, /** @type {string} */ text) =>
    h("button", { onclick: () => widgets.enter("before", to) }, text);
  return widgets.fetched(page, (/** @type {AlarmChange[]} */ entries) => [
    entries.length
      ? widgets.table([t("time"), t("event"), t("alarm"), t("detail"), ""], entries.map(row))
      : h("p.empty", {}, t("nothing_yet")),
    h(
      "div.below",
      {},
      before && turn("", t("newest")),
      entries.length >= 50 && turn(`${entries.at(-1)?.at}`, t("older")),
    ),
  ]);
}

function recordings() {
  const row = (/** @type {Recording} */ r) => [when(r.at), r.machine, label(r.cause), linkTo(r)];
  const rows = recorded().slice(0, MOST_RECORDINGS).map(row);
  if (!rows.length) return h("p.empty", {}, t("no_recordings"));
  return widgets.table([t("time"), t("machine"), t("cause"), ""], rows);
}
