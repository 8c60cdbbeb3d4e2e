// Lists the walls so far, and lays out new ones of the displays that are in none.

/** @import { View, Wall } from "./work.js" */
import { make, onPress } from "../dom.js";
import { button, form, textField } from "../edit/fields.js";
import { wallPicker } from "../edit/wall.js";
import { foot, lead, named, onward, showMenu, take, work } from "./work.js";

/** @type {(next: () => void) => View} */
export function wallsStep(next) {
  const body = make("div", { className: "stack" });

  function list() {
    const free = named().filter(
      ({ key }) => !work.walls.some((wall) => wall.displays.includes(key)),
    );
    const add = button("Add a wall", () => layOut(free));
    const go = onward(work.walls.length > 0 ? "Go on" : "Go on without one", next);
    body.replaceChildren(...work.walls.map(made), foot(go, ...(free.length > 1 ? [add] : [])));
    go.focus();
  }

  /** @param {Wall} wall */
  function made({ name, columns, displays }) {
    const names = new Map(named().map((display) => [display.key, display.name]));
    const places = displays.map((key) => make("span", {}, names.get(key) ?? ""));
    const grid = make("div", { className: "wall places" }, ...places);
    grid.style.setProperty("--columns", String(columns));
    const remove = make("button", { className: "small", ariaLabel: `Remove ${name}` }, "Remove");
    // If it fails, the wall stays in the list, and the page says that the server is lost.
    onPress(remove, () => take({ remove_wall: name }).then(list, list));
    return make(
      "div",
      { className: "made" },
      make("header", {}, make("h3", {}, name), remove),
      grid,
    );
  }

  /** @param {ReturnType<typeof named>} displays */
  function layOut(displays) {
    const name = textField("Name of the wall", { name: "name", required: true });
    const menu = (/** @type {{ key: number }} */ display, /** @type {boolean} */ isOpen) =>
      showMenu(isOpen ? display : null);
    const picker = wallPicker({ displays, menu });
    async function submit() {
      const { columns, members } = picker.wall();
      const keys = members.map((member) => member.key);
      await take({ add_wall: { name: name.control.value.trim(), columns, displays: keys } });
      list();
    }
    const cancel = button("Cancel", () => {
      picker.stop();
      list();
    });
    body.replaceChildren(
      form({ parts: [name, picker], verb: "Add this wall", submit, buttons: [cancel] }),
    );
    name.control.focus();
  }

  list();
  const advice = "A wall obeys as one device, and can spread one picture over its screens.";
  return { parts: [lead(advice), body] };
}
