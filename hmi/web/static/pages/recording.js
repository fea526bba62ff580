// The plot of a recording: each signal over its whole length, and close round the cause.

import { watch } from "../api.js";
import { extent, plot } from "../chart.js";
import { h } from "../dom.js";
import { brief, when } from "../figures.js";
import { icon } from "../icons.js";
import { heading, label, sentence, t } from "../texts.js";
import { fetched } from "../widgets.js";

const CLOSE_S = 1;

/** @param {Plant} _ @param {string} file @param {string} machine @returns {Child} */
export function recordingPage(_, file, machine) {
  /** @type {Recording | undefined} */
  const filed = watch("recordings", 10_000).data?.find(
    (/** @type {Recording} */ r) => r.file === file,
  );
  const found = watch(`recordings/${file}/plot${machine && `?machine=${machine}`}`);
  return h(
    "section.card.recording",
    {},
    h(
      "div.head",
      {},
      h(
        "h3",
        {},
        filed && `${filed.machine} · ${label(filed.cause)}`,
        h("small", {}, filed && when(filed.at), found.data && ` · ${sentence(found.data.detail)}`),
      ),
      h("a.button", { href: "#/alarms" }, t("back")),
      h(
        "a.button",
        { href: `api/recordings/${file}`, download: file },
        icon("download"),
        t("file"),
      ),
    ),
    fetched(found, ({ times_s, signals }) =>
      Object.entries(signals).map(([name, values]) => curves(name, times_s, values)),
    ),
    h("p.quiet", {}, t("recording_hint")),
  );
}

/** @param {string} full @param {number[]} x @param {any[]} values */
function curves(full, x, values) {
  const [machine, ...rest] = full.split(".");
  const name = rest.join(".");
  const title = `${machine} · ${heading(name)}`;
  /** @param {number} reach @returns {Chart} */
  const chart = (reach) => {
    const words = [...new Set(values.filter((value) => typeof value === "string"))];
    const y = words.length ? values.map((value) => words.indexOf(value)) : values;
    const within = (/** @type {number} */ index) => Math.abs(x[index]) <= reach;
    return {
      lines: [{ x, y, style: "steps" }],
      x: extent(
        x.filter((_, index) => within(index)),
        0,
      ),
      y: words.length
        ? [-0.5, words.length - 0.5]
        : extent(
            y.filter((_, i) => within(i)),
            0.1,
          ),
      words: words.length ? words.map((word) => label(word, "state")) : undefined,
      marks: [[0, ""]],
      xText: (at) => t("seconds", brief(at)),
      xTicks: reach === CLOSE_S ? () => [-CLOSE_S / 2, 0, CLOSE_S / 2] : undefined,
      left: 116,
    };
  };
  return h(
    "figure",
    {},
    h("figcaption", {}, title),
    [Infinity, CLOSE_S].map((reach) => plot(title, () => chart(reach), [values])),
  );
}
