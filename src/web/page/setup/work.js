// The work so far, which the server keeps, and the steps that add to it.

import * as api from "../api.js";
import { make } from "../dom.js";
import { button } from "../edit/fields.js";

/**
 * @typedef {{ url: string, username: string | null, base_topic: string, has_a_bridge: boolean,
 *   failure: string | null }} Broker
 * @typedef {{ port: string, baud: number, running: boolean, progress: number, found: number,
 *   warnings: string[], error: string | null }} Scan
 * @typedef {{ name: string, area: string | null, series: string }} Naming
 * @typedef {{ key: number, port: string, id: number, series: string[], in_standby: boolean,
 *   naming: Naming | null, topic: string | null, was_asked_about: boolean }} Found
 * @typedef {{ name: string, columns: number, displays: number[] }} Wall
 * @typedef {{ file: string, hand_over: string | null, needs_broker: boolean, broker: Broker | null,
 *   ports: { port: string, offered: boolean }[], ids: string, scans: Scan[], displays: Found[],
 *   walls: Wall[], saved: boolean }} Work
 * @typedef {{ parts: HTMLElement[], update?: () => void }} View `update` follows each change.
 */

/** @type {Work} */
export let work;
let stepsTaken = 0;

export async function refresh() {
  const before = stepsTaken;
  const fresh = await api.get("setup");
  // A step's answer that came meanwhile may be newer.
  if (before === stepsTaken) work = fresh;
}

/** @param {object} step */
export async function take(step) {
  work = await api.post("setup", step);
  stepsTaken += 1;
}

/** Menus are asked for one after the other, so that the last one asked for stays. */
let lastMenu = Promise.resolve(/** @type {string | undefined} */ (undefined));

/**
 * Closes the last menu, and opens this one. Tells why if it could not.
 * @param {{ key: number } | null} display
 */
export function showMenu(display) {
  const ask = () => api.post("setup", { show_menu: display?.key ?? null });
  lastMenu = lastMenu.then(ask).then(
    () => undefined,
    (error) => api.noResult(error).error,
  );
  return lastMenu;
}

export const isScanning = () => work.scans.some((scan) => scan.running);

/** The displays that the config will have. */
export const named = () =>
  work.displays.flatMap(({ key, topic, naming }) => (naming ? { key, topic, ...naming } : []));

/** @type {(...words: (string | Node)[]) => HTMLElement} */
export const lead = (...words) => make("p", { className: "lead" }, ...words);

/** @type {(...buttons: HTMLElement[]) => HTMLElement} */
export const foot = (...buttons) => make("div", { className: "foot" }, ...buttons);

/** @type {(label: string, go: () => unknown) => HTMLButtonElement} */
export const onward = (label, go) => button(label, go, { className: "primary" });
