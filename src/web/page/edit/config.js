// Reads the config file as the bridge describes it, and sends it changes.

import { get, post } from "../api.js";

export { Refusal } from "../api.js";

/**
 * Things refer to each other by name.
 * @typedef {{ name: string, model: string, sources: string[], alike: string[] }} Series
 * @typedef {{ name: string, port: string, baud: number, broadcast: boolean }} Bus
 * @typedef {{ name: string, topic: string, area: string | null }} Device
 * @typedef {Device & { bus: string, id: number, series: string,
 *   sources: Record<string, string> }} Display
 * @typedef {Device & { displays: string[], columns: number | null, stagger: string | null }} Group
 * @typedef {Record<string, string | number | boolean>} Values
 * @typedef {{ name: string, set: Record<string, Values> }} Preset
 * @typedef {{ preset: string, at: string, days: string[], dates: string[], except: string[],
 *   catch_up: boolean }} Entry
 * @typedef {{ revision: string, edit: boolean, unwritable: string | null, invalid: string | null,
 *   can_undo: boolean, series: Series[], buses: Bus[], displays: Display[], groups: Group[],
 *   presets: Preset[], schedule: Entry[],
 *   week: { date: string, at: string, preset: string }[] }} Config
 * @typedef {{ change: string } & Record<string, unknown>} Change
 */

/** @type {Config | null} */
let config = null;

/** @param {Config} newer */
function keep(newer) {
  config = newer;
  document.dispatchEvent(new Event("configured"));
  return newer;
}

export const latest = () => config;

export const load = async () => keep(await get("config"));

/**
 * Makes all of the changes or none. It throws a Refusal, also if the file is of another revision.
 * @param {Change[]} changes
 */
export async function change(changes, revision = config?.revision) {
  return keep(await post("config/changes", { revision, changes }));
}

export async function undo(revision = config?.revision) {
  return keep(await post("config/undo", { revision }));
}
