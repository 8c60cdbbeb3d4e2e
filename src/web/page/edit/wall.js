// Lays out a wall: each display shows its menu in turn, and the user points at its place.

import { Refusal } from "../api.js";
import { counted, make, say } from "../dom.js";
import { button, choiceField, row } from "./fields.js";

const SIZES = Array.from({ length: 10 }, (_, index) => String(index + 1));

/**
 * @template {{ name: string }} Display
 * @param {object} plan
 * @param {Display[]} plan.displays Those that may be in the wall.
 * @param {(display: Display, isOpen: boolean) => Promise<string | undefined>} plan.menu
 *   Opens or closes a display's menu, and tells why if it could not.
 * @param {number} [plan.columns]
 * @param {Display[]} [plan.members] In reading order, if the wall exists.
 */
export function wallPicker({ displays, menu, columns = 2, members = [] }) {
  const rows = Math.ceil(members.length / columns) || 2;
  const across = choiceField("Columns", SIZES, { name: "columns", value: String(columns) });
  const down = choiceField("Rows", SIZES, { value: String(rows) });
  const prompt = make("output", { className: "result" });
  const grid = make("div", { className: "wall places", role: "group", ariaLabel: "Places" });
  const start = button("Start pointing", begin);
  const skip = button("Not in this wall", () => ask(waiting.slice(1)));
  const again = button("Show its menu again", () => ask(waiting));
  const element = make(
    "div",
    { className: "picker" },
    row(across, down),
    prompt,
    grid,
    row(start, skip, again),
  );

  /** @type {(Display | undefined)[]} */
  let places = [];
  /** @type {Display[]} Those yet to be placed. The first shows its menu. */
  let waiting = [];
  /** Menus open and close one after the other, so that only one is ever open. */
  let turns = Promise.resolve();

  /** @param {Display[]} placed */
  function resize(placed) {
    const width = Number(across.control.value);
    places = Array.from({ length: width * Number(down.control.value) }, (_, at) => placed[at]);
    grid.style.setProperty("--columns", String(width));
    grid.replaceChildren(...places.map((_, at) => button("", () => point(at))));
    ask([]);
  }

  function begin() {
    places.fill(undefined);
    ask(displays);
    if (waiting.length > 0) grid.querySelector("button")?.focus();
  }

  /** @param {number} at Whoever had that place is asked for again. */
  function point(at) {
    const [[display, ...rest], ousted] = [waiting, places[at]];
    if (!display) return;
    places[at] = display;
    ask(places.every(Boolean) ? [] : [...(ousted ? [ousted] : []), ...rest]);
  }

  /** @param {Display[]} queue */
  function ask(queue) {
    const [[before], [next]] = [waiting, queue];
    waiting = queue;
    show();
    turns = turns.then(async () => {
      if (before) await menu(before, false);
      if (!next || waiting !== queue) return;
      const failure = await menu(next, true);
      if (waiting !== queue) return;
      if (failure) say(prompt, "bad", `Where is ${next.name}? Its menu did not open: ${failure}`);
      else say(prompt, "ask", `${next.name} shows its menu. Point at its place.`);
    });
  }

  function show() {
    const [width, [next]] = [Number(across.control.value), waiting];
    grid.querySelectorAll("button").forEach((place, at) => {
      const where = `Row ${Math.floor(at / width) + 1}, column ${(at % width) + 1}`;
      place.textContent = places[at]?.name ?? "";
      place.ariaLabel = places[at] ? `${where}: ${places[at].name}` : where;
    });
    if (!next && [skip, again].some((one) => one === document.activeElement)) start.focus();
    skip.hidden = again.hidden = !next;
    start.textContent = next || places.some(Boolean) ? "Start again" : "Start pointing";
    const empty = places.filter((display) => !display).length;
    if (next) say(prompt, "ask", `Opening the menu of ${next.name}…`);
    else if (empty === 0) say(prompt, "good", "Every place has its display.");
    else say(prompt, "idle", `${counted(empty, "place")} to fill, as seen from the front.`);
  }

  across.control.onchange = down.control.onchange = () => resize([]);
  resize(members);

  return {
    element,
    /** @param {Display[]} offered */
    offer(offered) {
      displays = offered;
      places = places.map((display) => offered.find((one) => one === display));
      ask([]);
    },
    wall() {
      const placed = places.filter((display) => display !== undefined);
      if (placed.length < places.length) {
        throw new Refusal("Every place in the wall needs a display. Point at each one's place.");
      }
      return { columns: Number(across.control.value), members: placed };
    },
    stop() {
      ask([]);
      return turns;
    },
  };
}
