// The bridge's last events, newest first, of the whole site or of one display or group.

/** @import { Display, Group, Happening, State } from "./api.js" */
import * as api from "./api.js";
import { byId, counted, humane, make, say, setText } from "./dom.js";
import { day, exactClock } from "./time.js";

/** As many as the bridge keeps. */
const EVENTS_KEPT = 1000;
const FIRST_ROWS = 10;
const MORE_ROWS = 100;

/** @type {Record<string, string>} */
const TONES = { problem: "warn", failed: "bad", cleared: "good" };

/** @type {Happening[]} */
let events = [];
/** The run of the bridge that they came from, and how many it had had by then. */
let seen = { instance: "", count: 0 };
/** @type {Map<string, Display | Group>} */
let devices = new Map();
let most = FIRST_ROWS;
/** The day that the rows call today. */
let drawnOn = "";

const choice = byId("history-of");
choice.onchange = () => filterHistory(choice.value);
byId("history-more").onclick = () => {
  most += MORE_ROWS;
  draw();
};

/** @param {Map<string, Display | Group>} configured */
export function configureHistory(configured) {
  devices = configured;
  const chosen = choice.value;
  const options = [...devices.values()]
    .sort((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }))
    .map(({ name, topic }) => make("option", { value: topic }, name));
  choice.replaceChildren(make("option", { value: "" }, "The whole site"), ...options);
  choice.value = devices.has(chosen) ? chosen : "";
  draw();
}

/** @param {string} topic Empty for the whole site. */
export function filterHistory(topic) {
  choice.value = topic;
  most = FIRST_ROWS;
  draw();
}

/** @param {State} state */
export async function followHistory({ instance, events: count }) {
  const isSameRun = instance === seen.instance;
  if (!isSameRun || count !== seen.count) {
    const news = await api.events(isSameRun ? seen.count : 0);
    events = [...news.events.reverse(), ...(isSameRun ? events : [])].slice(0, EVENTS_KEPT);
    seen = { instance, count: news.count };
    draw();
  } else if (drawnOn !== new Date().toDateString()) {
    draw();
  }
}

/**
 * A display's history includes its bus's, and a group's includes its members'.
 * @param {Display | Group} device
 * @returns {(event: Happening) => boolean}
 */
function concerning(device) {
  const topics = new Set([device.topic, ...("displays" in device ? device.displays : [])]);
  const buses = new Set();
  for (const member of devices.values()) {
    if ("bus" in member && topics.has(member.topic)) buses.add(member.bus);
  }
  return ({ topic, bus }) => (topic ? topics.has(topic) : buses.has(bus));
}

function draw() {
  drawnOn = new Date().toDateString();
  const device = devices.get(choice.value);
  const chosen = device ? events.filter(concerning(device)) : events;
  byId("events").replaceChildren(...chosen.slice(0, most).map(eventRow));
  byId("history-more").hidden = chosen.length <= most;
  const part = chosen.length > most ? `The ${most} newest of ` : "";
  const none = seen.count > EVENTS_KEPT ? "None among the last 1,000 events." : "Nothing yet.";
  setText(byId("history-count"), chosen.length ? part + counted(chosen.length, "event") : none);
}

/** @param {Happening} happening */
function eventRow({ time, name, bus, event, message }) {
  const label = make("span", { className: "pill" });
  say(label, TONES[event] ?? "idle", humane(event));
  return make(
    "li",
    {},
    label,
    make("b", { className: "who" }, name ?? (bus ? `Bus ${bus}` : "Bridge")),
    make("span", { className: "message" }, message),
    make("time", { className: "quiet", dateTime: time }, `${day(time)} ${exactClock(time)}`),
  );
}
