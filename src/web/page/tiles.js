// A display as a tile, and a group or wall as a card of them.

/** @import { Display, Group, Report } from "./api.js" */
import { condition, problemWords } from "./condition.js";
import { REMEMBERED } from "./controls.js";
import { humane, make, setText } from "./dom.js";
import { fold } from "./folding.js";

/** @typedef {{ element: HTMLElement, show: (report: Report, isLinkDown: boolean) => void }} View */

/**
 * Drops the words that all the names begin with: in its wall, `Atrium Wall Top Left` is `Top Left`.
 * @param {string[]} names
 */
export function shortNames(names) {
  const words = names.map((name) => name.split(/(?<=[\s_-])(?=[^\s_-])/));
  const isCommon = (/** @type {number} */ index) =>
    words.every((own) => index < own.length - 1 && own[index] === words[0][index]);
  let common = 0;
  while (names.length > 1 && isCommon(common)) common += 1;
  // A bare number would pass for the set ID.
  if (common > 0 && words.some((own) => /^\d+$/.test(own.slice(common).join("")))) common -= 1;
  return words.map((own) => own.slice(common).join(""));
}

/**
 * @param {Display} display
 * @param {string} label
 * @param {() => void} open
 * @returns {View}
 */
export function tile(display, label, open) {
  const part = (/** @type {string} */ className) => make("span", { className });
  const [word, flags, detail, readings] = ["word", "flags", "detail", "readings"].map(part);
  const id = make("span", { className: "id" }, `ID ${display.id}`);
  const element = make(
    "button",
    { className: "tile", onclick: open, title: display.name },
    make("span", { className: "name" }, label),
    make("span", { className: "state" }, word, flags, id),
    make("span", { className: "facts" }, detail, readings),
  );
  element.dataset.topic = display.topic;
  return {
    element,
    show(report, isLinkDown) {
      const now = condition(report, isLinkDown);
      const { temperature, mute, source } = report.values;
      const isRemembered = (/** @type {string} */ name) => report.remembered.includes(name);
      element.dataset.tone = now.tone;
      setValue(word, now.word, ["On", "Off"].includes(now.word) && isRemembered("power"));
      setValue(detail, now.detail, now.detail === source && isRemembered("source"));
      setText(readings, typeof temperature === "number" ? `${temperature} °C` : "");
      const chips = problemWords(report, now).map((text) => chip(text, "problem"));
      if (mute === "ON" && report.presence !== "absent") {
        chips.push(chip("Muted", "plain", isRemembered("mute")));
      }
      flags.replaceChildren(...chips);
    },
  };
}

/** @type {(element: HTMLElement, text: string, isRemembered: boolean) => void} */
function setValue(element, text, isRemembered) {
  setText(element, text);
  element.classList.toggle("remembered", isRemembered);
  if (isRemembered) element.title = REMEMBERED;
  else element.removeAttribute("title");
}

/** @type {(text: string, kind: string, isRemembered?: boolean) => HTMLElement} */
function chip(text, kind, isRemembered = false) {
  const element = make("span", { className: `chip ${kind}` });
  setValue(element, text, isRemembered);
  return element;
}

/**
 * @param {Group} group
 * @param {HTMLElement[]} tiles Its members in reading order, if it is a wall.
 * @param {() => void} open
 * @returns {View & { folding: ReturnType<typeof fold> }}
 */
export function groupCard(group, tiles, open) {
  const about = make("p", { className: "quiet" });
  const flags = make("span", { className: "flags" });
  const button = make("button", { onclick: open, ariaLabel: `Control ${group.name}` }, "Control");
  button.dataset.topic = group.topic;
  const title = make("div", { className: "title" }, make("h2", {}, group.name), flags);
  const header = make("header", {}, make("div", {}, title, about), button);
  const element = make("section", { className: "card group" }, header);
  element.style.setProperty("--columns", String(group.columns ?? 1));
  const folding = fold(`wall ${group.topic}`);
  if (group.columns) element.append(folding.button, make("div", { className: "wall" }, ...tiles));
  return {
    element,
    folding,
    show(report) {
      const now = condition(report, false);
      const { layout } = report.values;
      const power = now.word === "Online" ? now.detail : now.word;
      setText(about, [group.model, power, layout && humane(layout)].filter(Boolean).join(" · "));
      // A wall's tiles show its members' problems.
      const problems = report.problems.filter(({ kind }) => !group.columns || kind !== "members");
      const words = problemWords({ ...report, problems }, now);
      flags.replaceChildren(...words.map((text) => chip(text, "problem")));
    },
  };
}
