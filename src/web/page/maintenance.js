// Reloads the config, and downloads backups.

import * as api from "./api.js";
import { byId, make, onPress, setText } from "./dom.js";

/** How long good news stays. Bad news stays until it is dismissed. */
const GOOD_NEWS_MS = 6000;

let dismissal = 0;

/** @type {(tone: string, text: string) => void} */
export function announce(tone, text) {
  clearTimeout(dismissal);
  byId("notice").hidden = false;
  byId("notice").dataset.tone = tone;
  setText(byId("notice-text"), text);
  if (tone === "good") dismissal = setTimeout(dismiss, GOOD_NEWS_MS);
}

function dismiss() {
  byId("notice").hidden = true;
}

/** Another config is in force, so a complaint about the one before is out of date. */
export function dismissComplaint() {
  if (byId("notice").dataset.tone === "bad") dismiss();
}

/**
 * Fetched rather than linked to, since a link cannot carry the token.
 * @param {(tone: string, text: string) => void} tell
 * @param {string} [topic]
 */
export async function downloadBackup(tell, topic) {
  try {
    const file = await api.backup(topic);
    const href = URL.createObjectURL(file);
    make("a", { href, download: file.name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
    tell("good", `The backup is in your downloads, as ${file.name}.`);
  } catch (error) {
    tell("bad", `There is no backup: ${api.noResult(error).error}`);
  }
}

async function reload() {
  const { status, error } = await api.request("reload");
  if (!error) announce("good", "The config is reloaded.");
  else if (status !== "invalid") announce("bad", `The reload failed: ${error}`);
  else announce("bad", `The config has a mistake, so the old one stays in force.\n${error}`);
}

byId("notice-close").onclick = dismiss;
onPress(byId("reload"), reload);
onPress(byId("backup"), () => downloadBackup(announce));
