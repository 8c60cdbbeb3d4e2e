// The opening hours, as a week with holidays and special dates.

/** @import { Change, Config, Entry } from "./config.js" */
/** @import { Hours } from "./week.js" */
import { Refusal } from "../api.js";
import { make } from "../dom.js";
import { devicesOf, reference } from "./devices.js";
import { openEditor } from "./dialog.js";
import { button, checkField, choiceField, form, row, section } from "./fields.js";
import { DAY_NAMES, datesRow, entryRow, rowList, specialRow } from "./hours-rows.js";
import { dayThatOverruns, isOvernight, readWeek, writeWeek } from "./week.js";

/** @type {(text: string) => HTMLElement} */
const advice = (text) => make("p", { className: "quiet" }, text);

export function editHours() {
  return openEditor("Opening hours", ({ config, save }) => {
    const [first, last] = scheduledPresets(config);
    const opening = presetChoice(config, "Opening", "ON", first);
    const closing = presetChoice(config, "Closing", "OFF", last);
    const { week, others } = readWeek(config.schedule, opening.name(), closing.name());
    const days = weekTable(week.days);
    const holidays = rowList("holiday", week.holidays, datesRow);
    const specials = rowList("special date", week.specials, specialRow);
    const rest = rowList("entry", others, (entry) => entryRow(config, entry));
    const catchUp = checkField(
      "Catch up after a power cut",
      { checked: week.catchUp },
      "Displays that missed their time are put right when they are back.",
    );

    async function submit() {
      if (opening.name() === closing.name()) {
        throw new Refusal("Opening and closing need different presets.", { field: "Closing" });
      }
      const late = DAY_NAMES[dayThatOverruns(days.typed())];
      if (late) {
        const cause = `${late} must close before the next day opens. To stay on, leave this empty.`;
        throw new Refusal(cause, { field: `${late} closes` });
      }
      const typed = {
        opening: opening.name(),
        closing: closing.name(),
        catchUp: catchUp.control.checked,
        days: days.typed(),
        holidays: holidays.rows.map((one) => one.typed()),
        specials: specials.rows.map((one) => one.typed()),
      };
      const rows = new Map(rest.rows.map((one) => [one.typed(), one]));
      /** @type {Map<Entry, Entry | null>} */
      const fates = new Map(others.map((entry) => [entry, null]));
      for (const [entry, { saved }] of rows) if (saved) fates.set(saved, entry);
      const added = [...rows].flatMap(([entry, { saved }]) => (saved ? [] : entry));
      const entries = [...writeWeek(typed, config.schedule, fates), ...added];
      entries.forEach((entry, index) => rows.get(entry)?.number(index));

      const isUsed = (/** @type {string} */ name) => entries.some(({ preset }) => preset === name);
      const lacking = [opening, closing].filter((one) => one.isNew() && isUsed(one.name()));
      const changes = [...switchingPresets(config, lacking), { change: "set_schedule", entries }];
      await save(changes, "The opening hours are saved.");
    }

    const parts = [
      section("Every week", advice("Leave a closed day empty."), days),
      section("Holidays", advice("It does not open on these dates."), holidays),
      section("Special dates", advice("These have hours of their own."), specials),
      section("What happens", row(opening, closing), catchUp),
      section("Other entries", advice("These run as well, and know no holidays."), rest),
    ];
    // An entry needs a preset that exists.
    parts[4].hidden = config.presets.length === 0;
    return [form({ parts, verb: "Save", submit })];
  });
}

/** @param {Hours[]} days */
function weekTable(days) {
  const lines = days.map((hours, day) => dayLine(DAY_NAMES[day], hours));
  const heads = ["", "Opens", "Closes", ""].map((text) => make("small", {}, text));
  const table = make("div", { className: "week" }, ...heads, ...lines.flatMap((one) => one.parts));
  const copy = button("Copy Monday to every day", () => {
    for (const line of lines) line.show(lines[0].typed());
  });
  return {
    element: make("div", { className: "stack" }, table, row(copy)),
    typed: () => lines.map((line) => line.typed()),
  };
}

