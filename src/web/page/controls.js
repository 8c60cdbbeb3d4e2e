// One property of a display or group: its label, its control, and the result of using it.

/** @import { Property, Report, Value } from "./api.js" */
import * as api from "./api.js";
import { humane, make, say, setText, someOf } from "./dom.js";

/**
 * @typedef {(value: Value) => void} Send
 * @typedef {{ element: HTMLElement, show: (value: Value) => void }} Widget
 */

export const REMEMBERED = "The last known value. The display does not report it now.";

/**
 * @param {string} topic
 * @param {string} name
 * @param {Property} property
 */
export function propertyRow(topic, name, property) {
  const result = make("output", { className: "result" });
  let waiting = 0;
  /** @type {Value | undefined} What the widget was last told, or undefined once it was touched. */
  let shown;

  /** @param {Value} value */
  async function send(value) {
    waiting += 1;
    say(result, "idle", "sending…");
    const [outcome] = await api.set(topic, { [name]: value });
    waiting -= 1;
    shown = undefined;
    if (outcome.status === "superseded") {
      if (waiting === 0) say(result, "idle", "a newer value came");
      return;
    }
    const failed = Object.entries(outcome.failed ?? {}).map(([member, how]) => `${member}: ${how}`);
    const parts = [outcome.status, outcome.error, someOf(failed)];
    say(result, outcome.error ? "bad" : "good", parts.filter(Boolean).join(" · "));
  }

  const widget = (property.write ? WIDGETS[property.type] : reading)(property, send);
  const mark = make("small", { className: "remembered", title: REMEMBERED }, "remembered");
  const label = make("span", { className: "label" }, property.label, " ", mark);
  const element = make("div", { className: `row ${property.type}` }, label, widget.element, result);
  element.dataset.property = name;
  let editing = false;
  element.oninput = () => (editing = true);
  for (const end of ["change", "focusout"]) element.addEventListener(end, () => (editing = false));
  return {
    element,
    /** @param {Report} report */
    show({ values, remembered }) {
      const value = values[name] ?? null;
      mark.hidden = !remembered.includes(name);
      if (waiting === 0 && !editing && value !== shown) widget.show((shown = value));
    },
  };
}

/** @type {(property: Property) => Widget} */
function reading({ type, unit }) {
  const element = make("span", { className: "value" });
  /** @param {Value} value */
  function text(value) {
    if (unit) return `${value} ${unit}`;
    return humane(type === "switch" ? String(value).toLowerCase() : value);
  }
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

/**
 * A closed list changes its value with every arrow key or letter, and each would switch the real
 * input. So such a change waits for Enter. A choice from the open list is sent at once.
 * @type {(property: Property, send: Send) => Widget}
 */
function choice({ label, options = [] }, send) {
  const unknown = make("option", { value: "", disabled: true, hidden: true }, "Unknown");
  const choices = options.map((value) => make("option", { value }, value));
  const list = make("select", { ariaLabel: label }, unknown, ...choices);
  const hint = make("small", { className: "hint", ariaLive: "polite" });
  let [reported, isStepping, isPending] = ["", false, false];

  function setPending(/** @type {boolean} */ pending) {
    isPending = pending;
    setText(hint, pending ? "Enter applies it" : "");
  }
  function commit() {
    setPending(false);
    send(list.value);
  }
  list.onpointerdown = () => (isStepping = false);
  list.onkeydown = (event) => {
    const opensList = ["Enter", " ", "F4"].includes(event.key) || event.altKey;
    isStepping = !opensList;
    if (event.key !== "Enter" || !isPending) return;
    event.preventDefault();
    commit();
  };
  list.onchange = () => (isStepping ? setPending(true) : commit());
  list.onblur = () => {
    if (isPending) list.value = reported;
    setPending(false);
  };
  return {
    element: make("div", { className: "field" }, hint, list),
    show(value) {
      reported = String(value ?? "");
      if (!isPending) list.value = reported;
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
  choice,
};
