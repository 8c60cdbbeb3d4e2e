// On a large site, a bus or a wall keeps its healthy displays behind one button.

/** @import { Report } from "./api.js" */
import { counted, make, setText } from "./dom.js";

/** A site of up to this many displays is shown whole. */
export const MOST_UNFOLDED = 24;

/** @type {Set<string>} What the user has opened. It outlasts a reload of the config. */
const opened = new Set();

/**
 * @param {string} key Unique on the page, such as `bus main`.
 */
export function fold(key) {
  const button = make("button", { className: "link fold", hidden: true });
  button.onclick = () => {
    if (!opened.delete(key)) opened.add(key);
    document.dispatchEvent(new Event("folded"));
  };
  return {
    button,
    /**
     * Returns whether they are to be hidden.
     * @param {(Report | undefined)[]} healthy The displays that may be. Without any, there is no button.
     * @param {boolean} areAll Whether the card has no others.
     */
    update(healthy, areAll) {
      const isOpen = opened.has(key);
      const on = healthy.filter((report) => report?.values.power === "ON").length;
      const count = counted(healthy.length, areAll ? "display" : "more display");
      button.hidden = healthy.length === 0;
      button.ariaExpanded = String(isOpen);
      setText(button, isOpen ? "Show fewer" : `Show ${count} (${on} on)`);
      return healthy.length > 0 && !isOpen;
    },
  };
}
