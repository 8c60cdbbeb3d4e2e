// Labelled fields, and a form that shows the cause of a refusal beside its field.

import { Refusal, noResult } from "../api.js";
import { make, setText } from "../dom.js";

/**
 * @template [Control=HTMLInputElement | HTMLSelectElement]
 * @typedef {{ element: HTMLElement, control: Control }} Field
 */
/** @typedef {HTMLElement | { element: HTMLElement }} Part */

let ids = 0;
const newId = () => `field-${++ids}`;

/** @type {(parts: Part[]) => HTMLElement[]} */
export const elementsOf = (parts) => parts.map((part) => ("element" in part ? part.element : part));

/**
 * @template {HTMLInputElement | HTMLSelectElement} Control
 * @param {string} label
 * @param {Control} control
 * @param {string} [hint]
 * @returns {Field<Control>}
 */
function field(label, control, hint) {
  control.id = newId();
  const caption = make("label", { htmlFor: control.id }, label);
  const element = make("div", { className: "entry" }, caption, control);
  if (hint) {
    element.append(make("small", { id: `${control.id}-hint`, className: "quiet" }, hint));
    control.setAttribute("aria-describedby", `${control.id}-hint`);
  }
  return { element, control };
}

/** @type {(label: string, properties: Partial<HTMLInputElement>, hint?: string) => Field<HTMLInputElement>} */
export const textField = (label, properties, hint) =>
  field(label, make("input", { autocomplete: "off", ...properties }), hint);

/** @type {typeof textField} */
export const checkField = (label, properties, hint) =>
  field(label, make("input", { type: "checkbox", ...properties }), hint);

/**
 * @param {string} label
 * @param {(string | string[])[]} options Each is a value, or a value and its label.
 * @param {Partial<HTMLSelectElement>} properties
 * @param {string} [hint]
 */
export function choiceField(label, options, properties, hint) {
  const choices = options.map((option) => {
    const [value, text = value] = [option].flat();
    return make("option", { value }, text);
  });
  const list = make("select", {}, ...choices);
  // A value can be chosen only once its option is there.
  Object.assign(list, properties);
  return field(label, list, hint);
}

/**
 * Offers words for a text field, each once.
 * @param {Field<HTMLInputElement>} field
 * @param {(string | null)[]} words
 */
export function suggest(field, words) {
  const options = [...new Set(words)].flatMap((value) => (value ? make("option", { value }) : []));
  const list = make("datalist", { id: newId() }, ...options);
  field.element.append(list);
  field.control.setAttribute("list", list.id);
  return field;
}

/** @type {(...parts: Part[]) => HTMLElement} */
export const row = (...parts) => make("div", { className: "entries" }, ...elementsOf(parts));

/** @type {(legend: string, ...parts: Part[]) => HTMLFieldSetElement} */
export const section = (legend, ...parts) =>
  make("fieldset", {}, make("legend", {}, legend), ...elementsOf(parts));

/** @type {(label: string, onclick: () => unknown, properties?: Partial<HTMLButtonElement>) => HTMLButtonElement} */
export const button = (label, onclick, properties = {}) =>
  make("button", { type: "button", onclick, ...properties }, label);

/** @type {(error: unknown) => string} As a sentence. A quotation at its start stays as typed. */
export const causeOf = (error) =>
  (noResult(error).error ?? "").replace(/^[a-z]/, (letter) => letter.toUpperCase());

/**
 * @param {object} plan
 * @param {Part[]} plan.parts
 * @param {string} plan.verb The label of its main button.
 * @param {() => Promise<unknown>} plan.submit What it throws is shown, and what was typed stays.
 * @param {HTMLElement[]} [plan.buttons]
 * @param {(change: number) => HTMLElement | undefined} [plan.partOf] Where a change's fields are.
 */
export function form({ parts, verb, submit, buttons = [], partOf }) {
  const main = make("button", { className: "primary" }, verb);
  const cause = make("p", { id: newId(), className: "cause", role: "alert" });
  const foot = make("div", { className: "foot" }, main, ...buttons);
  const element = make("form", { className: "form" }, ...elementsOf(parts), foot);
  let clear = () => {};

  /** @param {unknown} error */
  function show(error) {
    const { field = null, change = null } = error instanceof Refusal ? error : {};
    const control = controlNamed((change !== null && partOf?.(change)) || element, field);
    setText(cause, causeOf(error));
    if (control) clear = blame(control, cause);
    else foot.prepend(cause);
  }

  element.onsubmit = async (event) => {
    event.preventDefault();
    if (main.ariaDisabled) return;
    clear();
    cause.remove();
    main.ariaDisabled = "true";
    await submit().catch(show);
    main.ariaDisabled = null;
  };
  return element;
}

/** @type {(within: HTMLElement, name: string | null) => HTMLElement | null} */
const controlNamed = (within, name) =>
  name ? within.querySelector(`[name="${CSS.escape(name)}"]`) : null;

/**
 * Puts a cause beside a control, and the focus on it. Returns the way to take the blame back.
 * @type {(control: HTMLElement, cause: HTMLElement) => () => void}
 */
function blame(control, cause) {
  const hint = control.getAttribute("aria-describedby") ?? "";
  (control.closest(".entry") ?? control).append(cause);
  control.closest("details")?.setAttribute("open", "");
  control.setAttribute("aria-describedby", `${cause.id} ${hint}`);
  control.ariaInvalid = "true";
  control.focus();
  cause.scrollIntoView({ block: "center" });
  return () => {
    control.setAttribute("aria-describedby", hint);
    control.ariaInvalid = null;
  };
}
