// Requests to the JSON API. What they throw has the reason, for a person, as its message.

import { redraw } from "./dom.js";
import { t } from "./texts.js";

const PATIENCE_MS = 70_000;
const RETRY_MS = 3000;

/** @param {string} method @param {string} path @param {unknown} [body] @returns {Promise<any>} */
export async function request(method, path, body, patienceMs = PATIENCE_MS) {
  let response, content;
  try {
    response = await fetch(`api/${path}`, {
      method,
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(body),
      signal: AbortSignal.timeout(patienceMs),
    });
    content = await response.json();
  } catch {
    throw new Error(t("no_answer"));
  }
  if (!response.ok) throw new Error(content.error);
  return content;
}

/** @typedef {{ data: any, error: string, due: number, usedAt: number }} Resource */
/** @type {Map<string, Resource>} */
const resources = new Map();
let fetching = false;

/** @param {boolean} allowed */
export function allowFetching(allowed) {
  fetching = allowed;
}

/**
 * Give what is known of a path, and fetch it again once that is older than `everyMs`.
 * @param {string} path @returns {{ data: any, error: string }}
 */
export function watch(path, everyMs = Infinity) {
  const now = performance.now();
  const resource = resources.get(path) ?? { data: undefined, error: "", due: 0, usedAt: now };
  resources.set(path, resource);
  resource.usedAt = now;
  if (fetching && now >= resource.due) {
    resource.due = Infinity;
    request("GET", path)
      .then(
        (data) => Object.assign(resource, { data, error: "", due: now + everyMs }),
        (error) => Object.assign(resource, { error: error.message, due: now + RETRY_MS }),
      )
      .then(redraw);
    for (const [key, { usedAt }] of resources) if (now - usedAt > 60_000) resources.delete(key);
  }
  return resource;
}

/** Have all paths that start so fetched again. @param {string} start */
export function refresh(start) {
  for (const [path, resource] of resources) if (path.startsWith(start)) resource.due = 0;
  redraw();
}
