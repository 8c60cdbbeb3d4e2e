// What each preset does, and what the schedule will do in the coming week.

/** @import { Config, Preset } from "./edit/config.js" */
import { byId, humane, make } from "./dom.js";
import { latest, load } from "./edit/config.js";
import { editPreset } from "./edit/preset.js";
import { regainFocus } from "./focus.js";
import { calendarDay } from "./time.js";

let shown = "";

// The week moves on, so it is asked for again.
byId("agenda").ontoggle = () => byId("agenda").hasAttribute("open") && load().catch(() => null);

export function showAgenda() {
  const { edit = false, presets = [], week = [] } = latest() ?? {};
  const key = JSON.stringify([edit, presets, week]);
  if (key === shown) return;
  shown = key;
  byId("agenda-parts").replaceChildren(
    weekPart(week),
    ...presets.map((preset) => presetPart(preset, edit)),
  );
  regainFocus();
}

/** @type {(head: (HTMLElement | string)[], lines: string[][]) => HTMLElement} */
function part([title, ...buttons], lines) {
  const terms = lines.flatMap(([term, ...items]) => [
    make("dt", {}, term),
    make("dd", {}, ...items.flatMap((item) => [" · ", make("span", {}, item)]).slice(1)),
  ]);
  const header = make("div", { className: "advice" }, make("h3", {}, title), ...buttons);
  const body = terms.length ? make("dl", {}, ...terms) : make("p", {}, "Nothing is scheduled.");
  return make("div", { className: "box" }, header, body);
}

/** @param {Config["week"]} week */
function weekPart(week) {
  const lines = [...new Set(week.map(({ date }) => date))].map((day) => {
    const runs = week.filter(({ date }) => date === day);
    return [calendarDay(day), ...runs.map(({ at, preset }) => `${at} ${preset}`)];
  });
  return part(["The coming week"], lines);
}

/** @type {(preset: Preset, mayEdit: boolean) => HTMLElement} */
function presetPart({ name, set }, mayEdit) {
  const lines = Object.entries(set).map(([device, values]) => {
    const words = Object.entries(values).map(([property, to]) => `${humane(property)} ${to}`);
    return [device, ...words];
  });
  const onclick = () => editPreset(name);
  const edit = make("button", { className: "small", ariaLabel: `Edit ${name}`, onclick }, "Edit");
  return part(mayEdit ? [name, edit] : [name], lines);
}
