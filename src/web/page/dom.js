// Builds the page from nodes and text alone, so that no name is ever taken for markup.

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {(Node | string)[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** @type {(text: string) => HTMLElement} */
export const note = (text) => make("p", { className: "note" }, text);

/** @type {(tag: "th" | "td", texts: unknown[]) => HTMLElement} */
export const tableRow = (tag, texts) =>
  make("tr", {}, ...texts.map((text) => make(tag, {}, String(text ?? ""))));

/** @param {string} id */
export function byId(id) {
  return /** @type {HTMLInputElement} */ (document.getElementById(id));
}

/**
 * Leaves unchanged text alone, which spares the layout and screen readers.
 * @param {HTMLElement} element
 * @param {string} text
 */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/**
 * @param {HTMLElement} element
 * @param {string} tone `good`, `warn`, `bad` or `idle`.
 * @param {string} text
 */
export function say(element, tone, text) {
  element.dataset.tone = tone;
  setText(element, text);
}

/**
 * Makes a button ignore presses while its work lasts. Unlike a disabled one, it keeps the focus.
 * @param {HTMLElement} button
 * @param {() => Promise<unknown>} work
 */
export function onPress(button, work) {
  button.onclick = async (event) => {
    event.preventDefault();
    if (button.ariaDisabled) return;
    button.ariaDisabled = "true";
    await work().finally(() => (button.ariaDisabled = null));
  };
}

/**
 * `A, B, C and 7 more`
 * @param {string[]} items
 */
export function someOf(items, most = 5) {
  const rest = items.length - most;
  return items.slice(0, most).join(", ") + (rest > 0 ? ` and ${rest} more` : "");
}

/**
 * @param {number} count
 * @param {string} noun
 */
export function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

/**
 * `no_signal` becomes `No signal`.
 * @param {unknown} word
 */
export function humane(word) {
  const text = String(word).replaceAll("_", " ");
  return text === "dpms" ? "Asleep (DPMS)" : text.charAt(0).toUpperCase() + text.slice(1);
}
