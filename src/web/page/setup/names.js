// Shows each display's menu in turn, and asks for that screen's name.

/** @import { Found, Naming, View } from "./work.js" */
import { noResult } from "../api.js";
import { counted, make, note, onPress, say } from "../dom.js";
import { button, choiceField, form, row, suggest, textField } from "../edit/fields.js";
import { foot, lead, named, onward, showMenu, take, work } from "./work.js";

/** @type {(next: () => void) => View} */
export function namesStep(next) {
  const question = make("div", { className: "stack" });
  const tiles = make("div", { className: "tiles", role: "group", ariaLabel: "All displays" });
  let isAsking = false;

  /** @type {(display: Found | undefined, last?: Naming) => void} */
  function askAbout(display, last) {
    const goOn = (/** @type {Naming | null} */ naming) => {
      if (question.isConnected) askAbout(firstUnasked(), naming ?? last);
    };
    tiles.replaceChildren(...work.displays.map((one) => tile(one, one.key === display?.key)));
    if (display) {
      question.replaceChildren(namingForm(display, last, goOn));
    } else {
      showMenu(null);
      const count = named().length;
      const summary = `${counted(count, "display")} named. Choose one below to change it.`;
      question.replaceChildren(
        make("p", {}, summary),
        foot(...(count ? [onward("Go on", next)] : [])),
      );
    }
    /** @type {HTMLElement | null} */ (question.querySelector("input, button"))?.focus();
  }

  /** @type {(display: Found, isCurrent: boolean) => HTMLElement} */
  function tile(display, isCurrent) {
    const name = display.naming?.name ?? (display.was_asked_about ? "Left out" : "No name yet");
    const element = button("", () => askAbout(display), { className: "tile" });
    element.append(make("span", { className: "name" }, name), make("small", {}, place(display)));
    element.ariaCurrent = String(isCurrent);
    if (display.naming) element.dataset.tone = "on";
    return element;
  }

  const advice =
    "Stand where you can see the screens. Home Assistant makes its IDs of these names.";
  return {
    parts: [lead(advice), question, tiles],
    // Not before it is on the page, where it can take the focus.
    update() {
      if (!isAsking) askAbout(firstUnasked());
      isAsking = true;
    },
  };
}

const firstUnasked = () => work.displays.find((display) => !display.was_asked_about);

/** Ports have long names, so they go by number. */
function place(/** @type {Found} */ { id, port }) {
  const ports = [...new Set(work.displays.map((display) => display.port))];
  return ports.length > 1 ? `ID ${id}, chain ${ports.indexOf(port) + 1}` : `ID ${id}`;
}

/**
 * @param {Found} display
 * @param {Naming | undefined} last Neighbours mostly share their area and their series.
 * @param {(naming: Naming | null) => void} done
 */
function namingForm(display, last, done) {
  const known = display.naming ?? last;
  const prompt = make("output", { className: "result" });
  const name = textField("Name", {
    name: "name",
    required: true,
    value: display.naming?.name ?? "",
  });
  const area = textField("Area (optional)", { name: "area", value: known?.area ?? "" });
  suggest(
    area,
    named().map((one) => one.area),
  );
  const series = choiceField(
    "Series",
    [["", "Choose…"], ...display.series.map((one) => [one, one.toUpperCase()])],
    {
      name: "series",
      required: true,
      value: display.series.find((one) => one === known?.series) ?? "",
    },
    "These answer alike. The label on its back says which it is.",
  );
  const isAmbiguous = display.series.length > 1;

  async function show() {
    say(prompt, "ask", "Opening its menu…");
    const failure = await showMenu(display);
    if (failure) say(prompt, "bad", `Its menu may not show: ${failure}`);
    else say(prompt, "ask", "Which screen shows its menu now?");
  }

  /** @param {Naming | null} naming */
  async function answer(naming) {
    await take({ name: { display: display.key, naming } });
    done(naming);
  }

  const [again, leaveOut] = [
    button("Show its menu again", () => {}),
    button("Leave it out", () => {}),
  ];
  onPress(again, show);
  onPress(leaveOut, () =>
    answer(null).catch((error) => say(prompt, "bad", `It stays: ${noResult(error).error}`)),
  );
  const number = work.displays.findIndex((one) => one.key === display.key) + 1;
  const about = `Display ${number} of ${work.displays.length}: ID ${display.id} on ${display.port}`;
  const element = form({
    parts: [
      make("p", { className: "result" }, about),
      prompt,
      ...(display.in_standby
        ? [note("It was in standby. Switch it on and scan again, to be sure of its series.")]
        : []),
      row(name, area),
      ...(isAmbiguous ? [series] : []),
    ],
    verb: "Name it",
    buttons: [again, leaveOut],
    submit: () =>
      answer({
        name: name.control.value.trim(),
        area: area.control.value.trim() || null,
        series: isAmbiguous ? series.control.value : display.series[0],
      }),
  });
  element.classList.add("asking");
  show();
  return element;
}
