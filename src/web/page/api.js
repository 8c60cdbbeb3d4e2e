// Talks to the bridge, and keeps its token.

/**
 * @typedef {string | number | null} Value
 * @typedef {{ name: string, topic: string, model: string, area: string | null }} Named
 * @typedef {Named & { bus: string, id: number, series: string }} Display
 * @typedef {Named & { displays: string[], columns: number | null }} Group
 * @typedef {{ displays: Display[], groups: Group[] }} Site
 * @typedef {{ presence: string, warming_up: boolean, values: Record<string, Value> }} Report
 * @typedef {{ name: string, error: string | null, load: number, exchanges: number,
 *   timeouts: number, refusals: number, noise_bytes: number }} Bus
 * @typedef {{ instance: string, version: string, revision: number, broker_error: string | null,
 *   buses: Bus[], devices: Record<string, Report> }} State
 * @typedef {{ type: string, label: string, place: string, read: boolean, write: boolean,
 *   ticks: boolean, min?: number, max?: number, unit?: string, seconds?: boolean,
 *   options?: string[] }} Property
 * @typedef {{ status: string, error?: string, failed?: Record<string, string> }} Result
 * @typedef {{ age_ms: number, kind: string, frame: string, display: string, meaning: string }} Line
 */

const TOKEN_KEY = "sicp2mqtt-token";
const READ_TIMEOUT_MS = 4000;

export class Unauthorized extends Error {}

let token = "";
try {
  token = localStorage.getItem(TOKEN_KEY) ?? "";
} catch {
  // Storage is switched off, so the token lasts as long as the page.
}

/** @param {string} given */
export function keepToken(given) {
  token = given;
  try {
    localStorage.setItem(TOKEN_KEY, given);
  } catch {
    // As above.
  }
}

export function hasToken() {
  return token !== "";
}

/**
 * @param {string} path
 * @param {RequestInit} options
 */
async function call(path, options = { signal: AbortSignal.timeout(READ_TIMEOUT_MS) }) {
  // No token has other characters, and a header could not carry them.
  if (/[^ -~]/.test(token)) throw new Unauthorized();
  const headers = token ? { Authorization: `Bearer ${token}` } : undefined;
  const response = await fetch(`api/${path}`, { ...options, headers });
  if (response.status === 401) throw new Unauthorized();
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

const device = (/** @type {string} */ topic) => `devices/${encodeURIComponent(topic)}`;

/** @type {() => Promise<Site>} */
export const site = () => call("site");

/** @type {(since: number) => Promise<State>} */
export const state = (since) => call(`state?since=${since}`);

/** @type {(bus: number) => Promise<Line[]>} */
export const trace = (bus) => call(`buses/${bus}/trace`);

/** @type {(topic: string) => Promise<{ properties: Record<string, Property> }>} */
export const describe = (topic) => call(device(topic));

/** @type {(topic: string, values: Record<string, Value>) => Promise<Result[]>} */
export const set = (topic, values) =>
  call(`${device(topic)}/set`, { method: "POST", body: JSON.stringify(values) });

/** @type {(topic: string) => Promise<Result[]>} */
export const read = (topic) => call(`${device(topic)}/get`, { method: "POST" });
