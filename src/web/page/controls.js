// The panel of one display or group, drawn from the properties that the bridge describes.

/** @import { Display, Group, Property, Report, Result, Value } from "./api.js" */
import * as api from "./api.js";
import { byId, humane, make, setText } from "./dom.js";
import { condition } from "./tiles.js";

/**
 * @typedef {(value: Value) => void} Send
 * @typedef {{ element: HTMLElement, show: (value: Value) => void }} Widget
 */

/** Each section's title, its places in the catalogue, and whether it starts open. */
const SECTIONS = /** @type {const} */ ([
  ["Controls", ["control"], true],
  ["Readings", ["reading", "diagnostic"], true],
  ["Settings", ["setting"], false],
  ["Installer", ["installer"], false],
]);

const dialog = /** @type {HTMLDialogElement} */ (document.getElementById("panel"));

/** @type {{ topic: string, rows: Map<string, (value: Value) => void> } | null} */
let current = null;

byId("panel-close").onclick = () => dialog.close();
byId("panel-read").onclick = () => current && api.read(current.topic).catch(tell);
dialog.onclose = () => (current = null);
dialog.onmousedown = (/** @type {MouseEvent} */ event) => {
  const beside = event.offsetX < 0 || event.offsetX > dialog.offsetWidth || event.offsetY < 0;
  if (event.target === dialog && beside) dialog.close();
};

/** @param {unknown} message */
function tell(message) {
  byId("panel-state").hidden = !message;
  setText(
    byId("panel-state"),
    message instanceof Error ? "Could not reach the bridge." : String(message ?? ""),
  );
}

/** @param {Display | Group} device */
export async function openPanel(device) {
  const place = "bus" in device ? `bus ${device.bus}, ID ${device.id}` : null;
  setText(byId("panel-name"), device.name);
  setText(byId("panel-about"), [device.model, device.area, place].filter(Boolean).join(" · "));
  byId("panel-controls").replaceChildren();
  tell(null);
  dialog.showModal();

  const opened = (current = { topic: device.topic, rows: new Map() });
  const described = await api.describe(device.topic).catch(tell);
  if (!described || current !== opened) return;
  for (const [title, places, open] of SECTIONS) {
    const here = Object.entries(described.properties).filter(([, { place }]) =>
      places.some((p) => p === place),
    );
    const rows = here.map(([name, property]) => {
      const { element, show } = row(device.topic, name, property);
      opened.rows.set(name, show);
      return element;
    });
    if (rows.length > 0) {
      byId("panel-controls").append(make("details", { open }, make("summary", {}, title), ...rows));
    }
  }
}

export function closePanel() {
  dialog.close();
}

/** @param {(topic: string) => [Report | undefined, string | null | undefined]} lookUp */
export function showPanel(lookUp) {
  if (!current || current.rows.size === 0) return;
  const [report, linkError] = lookUp(current.topic);
  if (!report) return;
  const { why, tone } = condition(report, linkError);
  tell(why ?? (tone === "warming" ? "Warming up. Commands are held until it takes them." : null));
  for (const [name, show] of current.rows) show(report.values[name] ?? null);
}

/**
 * @param {string} topic
 * @param {string} name
 * @param {Property} property
 * @returns {Widget}
 */
function row(topic, name, property) {
  const result = make("output", { className: "result" });
  let waiting = 0;
  /** @type {Value | undefined} What the widget was last told, or undefined once it was touched. */
  let shown;

  /** @param {Value} value */
  async function send(value) {
    waiting += 1;
    result.dataset.tone = "idle";
    setText(result, "sending…");
    /** @type {Result[]} */
    const [outcome] = await api
      .set(topic, { [name]: value })
      .catch(() => [{ status: "no result", error: "lost the bridge" }]);
    waiting -= 1;
    shown = undefined;
    if (waiting > 0 && outcome.status === "superseded") return;
    const failed = Object.entries(outcome.failed ?? {}).map(([member, how]) => `${member}: ${how}`);
    result.dataset.tone = outcome.error ? "bad" : "good";
    setText(result, [outcome.status, outcome.error, ...failed].filter(Boolean).join(" · "));
    document.dispatchEvent(new Event("commanded"));
  }

  const widget = (property.write ? WIDGETS[property.type] : reading)(property, send);
  const label = make("span", { className: "label" }, property.label);
  const element = make("div", { className: `row ${property.type}` }, label, widget.element, result);
  element.dataset.property = name;
  let editing = false;
  element.oninput = () => (editing = true);
  for (const end of ["change", "focusout"]) element.addEventListener(end, () => (editing = false));
  return {
    element,
    show(value) {
      if (waiting === 0 && !editing && value !== shown) widget.show((shown = value));
    },
  };
}

/** @type {(property: Property) => Widget} */
function reading({ unit }) {
  const element = make("span", { className: "value" });
  const text = (/** @type {Value} */ value) => (unit ? `${value} ${unit}` : humane(value));
  return { element, show: (value) => setText(element, value === null ? "Unknown" : text(value)) };
}

/**
 * @param {string} label
 * @param {string[]} options
 * @param {Send} send
 * @param {boolean} stateful
 * @returns {Widget}
 */
function buttons(label, options, send, stateful) {
  const all = options.map((value) =>
    make("button", { value, onclick: () => send(value) }, humane(value.toLowerCase())),
  );
  return {
    element: make("div", { className: "buttons", role: "group", ariaLabel: label }, ...all),
    show(value) {
      if (stateful) for (const button of all) button.ariaPressed = String(button.value === value);
    },
  };
}

/** @type {(property: Property, send: Send) => Widget} */
function field({ type, label, min, max, unit, seconds, ticks }, send) {
  const slides = unit === "%";
  const input = make("input", {
    type: slides ? "range" : type,
    ariaLabel: label,
    step: seconds ? "1" : "",
  });
  if (type === "number") Object.assign(input, { min, max });
  const suffix = make("span", { className: "value" }, unit ?? "");
  const commit = () => input.value !== "" && send(input.value);
  if (type === "number") {
    input.onchange = commit;
    if (slides) input.oninput = () => setText(suffix, `${input.value} %`);
  }
  // A time or date changes with every digit typed, so it waits for its button.
  const extras = type === "number" ? [suffix] : [make("button", { onclick: commit }, "Set")];
  if (ticks) extras.push(make("button", { onclick: () => send("now") }, "Now"));
  return {
    element: make("div", { className: "field" }, input, ...extras),
    show(value) {
      input.value = String(value ?? (slides ? 0 : "")).slice(
        0,
        type === "time" && !seconds ? 5 : undefined,
      );
      if (slides) setText(suffix, value === null ? "?" : `${value} %`);
    },
  };
}

/** @type {Record<string, (property: Property, send: Send) => Widget>} */
const WIDGETS = {
  switch: ({ label }, send) => buttons(label, ["OFF", "ON"], send, true),
  keys: ({ label, options = [] }, send) => buttons(label, options, send, false),
  number: field,
  time: field,
  date: field,
  choice({ label, options = [] }, send) {
    const unknown = make("option", { value: "", disabled: true, hidden: true }, "Unknown");
    const choices = options.map((value) => make("option", { value }, value));
    const element = make("select", { ariaLabel: label }, unknown, ...choices);
    element.onchange = () => send(element.value);
    return { element, show: (value) => (element.value = String(value ?? "")) };
  },
};
