// The config's displays and groups: how to refer to one, and the fields that they have in common.

/** @import { Config, Device } from "./config.js" */
import { make, someOf } from "../dom.js";
import { checkField, choiceField, elementsOf, suggest, textField } from "./fields.js";

/** @type {(config: Config) => Device[]} */
export const devicesOf = (config) => [...config.groups, ...config.displays];

/**
 * Its name, or its topic if another has the same name.
 * @type {(device: Device, config: Config) => string}
 */
export function reference(device, config) {
  const isShared = devicesOf(config).some((one) => one !== device && one.name === device.name);
  return isShared ? device.topic : device.name;
}

/** @type {<One extends Device>(word: string, devices: One[]) => One | undefined} */
export function referredTo(word, devices) {
  const named = devices.filter(({ name }) => name === word);
  return named.length === 1 ? named[0] : devices.find(({ topic }) => topic === word);
}

/**
 * Sentences about the groups and presets that would go with it, for having nothing else in them.
 * @type {(device: Device, config: Config) => string[]}
 */
export function leftEmpty(device, config) {
  const devices = devicesOf(config);
  /** @type {(words: string[], going: (Device | undefined)[]) => boolean} */
  const areAll = (words, going) => words.every((word) => going.includes(referredTo(word, devices)));
  const groups = config.groups.filter(({ displays }) => areAll(displays, [device]));
  const presets = config.presets.filter(({ set }) => areAll(Object.keys(set), [device, ...groups]));
  const names = [...groups, ...presets].map(({ name }) => name);
  if (names.length === 0) return [];
  const isScheduled = presets.some(({ name }) =>
    config.schedule.some((one) => one.preset === name),
  );
  const hours = isScheduled ? ["That changes the opening hours."] : [];
  return [`Left empty, and so removed too: ${someOf(names)}.`, ...hours];
}

/** @type {(value?: string, hint?: string) => ReturnType<typeof textField>} */
export const nameField = (value = "", hint) =>
  textField("Name", { name: "name", value, required: true }, hint);

/** @type {(config: Config, value?: string | null) => ReturnType<typeof textField>} */
export function areaField(config, value) {
  const areas = devicesOf(config).map(({ area }) => area);
  return suggest(textField("Area", { name: "area", value: value ?? "" }), areas);
}

/** @type {(config: Config, value: string | null, hint?: string) => ReturnType<typeof choiceField>} */
export function seriesField(config, value, hint) {
  const options = config.series.map(({ name, model }) => [name, `${model} (${name})`]);
  const properties = { name: "series", value: value ?? "", required: true };
  return choiceField("Series", value ? options : [["", "Choose…"], ...options], properties, hint);
}

/**
 * A box to tick for each device.
 * @template {Device} One
 * @param {One[]} devices
 * @param {One[]} ticked
 * @param {(device: One, isTicked: boolean) => void} onTick
 */
export function checklist(devices, ticked, onTick) {
  const boxes = devices.map((device) => {
    const box = checkField(device.name, { checked: ticked.includes(device) });
    box.control.onchange = () => onTick(device, box.control.checked);
    return box;
  });
  return {
    element: make("div", { className: "checklist" }, ...elementsOf(boxes)),
    ticked: () => devices.filter((_, index) => boxes[index].control.checked),
  };
}
