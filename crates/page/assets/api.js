// Requests to the server. One that fails throws its refusal, which `problem` shows.

const token = new URLSearchParams(location.search).get("token") ?? "";
const LOST = { error: { en: "protosniff does not answer.", zh: "protosniff 没有响应。" }, next: { en: "look at its window", zh: "请查看其窗口" } };

/** @typedef {Record<string, string | number | boolean | null | undefined>} Query */

/**
 * An address that works in a link or a frame too.
 * @type {(route: string, query?: Query) => string}
 */
export function url(route, query = {}) {
  const given = Object.entries({ ...query, token }).filter(([, value]) => value !== undefined && value !== null && value !== "");
  return `/api/${route}?${new URLSearchParams(given.map(([key, value]) => [key, String(value)]))}`;
}

/** @type {(route: string, query: Query, request: RequestInit) => Promise<any>} */
async function send(route, query, request) {
  const response = await fetch(url(route, query), request).catch(() => Promise.reject(LOST));
  const body = await response.json().catch(() => Promise.reject(LOST));
  return response.ok ? body : Promise.reject({ ...body, status: response.status });
}

/** @type {(route: string, query?: Query, signal?: AbortSignal) => Promise<any>} */
export const get = (route, query = {}, signal) => send(route, query, { signal: signal ?? null });

/** @type {(route: string, body?: object) => Promise<any>} */
export const post = (route, body = {}) =>
  send(route, {}, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });

/** @type {(route: string, query: Query, file: Blob) => Promise<any>} */
export const upload = (route, query, file) => send(route, query, { method: "PUT", body: file });
