// How punctual the cycle is, how full the buses are, and which nodes answer.

import { h } from "../dom.js";
import { brief, fixed } from "../figures.js";
import { icon } from "../icons.js";
import { live } from "../live.js";
import { label, sentence, t } from "../texts.js";
import { trend } from "../trends.js";
import { bar, card, readout } from "../widgets.js";

/** @param {Plant} plant @returns {Child} */
export function diagnosticsPage(plant) {
  const { state } = live;
  if (!state?.cycle) return h("p.empty", {}, t("loading"));
  const buses = Object.entries(plant.buses).map(([name, bus]) =>
    busCard(name, bus, state.buses[name]),
  );
  return h(
    "div.diagnostics.value",
    {},
    cycleCard(plant, state.cycle),
    plant.simulated && h("p.quiet", {}, t("twin_timing")),
    h("div.buses", {}, buses),
    h("p.quiet", {}, t("load_hint"), ` mekik ${plant.version}`),
  );
}

/** @param {Plant} plant @param {Timing} timing */
function cycleCard(
  { cycle_s, lateness_bounds_s },
  { cycles, missed, lateness_s, worst_s, counts },
) {
  const ms = (/** @type {number} */ seconds) => brief(1000 * seconds, 3);
  const bucket = (/** @type {number} */ count, /** @type {number} */ index) => {
    const bound = lateness_bounds_s[index];
    return [
      h("span", {}, bound ? `< ${ms(bound)} ms` : `≥ ${ms(lateness_bounds_s[index - 1])} ms`),
      bar(count / cycles),
      h("b", {}, t("percent", fixed((100 * count) / cycles, 2))),
    ];
  };
  return card(
    t("cycle"),
    h(
      "dl.readouts",
      {},
      readout(t("cycle_time"), ms(cycle_s), "ms"),
      readout(t("mean_lateness"), fixed((1000 * lateness_s) / cycles, 3), "ms"),
      readout(t("worst_lateness"), fixed(1000 * worst_s, 1), "ms"),
      readout(
        t("missed", missed, cycles + missed),
        fixed((100 * missed) / (cycles + missed), 2),
        "%",
      ),
    ),
    h(
      "div.lateness",
      {},
      h(
        "figure",
        {},
        h("figcaption", {}, t("lateness_trend")),
        trend(t("lateness_trend"), [0, 0.1], meanMs),
      ),
      h(
        "figure",
        {},
        h("figcaption", {}, t("lateness_spread")),
        h("div.spread", {}, counts.map(bucket)),
      ),
    ),
  );
}

/** @param {State} state @param {State} before */
function meanMs({ cycle: now }, { cycle: then }) {
  if (!now || !then || now.cycles <= then.cycles) return null;
  return (1000 * (now.lateness_s - then.lateness_s)) / (now.cycles - then.cycles);
}

/** @param {string} name @param {Plant["buses"][""]} bus @param {Bus} health */
function busCard(name, { bitrate, devices }, { load, error_frames, nodes }) {
  const row = (/** @type {Bus["nodes"][0]} */ { node_id, online, trouble }) => {
    const device = devices.find((one) => one.node_id === node_id);
    const sign = online ? (trouble ? "medium" : "tick") : trouble ? "high" : "changing";
    return h(
      "li",
      {},
      h("b", {}, node_id),
      h("span", {}, device && `${device.machine} · ${deviceName(device.name)}`),
      h("span.named", {}, icon(sign), t(online ? "online" : "offline")),
      trouble && h("small", {}, sentence(trouble)),
    );
  };
  return h(
    "section.card.bus",
    { "aria-label": name },
    h("h3", {}, name, h("small", {}, t("bus_facts", brief(bitrate / 1000), error_frames))),
    h(
      "div.spread",
      {},
      h("span", {}, t("bus_load")),
      bar(load),
      h("b", {}, t("percent", fixed(100 * load, 0))),
    ),
    h("ul.nodes", {}, [...nodes].sort((a, b) => a.node_id - b.node_id).map(row)),
  );
}

/** Of a key such as `linear.x.drive`, the last two words tell enough. @param {string} key */
const deviceName = (key) => label(key.split(".").slice(-2).join("."));
