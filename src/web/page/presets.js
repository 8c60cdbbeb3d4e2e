// A button for each preset, and the schedule: what comes next, and its pause.

/** @import { Display, Group, Result, Schedule, State } from "./api.js" */
import * as api from "./api.js";
import { byId, make, onPress, say, setText, someOf } from "./dom.js";
import { clock, day, distance } from "./time.js";

/** @type {Map<string, Display | Group>} */
let devices = new Map();
let namesShown = "";
let isEnabled = true;
/** Counts presses, so that a slow preset's result does not replace a later one's. */
let presses = 0;

const result = byId("preset-result");

onPress(byId("schedule-switch"), async () => {
  const verb = isEnabled ? "paused" : "resumed";
  const { error } = await api.request("schedule", { enabled: !isEnabled });
  if (error) say(result, "bad", `The schedule is not ${verb}: ${error}`);
});

/**
 * @param {State} state
 * @param {Map<string, Display | Group>} configured
 */
export function showPresets({ presets, schedule, time_zone: zone }, configured) {
  devices = configured;
  byId("presets").hidden = presets.length === 0;
  if (namesShown !== JSON.stringify(presets)) {
    namesShown = JSON.stringify(presets);
    byId("preset-buttons").replaceChildren(...presets.map(presetButton));
  }
  byId("schedule").hidden = !schedule;
  setText(byId("schedule-zone"), zone ? `Time zone: ${zone}` : "");
  if (schedule) showSchedule(schedule);
}

/** @param {string} name */
function presetButton(name) {
  const button = make("button", {}, name);
  onPress(button, async () => {
    const press = ++presses;
    say(result, "idle", `Applying ${name}…`);
    const answer = await api.request("preset", { name });
    if (press !== presses) return;
    if (answer.status === "superseded") say(result, "idle", `Newer values overtook ${name}.`);
    else say(result, answer.error ? "bad" : "good", outcome(name, answer));
  });
  return button;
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
