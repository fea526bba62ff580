// What is round every page: Stop, the warning of stale data, and the way to the other pages.

import { request } from "./api.js";
import { h } from "./dom.js";
import { letGo } from "./hold.js";
import { icon } from "./icons.js";
import { live, stop } from "./live.js";
import { attempt, notice, tell } from "./notice.js";
import { alarmSign, listed, priorityOf, stateBadge, stateSign } from "./status.js";
import { LANGUAGES, chooseLanguage, label, language, nameOfLanguage, t } from "./texts.js";
import { blocking, button, enter, entered } from "./widgets.js";

const MENU = "menu";

/** @param {Plant} plant @param {User} user @param {string} page @param {Child} content
 * @param {Machine} [machine] */
export function shell(plant, user, page, content, machine) {
  const title = machine?.name ?? t(page);
  const open = entered.get(MENU) === "open";
  const toggle = { "aria-expanded": open, onclick: () => enter(MENU, open ? "" : "open") };
  const [worst] = listed();
  if (document.title !== `${title} · mekik`) document.title = `${title} · mekik`;
  return h(
    "div.shell",
    { key: language, class: live.trouble && "stale" },
    h(
      "header",
      {},
      h(
        "button.menu",
        { "aria-label": t("menu"), ...toggle },
        icon("menu"),
        worst && alarmSign(worst),
      ),
      h("h1", {}, title),
      h(
        "div.marks",
        {},
        machine && stateBadge(machine),
        plant.simulated && h("span.simulated", {}, t("simulated")),
      ),
      h(
        "div.stops",
        {},
        machine && stopButton(t("stop"), [machine], user),
        (!machine || plant.machines.length > 1) &&
          stopButton(t("stop_all"), plant.machines, user, machine),
      ),
    ),
    h("div.troubles", { role: "alert" }, banner()),
    h(
      "nav",
      { class: open && "open", "aria-label": t("menu") },
      links(plant, page),
      machine &&
        plant.machines.length > 1 &&
        stopButton(t("stop_all"), plant.machines, user, machine),
      footer(user),
    ),
    h("main", { key: page }, content),
    notice(),
  );
}

export const languages = () =>
  h(
    "div.choice",
    { role: "group", "aria-label": t("language") },
    LANGUAGES.map((code) => {
      const pressed = { "aria-pressed": code === language, onclick: () => chooseLanguage(code) };
      return h("button", { type: "button", lang: code, ...pressed }, nameOfLanguage(code));
    }),
  );

function banner() {
  if (!live.trouble || live.trouble === "connecting") return null;
  const text = h("span", {}, h("strong", {}, t(live.trouble)), " ", t("commands_off"));
  return h("p.trouble", {}, icon("high"), text);
}

/** It acts on the press and not on the release, so also under a second finger.
 * @param {string} text @param {Machine[]} machines @param {User} user @param {unknown} [lesser] */
function stopButton(text, machines, user, lesser) {
  const blocked = user.role === "viewer" ? t("only_viewing") : "";
  const act = () => {
    if (blocked) return tell(blocked);
    attempt(() => Promise.all(machines.map((machine) => stop(machine.name))));
    letGo();
  };
  const onclick = (/** @type {MouseEvent} */ event) => void (event.detail === 0 && act());
  const attributes = { ...blocking(blocked), title: t("stop_hint"), onpointerdown: act, onclick };
  return h("button.stop", { ...attributes, class: lesser && "lesser" }, icon("stop"), text);
}

/** @param {Plant} plant @param {string} present */
function links(plant, present) {
  /** @param {string} page @param {Child[]} content */
  const link = (page, ...content) => {
    const here = page === (present === "recording" ? "alarms" : present);
    const onclick = () => enter(MENU, "");
    return h("a", { href: `#/${page}`, "aria-current": here && "page", onclick }, content);
  };
  /** @param {string} page @param {Child} [more] */
  const named = (page, more) => link(page, icon(page), h("span", {}, t(page)), more);
  const machine = (/** @type {Machine} */ one) => {
    const lesser = listed(one.name).find((x) => x.active && priorityOf(x) !== "high");
    const name = h("span", {}, one.name);
    return link(`machines/${one.name}`, stateSign(one), name, lesser && alarmSign(lesser));
  };
  const alarms = listed();
  return h(
    "div.links",
    {},
    h("p.brand", {}, h("img", { src: "static/icon.svg", alt: "" }), "mekik"),
    named("overview"),
    h("div.machines", {}, plant.machines.map(machine)),
    named("alarms", alarms.length > 0 && h("b", {}, alarmSign(alarms[0]), alarms.length)),
    ["wear", "design", "diagnostics"].map((page) => named(page)),
  );
}

/** @param {User} user */
function footer(user) {
  const logOut = () => request("DELETE", "session").then(() => location.reload());
  return h(
    "footer",
    {},
    h(
      "p",
      {},
      h("strong", {}, live.needsLogIn ? user.name : t("demo")),
      label(user.role),
      h("small", {}, t(user.local ? "local_screen" : "remote_screen")),
    ),
    live.needsLogIn && button("button", "", logOut, t("log_out")),
    languages(),
  );
}
