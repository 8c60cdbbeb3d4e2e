// The rows that the opening hours have any number of: holidays, special dates and other entries.

/** @import { Config, Entry } from "./config.js" */
/** @import { Week } from "./week.js" */
import { humane, make } from "../dom.js";
import { spanOf, textOf } from "./dates.js";
import { button, checkField, choiceField, elementsOf, row, textField } from "./fields.js";
import { DAYS } from "./week.js";

export const DAY_NAMES = "Monday Tuesday Wednesday Thursday Friday Saturday Sunday".split(" ");

/**
 * Rows that the user can add to, and remove.
 * @template Value
 * @template {{ parts: HTMLElement[] }} Row
 * @param {string} noun
 * @param {Value[]} values
 * @param {(value?: Value) => Row} build Gets no value for a new row.
 */
export function rowList(noun, values, build) {
  /** @type {Row[]} */
  const rows = [];
  const more = button(`Add ${noun}`, () => add().querySelector("input")?.focus());
  const foot = row(more);
  const element = make("div", { className: "stack" }, foot);

  /** @param {Value} [value] */
  function add(value) {
    const one = build(value);
    function remove() {
      rows.splice(rows.indexOf(one), 1);
      box.remove();
      more.focus();
    }
    const cross = button("✕", remove, { ariaLabel: `Remove this ${noun}` });
    const group = { className: "box stack", role: "group", ariaLabel: humane(noun) };
    const box = make("div", group, ...one.parts, cross);
    rows.push(one);
    foot.before(box);
    return box;
  }
  for (const value of values) add(value);
  return { element, rows };
}

/** @param {string} [dates] */
export function datesRow(dates) {
  const span = dates ? spanOf(dates) : { first: "", last: "", isYearly: false };
  const limits = { type: "date", min: "2000-01-01", max: "2099-12-31" };
  const first = textField("Date", { ...limits, value: span.first, required: true });
  const until = span.last === span.first ? "" : span.last;
  const last = textField("Until (optional)", { ...limits, value: until });
  const isYearly = checkField("Every year", { checked: span.isYearly });
  first.control.onchange = () => (last.control.min = first.control.value);
  last.control.min = span.first;
  return {
    parts: elementsOf([row(first, last), isYearly]),
    typed: () =>
      textOf({
        first: first.control.value,
        last: last.control.value,
        isYearly: isYearly.control.checked,
      }),
  };
}

/** @param {Week["specials"][number]} [special] */
export function specialRow(special) {
  const dates = datesRow(special?.dates);
  const time = { type: "time", required: true };
  const opens = textField("Opens", { ...time, value: special?.opens ?? "" });
  const closes = textField("Closes", { ...time, value: special?.closes ?? "" });
  return {
    parts: dates.parts.toSpliced(1, 0, row(opens, closes)),
    typed: () => ({
      dates: dates.typed(),
      opens: opens.control.value,
      closes: closes.control.value,
    }),
  };
}

/**
 * An entry with all that the config can say of it.
 * @param {Config} config
 * @param {Entry} [saved]
 */
export function entryRow({ presets }, saved) {
  const names = presets.map(({ name }) => name);
  const preset = choiceField("Preset", names, { value: saved?.preset ?? names[0] });
  const at = textField("At", { value: saved?.at ?? "", required: true, placeholder: "12:30" });
  const boxes = DAYS.map((day) =>
    checkField(humane(day), { checked: saved?.days.includes(day) ?? true }),
  );
  const [dates, except] = [
    textField("Only on", { value: saved?.dates.join(", ") ?? "" }),
    textField(
      "Except on",
      { value: saved?.except.join(", ") ?? "" },
      "Such as 2027-04-02, 12-25 for every year, or 12-28..01-02.",
    ),
  ];
  const catchUp = checkField("Catch up", { checked: saved?.catch_up ?? false });
  const list = (/** @type {typeof dates} */ { control }) =>
    control.value.split(",").flatMap((text) => text.trim() || []);
  const days = make("div", { className: "days" }, ...elementsOf(boxes));
  return {
    parts: elementsOf([row(preset, at), days, dates, except, catchUp]),
    saved,
    /** @returns {Entry} */
    typed: () => ({
      preset: preset.control.value,
      at: at.control.value.trim(),
      days: DAYS.filter((_, day) => boxes[day].control.checked),
      dates: list(dates),
      except: list(except),
      catch_up: catchUp.control.checked,
    }),
    /** Names its fields as a refusal would, by the entry's place in the schedule. */
    number(/** @type {number} */ index) {
      for (const [key, { control }] of Object.entries({
        preset,
        at,
        days: boxes[0],
        dates,
        except,
      })) {
        control.name = `entries.${index}.${key}`;
      }
    },
  };
}
