import { watch } from "../api.js";
import { h } from "../dom.js";
import { drawing, readoutsOf } from "../drawings/index.js";
import {
  alarmSign,
  doing,
  listed,
  readouts,
  splitPart,
  stateBadge,
  wearSummary,
} from "../status.js";
import { UNKNOWN } from "../figures.js";
import { live } from "../live.js";
import { label, t } from "../texts.js";

/** @param {Plant} plant @returns {Child} */
export function overviewPage(plant) {
  /** @type {Part[]} */
  const parts = watch("wear", 10_000).data ?? [];
  const nearest = (/** @type {Machine} */ m) => parts.find((part) => splitPart(part)[0] === m.name);
  return h(
    "div.overview",
    {},
    plant.machines.map((machine) => tile(machine, nearest(machine))),
  );
}

/** @param {Machine} machine @param {Part} [part] */
function tile(machine, part) {
  const [alarm] = listed(machine.name);
  return h(
    "a.card.tile",
    { href: `#/machines/${machine.name}` },
    h(
      "div.head",
      {},
      h("h2", {}, machine.name, h("small", {}, machine.location || label(machine.kind))),
      stateBadge(machine),
    ),
    h("div.glance", {}, drawing(machine, true), readouts(machine, readoutsOf(machine).slice(0, 2))),
    h("p.doing.value", {}, doing(machine)),
    alarm
      ? h("p.first", {}, alarmSign(alarm), h("strong", {}, label(alarm.name)))
      : h("p.first.quiet.value", {}, live.trouble ? UNKNOWN : t("no_alarm")),
    part ? wearSummary(part, label(splitPart(part)[1])) : h("span.wear"),
  );
}
