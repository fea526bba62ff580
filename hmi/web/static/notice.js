// The line at the foot of the screen that tells why something was refused, or that it was done.

import { h, redraw } from "./dom.js";
import { icon } from "./icons.js";
import { sentence } from "./texts.js";

const SHOWN_MS = 8000;

let text = "";
let good = false;
let timer = 0;

/** An empty text takes the last one away. @param {unknown} what */
export function tell(what, isGood = false) {
  [text, good] = [what instanceof Error ? what.message : String(what), isGood];
  clearTimeout(timer);
  if (text) timer = setTimeout(() => tell(""), SHOWN_MS);
  redraw();
}

/** Do something, and tell if it is refused. @param {() => Promise<unknown>} action */
export async function attempt(action) {
  tell("");
  await action().catch(tell);
}

export const notice = () =>
  h(
    "div.notices",
    { role: "alert" },
    text && h("p.notice", {}, icon(good ? "tick" : "barred"), sentence(text)),
  );
