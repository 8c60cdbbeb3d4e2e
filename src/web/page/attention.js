// "Needs attention": the bridge's list of problems, oldest first.

/** @import { Problem, State, Subject } from "./api.js" */
/** @import { Overview } from "./overview.js" */
import { problemTone } from "./condition.js";
import { byId, counted, humane, make, say, setText } from "./dom.js";
import { since } from "./time.js";

/** How many are shown until the rest are asked for. */
const FEW = 5;

let isExpanded = false;
/** The subjects and kinds that have rows. Rows are kept while these stay, and so is the focus. */
let shown = "";
/** @type {ReturnType<typeof problemRow>[]} */
let rows = [];

byId("problems-more").onclick = () => {
  isExpanded = !isExpanded;
  document.dispatchEvent(new Event("commanded"));
};

/**
 * @param {State} state
 * @param {Overview} overview
 */
export function showAttention(state, overview) {
  const {
    instance,
    generation,
    broker_error,
    command_error,
    state_file_error,
    problems: all,
  } = state;
  const problems = isExpanded ? all.problems : all.problems.slice(0, FEW);
  const keys = problems.map(({ topic, bus, kind }) => [topic, bus, kind]);
  const key = JSON.stringify([instance, generation, keys]);
  if (key !== shown) {
    shown = key;
    rows = problems.map((problem) => problemRow(problem.kind, who(problem, overview)));
    byId("problems").replaceChildren(...rows.map(({ element }) => element));
  }
  problems.forEach((problem, index) => rows[index].show(problem));

  const error = broker_error ?? command_error;
  byId("attention").hidden = all.count === 0 && !error && !state_file_error;
  byId("broker-problem").hidden = !error;
  setText(byId("broker-state"), broker_error ? "Broker down" : "Commands denied");
  setText(byId("broker-error"), error ?? "");
  byId("state-file-problem").hidden = !state_file_error;
  setText(byId("state-file-error"), state_file_error ?? "");
  byId("problems-only").hidden = all.count === 0;
  byId("problems-more").hidden = all.count <= FEW;
  setText(byId("problems-more"), isExpanded ? "Show fewer" : "Show more");
  const part = `The ${problems.length} oldest of ${counted(all.count, "problem")}`;
  setText(byId("problems-count"), all.count > problems.length ? part : "");
}

/** @type {(subject: Subject, overview: Overview) => HTMLElement[]} */
function who({ topic, name, bus }, overview) {
  const device = overview.devices.get(topic ?? "");
  if (!device) return [make("b", { className: "who" }, name ?? `Bus ${bus}`)];
  const onclick = () => overview.open(device);
  const place = "bus" in device ? `bus ${device.bus}, ID ${device.id}` : "";
  return [
    make("button", { className: "who link", onclick }, device.name),
    make("span", { className: "place quiet" }, place),
  ];
}

/**
 * @param {string} kind
 * @param {HTMLElement[]} subject
 */
export function problemRow(kind, subject) {
  const label = make("span", { className: "pill" });
  say(label, problemTone(kind), humane(kind));
  const message = make("span", { className: "message" });
  const start = make("time", { className: "quiet" });
  return {
    element: make("li", {}, label, ...subject, message, start),
    /** @param {Problem} problem */
    show(problem) {
      setText(message, problem.message);
      start.dateTime = problem.since;
      setText(start, since(problem.since));
    },
  };
}
