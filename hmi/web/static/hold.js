// Hold-to-run. Whatever goes wrong here, the move expires in the control process.

import { redraw } from "./dom.js";
import { live, send, sendPressed } from "./live.js";
import { tell } from "./notice.js";

const RENEWALS_A_HOLD = 4;

/** @type {{ key: string, machine: string, timer?: number } | null} */
let held = null;

/** @param {string} key */
export const isHeld = (key) => held?.key === key;
export const heldMachine = () => held?.machine;

/**
 * Give the event handlers of a button that runs a command for as long as it is pressed.
 * @param {string} key Names the button. @param {Machine} machine @param {string} command
 * @param {() => Record<string, Value> | null} prepare Gives the arguments, or null for "not now".
 * @returns {Attributes}
 */
export function holding(key, machine, command, prepare) {
  const press = () => {
    const given = held ? null : prepare();
    if (given) start(key, machine, command, given);
  };
  const lift = () => isHeld(key) && letGo();
  const isPressKey = (/** @type {KeyboardEvent} */ event) => [" ", "Enter"].includes(event.key);
  return {
    /** @param {PointerEvent} event */
    onpointerdown(event) {
      // A finger that slides off must count as lifted.
      /** @type {Element} */ (event.target).releasePointerCapture(event.pointerId);
      if (event.button === 0) press();
    },
    /** @param {KeyboardEvent} event */
    onkeydown: (event) => void (isPressKey(event) && !event.repeat && press()),
    /** @param {Event} event */
    oncontextmenu: (event) => event.preventDefault(),
    /** While another mouse button is down, this is all that tells of the release.
     * @param {PointerEvent} event */
    onpointermove: (event) => void (event.button === 0 && lift()),
    onpointerup: () => void lift(),
    onpointerleave: () => void lift(),
    onpointercancel: () => void lift(),
    onkeyup: () => void lift(),
    onblur: () => void lift(),
  };
}

export function letGo() {
  if (!held) return;
  clearInterval(held.timer);
  send(`${held.machine}.let_go`).catch(() => {}); // it may have ended by itself
  held = null;
  redraw();
}

/** @param {string} key @param {Machine} machine @param {string} command
 * @param {Record<string, Value>} given */
async function start(key, { name, hold_ms }, command, given) {
  /** @type {NonNullable<typeof held>} */
  const mine = (held = { key, machine: name });
  const end = () => held === mine && letGo();
  tell("");
  try {
    const command_id = await sendPressed(`${name}.${command}`, given);
    const renew = () => {
      // A button that has left the page can no longer tell that it was released.
      const there = document.querySelector(`[data-hold="${CSS.escape(key)}"]`);
      if (there) send(`${name}.renew`, { command_id }).catch(end);
      else end();
    };
    if (held !== mine) return;
    mine.timer = setInterval(renew, hold_ms / RENEWALS_A_HOLD);
    renew();
  } catch (error) {
    end();
    tell(error);
  }
}

for (const event of ["blur", "pagehide", "hashchange"]) addEventListener(event, letGo);
document.addEventListener("visibilitychange", letGo);
live.listeners.push(() => live.trouble && letGo());