/**
 * @param {string} day
 * @param {Hours} saved
 */
function dayLine(day, saved) {
  const [opens, closes] = [`${day} opens`, `${day} closes`].map((name) =>
    make("input", { type: "time", name, ariaLabel: name, oninput: warn }),
  );
  const warning = make("small", { className: "quiet" }, "On the next day");
  const cross = button("✕", () => show({ opens: "", closes: "" }), { ariaLabel: `Clear ${day}` });
  const typed = () => ({ opens: opens.value, closes: closes.value });

  function warn() {
    warning.hidden = !closes.value || !isOvernight(typed());
  }
  function show(/** @type {Hours} */ hours) {
    [opens.value, closes.value] = [hours.opens, hours.closes];
    warn();
  }
  show(saved);
  const end = make("div", { className: "entry" }, closes, warning);
  return { parts: [make("span", {}, day.slice(0, 3)), opens, end, cross], typed, show };
}

/**
 * Which presets open and close, if the config has such. The schedule does not say, so this goes by
 * what they do to the power, and else by the time of day.
 * @param {Config} config
 */
function scheduledPresets({ presets, schedule }) {
  /** @type {(name: string, power: string) => boolean} */
  const switches = (name, power) =>
    Object.values(presets.find((preset) => preset.name === name)?.set ?? {}).some(
      (values) => String(values.power).toUpperCase() === power,
    );
  const usualFirst = schedule.toSorted(
    (a, b) => Math.sign(a.dates.length) - Math.sign(b.dates.length) || a.at.localeCompare(b.at),
  );
  const scheduled = [...new Set(usualFirst.map(({ preset }) => preset))];
  const candidates = [...scheduled, "Opening", "Closing"];
  const opening = candidates.find((name) => switches(name, "ON"));
  const closing = candidates.find((name) => switches(name, "OFF") && !switches(name, "ON"));
  const powerless = scheduled.filter((name) => !switches(name, "ON") && !switches(name, "OFF"));
  if (scheduled.length < 2) return [opening, closing];
  return [opening ?? powerless.shift(), closing ?? powerless.pop()];
}

/**
 * Chooses among the presets, or one that is yet to be made.
 * @param {Config} config
 * @param {string} usualName
 * @param {string} power
 * @param {string} [chosen]
 */
function presetChoice({ presets }, usualName, power, chosen) {
  const names = presets.map(({ name }) => name);
  const newName = unused(usualName, names);
  const [label, value] = [`At ${usualName.toLowerCase()}`, chosen ?? newName];
  const options = [...names, [newName, `Every display ${power.toLowerCase()}`]];
  const { element, control } = choiceField(label, options, { name: usualName, value });
  return { element, power, name: () => control.value, isNew: () => control.value === newName };
}

/**
 * Makes presets that switch every display, through a group that later ones will join.
 * @type {(config: Config, presets: { name: () => string, power: string }[]) => Change[]}
 */
function switchingPresets(config, presets) {
  if (presets.length === 0) return [];
  const group = config.groups.find(({ displays }) => displays[0] === "*");
  const taken = devicesOf(config).flatMap(({ name, topic }) => [name, topic]);
  const all = group ? reference(group, config) : unused("All displays", taken);
  return [
    ...(group ? [] : [{ change: "set_group", name: all, displays: ["*"] }]),
    ...presets.map(({ name, power }) => {
      return { change: "set_preset", name: name(), set: { [all]: { power } } };
    }),
  ];
}

/** @type {(name: string, taken: string[]) => string} */
function unused(name, taken) {
  const plain = (/** @type {string} */ word) => word.toLowerCase().replaceAll("_", " ");
  let free = name;
  for (let n = 2; taken.map(plain).includes(plain(free)); n += 1) free = `${name} ${n}`;
  return free;
}
