// Starts the panel, and chooses the page by the address's fragment.

import { h, mount, redraw } from "./dom.js";
import { connect, live } from "./live.js";
import { alarmsPage } from "./pages/alarms.js";
import { designPage } from "./pages/design.js";
import { diagnosticsPage } from "./pages/diagnostics.js";
import { logInPage } from "./pages/log_in.js";
import { machinePage } from "./pages/machine.js";
import { overviewPage } from "./pages/overview.js";
import { recordingPage } from "./pages/recording.js";
import { wearPage } from "./pages/wear.js";
import { shell } from "./shell.js";
import { machineOf } from "./status.js";
import { loadTexts, t } from "./texts.js";

/** @type {Map<string, (plant: Plant, which: string, more: string) => Child>} */
const PAGES = new Map([
  ["overview", overviewPage],
  ["alarms", alarmsPage],
  ["recording", recordingPage],
  ["wear", wearPage],
  ["design", designPage],
  ["diagnostics", diagnosticsPage],
]);

function view() {
  const { plant, user, needsLogIn, trouble } = live;
  if (!plant || !user) return needsLogIn ? logInPage() : h("p.waiting", {}, t(trouble));
  const [, name, which = "", more = ""] = location.hash.replace(/[^\w./-]/g, "").split("/");
  const machine = name === "machines" ? machineOf(which) : undefined;
  if (machine) return shell(plant, user, `machines/${which}`, machinePage(plant, machine), machine);
  const page = PAGES.has(name) ? name : "overview";
  return shell(plant, user, page, PAGES.get(page)?.(plant, which, more));
}

await loadTexts();
addEventListener("hashchange", redraw);
mount(document.body, view);
connect();
