// Talks to the bridge, and keeps its token.

/**
 * @typedef {string | number | null} Value
 * @typedef {{ name: string, topic: string, model: string, area: string | null }} Named
 * @typedef {Named & { bus: string, id: number, series: string }} Display
 * @typedef {Named & { displays: string[], columns: number | null }} Group
 * @typedef {{ name: string, switches_off: string[] }} Preset
 * @typedef {{ displays: Display[], groups: Group[], presets: Preset[] }} Site
 * @typedef {{ kind: string, since: string, message: string, displays?: string[] }} Problem
 * @typedef {{ topic?: string, name?: string, bus?: string }} Subject None of them for the bridge.
 * @typedef {Subject & { time: string, event: string, message: string }} Happening
 * @typedef {{ presence: string, warming_up: boolean, values: Record<string, Value>,
 *   phase: string | null, phase_since: string | null,
 *   remembered: string[], power_unknown: string | null, problems: Problem[] }} Report
 * @typedef {{ enabled: boolean, next: { preset: string, time: string } | null,
 *   error?: string }} Schedule
 * @typedef {{ name: string, error: string | null, load: number, exchanges: number,
 *   timeouts: number, refusals: number, noise_bytes: number }} Bus
 * @typedef {{ instance: string, version: string, time: number, generation: number,
 *   revision: number, events: number, broker_error: string | null, buses: Bus[],
 *   command_error: string | null, state_file_error: string | null,
 *   problems: { count: number, problems: (Subject & Problem)[] },
 *   presets: string[], schedule: Schedule | null, time_zone: string | null,
 *   devices: Record<string, Report> }} State
 * @typedef {{ type: string, label: string, place: string, read: boolean, write: boolean,
 *   ticks: boolean, min?: number, max?: number, unit?: string, seconds?: boolean,
 *   options?: string[] }} Property
 * @typedef {{ status: string, error?: string, failed?: Record<string, string> }} Result
 * @typedef {{ id: number, series: string | null, topic: string | null }} Found
 * @typedef {Result & { found?: Found[], lines?: string, warnings?: string[] }} Answer
 * @typedef {{ age_ms: number, kind: string, frame: string, display: string, meaning: string }} Line
 */

const TOKEN_KEY = "sicp2mqtt-token";
const READ_TIMEOUT_MS = 4000;

export class Unauthorized extends Error {}

/** Why something was not done, and which field of which change is to blame, if one is. */
export class Refusal extends Error {
  /**
   * @param {string} cause
   * @param {{ field?: string | null, change?: number | null, status?: number }} details
   */
  constructor(cause, { field = null, change = null, status = 0 } = {}) {
    super(cause, { cause });
    this.field = field;
    this.change = change;
    this.status = status;
  }
}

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
async function ask(path, options) {
  // No token has other characters, and a header could not carry them.
  if (/[^ -~]/.test(token)) throw new Unauthorized();
  const headers = token ? { Authorization: `Bearer ${token}` } : undefined;
  const response = await fetch(`api/${path}`, { ...options, headers });
  if (response.status === 401) throw new Unauthorized();
  if (!response.ok) throw await refusal(response);
  return response;
}

/** The bridge gives its reasons as plain text or JSON. A proxy's page of HTML is of no use here. */
async function refusal(/** @type {Response} */ response) {
  const { status, headers } = response;
  const is = (/** @type {string} */ type) => headers.get("content-type")?.startsWith(type);
  const details = is("application/json") ? await response.json() : {};
  const cause = is("text/plain") ? (await response.text()).trim() : details.cause;
  return new Refusal(cause || `the answer was HTTP ${status}`, { ...details, status });
}

/** @param {string} path */
export async function get(path) {
  return (await ask(path, { signal: AbortSignal.timeout(READ_TIMEOUT_MS) })).json();
}

/**
 * Has no time limit: a command may wait for a warm-up, and a scan takes minutes.
 * @param {string} path
 * @param {object} [payload]
 */
export async function post(path, payload) {
  const answer = await (await ask(path, { method: "POST", body: JSON.stringify(payload) })).json();
  document.dispatchEvent(new Event("commanded"));
  return answer;
}

/** @type {(error: unknown) => Result} */
export function noResult(error) {
  if (error instanceof Unauthorized) return { status: "no result", error: "the token is wrong" };
  return {
    status: "no result",
    error: error instanceof Refusal ? error.message : "lost the bridge",
  };
}

const device = (/** @type {string} */ topic) => `devices/${encodeURIComponent(topic)}`;

/** @type {() => Promise<Site>} */
export const site = () => get("site");

/** @type {(since: number) => Promise<State>} */
export const state = (since) => get(`state?since=${since}`);

/** @type {(bus: number) => Promise<Line[]>} */
export const trace = (bus) => get(`buses/${bus}/trace`);

/** @type {(topic: string) => Promise<{ properties: Record<string, Property> }>} */
export const describe = (topic) => get(device(topic));

/** @type {(since: number) => Promise<{ count: number, events: Happening[] }>} */
export const events = (since) => get(`events?since=${since}`);

/** @type {(topic: string, values: Record<string, Value>) => Promise<Result[]>} */
export const set = (topic, values) =>
  post(`${device(topic)}/set`, values).catch((error) => [noResult(error)]);

/** @type {(topic: string) => Promise<Result[]>} */
export const read = (topic) => post(`${device(topic)}/get`).catch((error) => [noResult(error)]);

/** @type {(action: string, fields?: object) => Promise<Answer>} */
export const request = (action, fields = {}) => post(`request/${action}`, fields).catch(noResult);

/** @param {string} [topic] A display or group. Without one, it is the whole site's. */
export async function backup(topic) {
  const response = await ask(topic ? `backup?topic=${encodeURIComponent(topic)}` : "backup", {});
  const name = response.headers.get("content-disposition")?.match(/filename="([^"]+)"/)?.[1];
  return new File([await response.blob()], name ?? "sicp2mqtt-backup.json");
}
