// A bus: its link, load and errors, its displays, and a live trace of its frames.

/** @import { Bus, Display, Line } from "./api.js" */
import * as api from "./api.js";
import { counted, make, say, setText } from "./dom.js";
import { fold } from "./folding.js";
import { scanner } from "./scan.js";

/** @type {Record<string, string>} */
const ARROWS = { sent: "→", received: "←", refused: "←", unanswered: "×" };

/**
 * It outlasts a reload of the config, and so does a scan that is under way.
 * @param {string} name
 */
export function busCard(name) {
  let index = 0;
  const tiles = make("div", { className: "tiles" });
  const scan = scanner(name);
  const folding = fold(`bus ${name}`);
  const link = make("span", { className: "pill" });
  const meter = make("meter", { ariaLabel: "Load" });
  const load = make("span");
  const counts = make("span");
  const error = make("p", { className: "note" });
  const lines = make("tbody");
  const paused = make("input", { type: "checkbox" });
  const trace = make(
    "details",
    { className: "trace" },
    make("summary", {}, "Recent frames"),
    make("label", { className: "quiet" }, paused, " Pause"),
    make(
      "div",
      { tabIndex: 0, role: "group", ariaLabel: "Frames, newest first" },
      make("table", {}, lines),
    ),
  );
  const element = make(
    "section",
    { className: "card bus" },
    make(
      "header",
      {},
      make("h2", {}, make("span", { className: "quiet" }, "Bus "), name),
      link,
      make("p", { className: "figures quiet" }, make("span", {}, meter, load), counts),
    ),
    error,
    folding.button,
    tiles,
    make("div", { className: "tools" }, scan.element, trace),
  );

  async function showTrace() {
    if (!trace.open || paused.checked) return;
    // The banner tells of a lost bridge, so the last trace can stand.
    const recent = await api.trace(index).catch(() => null);
    if (recent) lines.replaceChildren(...recent.map(row));
  }
  trace.ontoggle = showTrace;

  return {
    element,
    folding,
    /**
     * @param {number} position Among the config's buses.
     * @param {Display[]} displays
     * @param {HTMLElement[]} elements Their tiles.
     */
    configure(position, displays, elements) {
      index = position;
      tiles.replaceChildren(...elements);
      scan.configure(displays);
    },
    /** @param {Bus} bus */
    show(bus) {
      say(link, bus.error ? "bad" : "good", bus.error ? "Link down" : "Link up");
      error.hidden = !bus.error;
      setText(error, bus.error ?? "");
      meter.value = bus.load;
      setText(load, ` ${Math.round(bus.load * 100)}% load`);
      const figures = [
        counted(bus.exchanges, "exchange"),
        counted(bus.timeouts, "timeout"),
        counted(bus.refusals, "refusal"),
        bus.noise_bytes > 0 && counted(bus.noise_bytes, "stray byte"),
      ];
      setText(counts, figures.filter(Boolean).join(" · "));
      showTrace();
    },
  };
}

/** @param {Line} line */
function row({ age_ms, kind, frame, display, meaning }) {
  const time = new Date(Date.now() - age_ms).toTimeString().slice(0, 8);
  const cells = [time, `${ARROWS[kind]} ${frame}`, display, meaning];
  return make("tr", { className: kind }, ...cells.map((text) => make("td", {}, text)));
}
