// Makes a preset from what displays show now, changes it, or removes it.

/** @import { Property } from "../api.js" */
/** @import { Device, Values } from "./config.js" */
import * as api from "../api.js";
import { humane, make, setText } from "../dom.js";
import { live } from "../live.js";
import { checklist, devicesOf, nameField, reference, referredTo } from "./devices.js";
import { openEditor, removal } from "./dialog.js";
import { button, choiceField, form, row, section, textField } from "./fields.js";

/** What a display that is on shows. */
const SHOWN = ["power", "layout", "source", "volume", "mute"];

/** @param {string} [subject] Without one, the preset is new. */
export function editPreset(subject) {
  return openEditor(subject ? `Edit ${subject}` : "New preset", ({ config, save }) => {
    const preset = config.presets.find(({ name }) => name === subject);
    if (subject && !preset) return;
    const devices = devicesOf(config);
    /** @type {Map<Device, ReturnType<typeof deviceValues>>} Unticking one does not lose its values. */
    const parts = new Map();
    const stack = make("div", { className: "stack" });

    /** @type {(device: Device, values?: Values) => void} */
    function add(device, values) {
      const part = deviceValues(device, reference(device, config), values);
      parts.set(device, part);
      stack.append(part.element);
    }
    for (const [word, values] of Object.entries(preset?.set ?? {})) {
      const device = referredTo(word, devices);
      if (device) add(device, values);
    }
    const name = nameField(preset?.name);
    const list = checklist(devices, [...parts.keys()], (device, isTicked) => {
      const part = parts.get(device);
      if (part) part.element.hidden = part.element.disabled = !isTicked;
      else add(device);
    });

    async function submit() {
      const ticked = [...parts.values()].filter(({ element }) => !element.hidden);
      if (ticked.length === 0) throw new api.Refusal("Choose at least one display or group.");
      const set = Object.fromEntries(await Promise.all(ticked.map((part) => part.typed())));
      const typed = { preset: subject, name: name.control.value.trim(), set };
      await save([{ change: "set_preset", ...typed }], `${typed.name} is saved.`);
    }
    const advice = make("p", { className: "quiet" }, "Each one starts with what it shows now.");
    const choice = section("Groups and displays", advice, list);
    const main = form({ parts: [name, choice, stack], verb: "Save", submit });
    if (!subject) return [main];
    const isScheduled = config.schedule.some((entry) => entry.preset === subject);
    const warning = `Remove ${subject}${isScheduled ? ", and its times in the opening hours" : ""}?`;
    const remove = () =>
      save([{ change: "remove_preset", preset: subject }], `${subject} is removed.`);
    return [main, removal("Remove this preset", warning, remove)];
  });
}

/**
 * What a preset gives one display or group.
 * @param {Device} device
 * @param {string} word What the config calls it.
 * @param {Values} [saved] Without them, it starts with what the device shows.
 */
function deviceValues({ name, topic }, word, saved) {
  /** @type {Record<string, Property>} Those that can be written. */
  let properties = {};
  let values = { ...saved };
  const rows = make("div", { className: "columns" });
  const more = make("select", { ariaLabel: `Another setting for ${name}` });
  const note = make("output", { className: "result" });
  const tools = row(
    make("div", { className: "entry" }, more),
    button("Add", addSetting, { ariaLabel: `Add that setting for ${name}` }),
    button("Take what it shows now", () => take([...SHOWN, ...Object.keys(values)])),
  );
  const now = () => live.reports.get(topic)?.values ?? {};

  /** @param {string[]} names */
  function take(names) {
    // A display in standby takes nothing else.
    const wanted = now().power === "OFF" ? ["power"] : names;
    if (now().power === "OFF") values = {};
    for (const property of wanted) {
      const value = now()[property] ?? null;
      if (value !== null && properties[property]?.ticks === false) values[property] = value;
    }
    show();
  }

  function addSetting() {
    const property = more.value;
    if (!property) return;
    const { ticks, options = [] } = properties[property];
    // A button has one option, and no state.
    values[property] = ticks
      ? "now"
      : (now()[property] ?? (options.length === 1 ? options[0] : ""));
    show();
    const control = rows.querySelector(":scope > :last-child [name]");
    if (control instanceof HTMLElement) control.focus();
  }

  function show() {
    const fields = Object.entries(values).map(([property, value]) => {
      const label = properties[property]?.label ?? humane(property);
      const field = valueField(label, properties[property], value, (to) => (values[property] = to));
      field.control.name = `set.${word}.${property}`;
      function drop() {
        delete values[property];
        show();
        more.focus();
      }
      const cross = button("✕", drop, { ariaLabel: `Leave out ${label} for ${name}` });
      return make("div", { className: "removable" }, field.element, cross);
    });
    rows.replaceChildren(...fields);
    const others = Object.entries(properties).filter(([property]) => !(property in values));
    more.replaceChildren(
      make("option", { value: "" }, "Another setting…"),
      ...others.map(([value, { label }]) => make("option", { value }, label)),
    );
    setText(note, fields.length > 0 ? "" : "Nothing is set yet. Add a setting.");
  }

  const described = api.describe(topic).then(
    (answer) => {
      properties = Object.fromEntries(Object.entries(answer.properties).filter(([, p]) => p.write));
      if (saved) show();
      else take(SHOWN);
    },
    () => {
      show();
      setText(note, "The bridge does not know it. Reload the config.");
    },
  );
  const element = section(name, rows, note, tools);
  element.name = `set.${word}`;

  async function typed() {
    await described;
    if (Object.keys(values).length > 0) return [word, values];
    throw new api.Refusal(`Give ${name} a setting, or untick it.`, { field: element.name });
  }
  return { element, typed };
}

/**
 * A value that was written by hand in another spelling stays as it is, until it is changed.
 * @param {string} label
 * @param {Property | undefined} property
 * @param {Values[string]} saved
 * @param {(value: string | number) => void} keep
 */
function valueField(label, property, saved, keep) {
  const { type, min, max, options: choices } = property ?? {};
  const [value, options] = [String(saved), type === "switch" ? ["ON", "OFF"] : choices];
  const isNumber = type === "number" && !Number.isNaN(Number(value));
  const limits = isNumber ? { type, min: String(min), max: String(max) } : {};
  const field = options
    ? choiceField(label, [...new Set([...options, value])], { value, required: true })
    : textField(label, { value, required: true, ...limits });
  field.control.oninput = () => keep(isNumber ? Number(field.control.value) : field.control.value);
  return field;
}
