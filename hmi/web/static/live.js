// The live connection: it brings the state, takes commands, and mends itself.

import { allowFetching, refresh, request } from "./api.js";
import { redraw } from "./dom.js";
import { tell } from "./notice.js";
import { speakOf, t } from "./texts.js";

const STALE_S = 0.7;
const GIVE_UP_S = 3;
const RETRY_MS = 500;
const STOP_ANSWER_MS = 200;
const DRIFT = 0.001; // seconds a second that two clocks may differ by

export const live = {
  /** @type {User | null} */
  user: null,
  needsLogIn: false,
  /** @type {Plant | null} */
  plant: null,
  /** Without the control process, it keeps the last values. @type {State | null} */
  state: null,
  /** Why the values cannot be trusted, as the key of a text. Empty while they can. */
  trouble: "connecting",
  /** Called for each state, and for each change of `trouble`. @type {(() => void)[]} */
  listeners: [],
};

/** @type {WebSocket | null} */
let socket = null;
/** @type {Map<number, { resolve: (id: number) => void, reject: (error: Error) => void }>} */
const pending = new Map();
let lastId = 0;
let attempt = 0;
let heardAt = 0;
let pressedAt = 0;
/** The server's clock less ours, by the state that came soonest. */
let offsetS = -Infinity;
/** @type {State | null} */
let latest = null;

const now = () => performance.now() / 1000;

/** Start afresh: find out who is logged in, and open the connection. */
export async function connect() {
  drop();
  const mine = ++attempt;
  try {
    const session = await request("GET", "session", undefined, GIVE_UP_S * 1000);
    const plant = session.user && (await request("GET", "plant", undefined, GIVE_UP_S * 2000));
    if (mine !== attempt) return;
    if (plant && live.plant && plant.version !== live.plant.version) location.reload();
    if (JSON.stringify(plant) !== JSON.stringify(live.plant)) live.state = null;
    if (live.user && !session.user) tell(t("session_ended"));
    Object.assign(live, { user: session.user, needsLogIn: session.needs_log_in, plant });
    if (plant) open(plant);
    else live.trouble = "connecting";
    redraw();
  } catch {
    if (mine === attempt) reconnect();
  }
}

/** Resolves to the accepted command's number.
 * @param {string} command @param {Record<string, Value>} given @returns {Promise<number>} */
export function send(command, given = {}, at = now()) {
  if (!latest || !socket) return Promise.reject(new Error(t("lost")));
  const id = ++lastId;
  socket.send(JSON.stringify({ id, command, arguments: given, sent_at_s: at + offsetS }));
  return new Promise((resolve, reject) => pending.set(id, { resolve, reject }));
}

/** Send what was just pressed. It bears the time of the press, so that one which had to wait for
 * a hanging browser is refused. @param {string} command @param {Record<string, Value>} given */
export const sendPressed = (command, given) => send(command, given, pressedAt);

/** Stop is always tried. Unless it is accepted at once, it also goes by a connection of its own.
 * @param {string} machine */
export async function stop(machine) {
  const command = `${machine}.stop`;
  const overdue = new Promise((resolve) => setTimeout(resolve, STOP_ANSWER_MS));
  const accepted = await Promise.race([send(command).catch(() => 0), overdue]);
  if (!accepted) await request("POST", "commands", { command }, GIVE_UP_S * 1000);
}

/** @param {Plant} plant */
function open(plant) {
  speakOf(plant);
  refresh("");
  socket = new WebSocket(new URL("api/live", location.href).href.replace(/^http/, "ws"));
  socket.onmessage = (event) => take(JSON.parse(event.data));
  socket.onclose = reconnect;
  heardAt = now();
}

/** @param {{ state?: State, id: number, command_id: number, error?: string }} message */
function take({ state, id, command_id, error }) {
  if (!state) {
    if (error) pending.get(id)?.reject(new Error(error));
    else pending.get(id)?.resolve(command_id);
    pending.delete(id);
    return;
  }
  offsetS = Math.max(state.time_s - now(), offsetS - DRIFT * (now() - heardAt));
  heardAt = now();
  latest = state;
  const { alarms, at } = state;
  live.state = state.control_up ? state : { ...(live.state ?? state), alarms, at };
  judge(true);
}

/** @param {boolean} news */
function judge(news) {
  let trouble = live.trouble === "connecting" && !live.state && socket ? "connecting" : "lost";
  if (latest) {
    const stale = now() + offsetS - latest.time_s > STALE_S;
    trouble = stale ? "stale" : latest.control_up ? "" : "control_down";
  }
  if (!news && trouble === live.trouble) return;
  live.trouble = trouble;
  allowFetching(trouble === "" || trouble === "control_down");
  for (const listener of live.listeners) listener();
  redraw();
}

function drop() {
  if (socket) {
    socket.onmessage = socket.onclose = null;
    socket.close();
  }
  [socket, latest, offsetS] = [null, null, -Infinity];
  for (const { reject } of pending.values()) reject(new Error(t("unanswered")));
  pending.clear();
}

function reconnect() {
  drop();
  judge(false);
  const mine = ++attempt;
  setTimeout(() => mine === attempt && connect(), RETRY_MS);
}

setInterval(() => {
  if (socket && now() - heardAt > GIVE_UP_S) reconnect();
  else if (socket) judge(false);
}, 100);
addEventListener("offline", () => live.user?.local || reconnect());
for (const sort of ["click", "pointerdown", "keydown"]) {
  addEventListener(sort, (event) => (pressedAt = event.timeStamp / 1000), { capture: true });
}
