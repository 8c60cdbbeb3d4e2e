// The first run: shows one step at a time, and follows the work that the server keeps.

/** @import { View } from "./work.js" */
import { Refusal, Unauthorized } from "../api.js";
import { byId, make, setText } from "../dom.js";
import { button } from "../edit/fields.js";
import { askForToken } from "../login.js";
import { brokerStep } from "./broker.js";
import { namesStep } from "./names.js";
import { portsStep } from "./ports.js";
import { saveStep, savedStep } from "./save.js";
import { wallsStep } from "./walls.js";
import { isScanning, named, refresh, showMenu, work } from "./work.js";

const POLL_MS = 500;

/**
 * @typedef {object} Step
 * @property {string} label
 * @property {string} title
 * @property {(next: () => void) => View} view
 * @property {() => boolean} isReady Whether the steps before it have given it enough.
 * @property {() => boolean} isDone
 */

const hasBroker = () => !work.needs_broker || work.broker !== null;
const hasDisplays = () => hasBroker() && !isScanning() && work.displays.length > 0;
const hasNames = () => hasDisplays() && named().length > 0;

/** @type {Step[]} */
const STEPS = [
  {
    label: "Broker",
    title: "Where is your MQTT broker?",
    view: brokerStep,
    isReady: () => work.needs_broker,
    isDone: hasBroker,
  },
  {
    label: "Ports",
    title: "Find the displays",
    view: portsStep,
    isReady: hasBroker,
    isDone: hasDisplays,
  },
  {
    label: "Names",
    title: "Name each screen",
    view: namesStep,
    isReady: hasDisplays,
    isDone: () => hasNames() && work.displays.every((display) => display.was_asked_about),
  },
  {
    label: "Walls",
    title: "Do any of them make a video wall?",
    view: wallsStep,
    isReady: hasNames,
    isDone: () => work.walls.length > 0,
  },
  {
    label: "Save",
    title: "Check, and save",
    view: saveStep,
    isReady: hasNames,
    isDone: () => false,
  },
];

const links = STEPS.map((step) => button(step.label, () => open(step)));
byId("steps").append(...links.map((link) => make("li", {}, link)));

/** @type {Step | undefined} */
let current;
/** @type {View | undefined} */
let view;

/** @type {(title: string, build: () => View) => void} */
function show(title, build) {
  setText(byId("step-title"), title);
  view = build();
  byId("step").replaceChildren(...view.parts);
  // A screen reader reads the title, and Tab goes on from there.
  byId("step-title").focus();
  view.update?.();
}

/** @param {Step} step */
function open(step) {
  if (current) showMenu(null);
  current = step;
  const following = STEPS[STEPS.indexOf(step) + 1];
  show(step.title, () => step.view(() => following && open(following)));
  showSteps();
}

function showSteps() {
  STEPS.forEach((step, at) => {
    links[at].disabled = !step.isReady();
    links[at].ariaCurrent = step === current ? "step" : null;
  });
  links[0].parentElement?.toggleAttribute("hidden", !work.needs_broker);
}

/** After a reload, or a restart that lost the work, it goes on with the first step that is left. */
function follow() {
  const firstLeft = STEPS.find((step) => !step.isDone());
  if (firstLeft && !current?.isReady()) return open(firstLeft);
  view?.update?.();
  showSteps();
}

/** Ends the pause between two polls. */
let hurry = () => {};
document.addEventListener("commanded", () => setTimeout(hurry));

for (;;) {
  const failure = await refresh().catch((error) => error);
  if (work?.saved) break;
  // Another browser has saved, and the bridge has taken over.
  if (failure instanceof Refusal && failure.status === 404) location.reload();
  const locked = failure instanceof Unauthorized;
  byId("login").hidden = !locked;
  byId("setup").hidden = locked || !work;
  byId("lost").hidden = !failure || locked;
  if (!failure) follow();
  if (locked) {
    await askForToken();
  } else {
    await new Promise((resume) => {
      hurry = () => resume(null);
      setTimeout(resume, POLL_MS);
    });
  }
  // The server may be gone before the next poll.
  if (work?.saved) break;
}
byId("setup").hidden = false;
byId("steps").hidden = byId("lost").hidden = true;
show("The config is saved", savedStep);
