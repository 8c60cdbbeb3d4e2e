// A button for each preset, and the schedule: what comes next, and its pause.

/** @import { Display, Group, Preset, Result, Schedule, State } from "./api.js" */
import * as api from "./api.js";
import { byId, counted, make, onPress, say, setText, someOf } from "./dom.js";
import { clock, day, distance } from "./time.js";

/** @type {Map<string, Display | Group>} */
let devices = new Map();
let presetsShown = "";
let isEnabled = true;
/** Counts presses, so that a slow preset's result does not replace a later one's. */
let presses = 0;

const result = byId("preset-result");
const question = byId("preset-question");

/** @type {(isConfirmed: boolean) => void} Ends the question that is open, if one is. */
let answer = () => {};

byId("preset-confirm").onclick = () => answer(true);
byId("preset-cancel").onclick = () => answer(false);
question.onkeydown = (/** @type {KeyboardEvent} */ { key }) => {
  if (key === "Escape") answer(false);
};

onPress(byId("schedule-switch"), async () => {
  const verb = isEnabled ? "paused" : "resumed";
  const { error } = await api.request("schedule", { enabled: !isEnabled });
  if (error) say(result, "bad", `The schedule is not ${verb}: ${error}`);
});

/**
 * @param {State} state
 * @param {{ devices: Map<string, Display | Group>, presets: Preset[] }} site
 */
export function showPresets({ schedule, time_zone: zone }, site) {
  const { presets } = site;
  devices = site.devices;
  byId("presets").hidden = presets.length === 0;
  if (presetsShown !== JSON.stringify(presets)) {
    presetsShown = JSON.stringify(presets);
    answer(false);
    byId("preset-buttons").replaceChildren(...presets.map(presetButton));
  }
  byId("schedule").hidden = !schedule;
  setText(byId("schedule-zone"), zone ? `Time zone: ${zone}` : "");
  if (schedule) showSchedule(schedule);
}

/** @param {Preset} preset */
function presetButton(preset) {
  const { name } = preset;
  const button = make("button", {}, name);
  onPress(button, async () => {
    answer(false);
    if (preset.switches_off.length > 0 && !(await confirmed(preset, button))) return;
    const press = ++presses;
    say(result, "idle", `Applying ${name}…`);
    const verdict = await api.request("preset", { name });
    if (press !== presses) return;
    if (verdict.status === "superseded") say(result, "idle", `Newer values overtook ${name}.`);
    else say(result, verdict.error ? "bad" : "good", outcome(name, verdict));
  });
  return button;
}

/**
 * Asks before displays go dark. The focus is on Cancel, so that a key pressed twice does no harm.
 * @type {(preset: Preset, button: HTMLElement) => Promise<boolean>}
 */
function confirmed({ name, switches_off }, button) {
  const names = switches_off.map((topic) => devices.get(topic)?.name ?? topic);
  const warning = `${name} switches off ${counted(names.length, "display")}: ${someOf(names, 3)}.`;
  setText(byId("preset-warning"), warning);
  question.hidden = false;
  byId("preset-cancel").focus();
  return new Promise((resolve) => {
    answer = (isConfirmed) => {
      if (question.contains(document.activeElement)) button.focus();
      question.hidden = true;
      resolve(isConfirmed);
    };
  });
}

/** @type {(name: string, result: Result) => string} */
function outcome(name, { status, error, failed = {} }) {
  if (!error) return `${name} is applied.`;
  if (status !== "partial") return `${name} failed: ${error}`;
  const failures = Object.entries(failed).map(
    ([topic, how]) => `${devices.get(topic)?.name ?? topic} (${how})`,
  );
  return `${name} is applied, except to ${someOf(failures)}.`;
}

/** @param {Schedule} schedule */
function showSchedule({ enabled, next, error }) {
  isEnabled = enabled;
  setText(byId("schedule-switch"), enabled ? "Pause schedule" : "Resume schedule");
  if (!enabled) {
    say(byId("schedule-next"), "warn", "The schedule is paused");
  } else if (error) {
    say(byId("schedule-next"), "bad", `The schedule is not running: ${error}`);
  } else if (next) {
    const when = `${day(next.time)} at ${clock(next.time)}`;
    const wait = distance(next.time) || "under a minute";
    say(byId("schedule-next"), "idle", `Next: ${next.preset}, ${when} (in ${wait})`);
  } else {
    say(byId("schedule-next"), "warn", "Nothing is coming up");
  }
}
