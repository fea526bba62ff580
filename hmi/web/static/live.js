// The live connection: it brings the state, takes commands, and mends itself.

import { Refusal, allowFetching, refresh, request } from "./api.js";
import { redraw } from "./dom.js";
import { speakOf, t } from "./texts.js";

const STALE_S = 0.7;
const GIVE_UP_S = 3;
const RETRY_MS = 500;
const DRIFT = 0.001; // seconds a second that two clocks may differ by

export const live = {
  /** @type {User | null} */
  user: null,
  needsLogIn: false,
  /** @type {Plant | null} */
  plant: null,
  /** The last one with values. @type {State | null} */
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
export function send(command, given = {}) {
  if (!latest || !socket) return Promise.reject(new Refusal(t("lost")));
  const id = ++lastId;
  socket.send(JSON.stringify({ id, command, arguments: given, sent_at_s: now() + offsetS }));
  return new Promise((resolve, reject) => pending.set(id, { resolve, reject }));
}

/** Stop is tried even when nothing else is, and then both ways. @param {string} machine */
export async function stop(machine) {
  const command = `${machine}.stop`;
  const ways = [send(command)];
  if (live.trouble) ways.push(request("POST", "commands", { command }, GIVE_UP_S * 1000));
  await Promise.any(ways).catch((failure) => Promise.reject(failure.errors.at(-1)));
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
    if (error) pending.get(id)?.reject(new Refusal(error));
    else pending.get(id)?.resolve(command_id);
    pending.delete(id);
    return;
  }
  offsetS = Math.max(state.time_s - now(), offsetS - DRIFT * (now() - heardAt));
  heardAt = now();
  latest = state;
  if (state.control_up) live.state = state;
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
  for (const { reject } of pending.values()) reject(new Refusal(t("unanswered")));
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
