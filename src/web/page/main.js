// Lays out the site, and keeps it up to date.

/** @import { Display, Group, Report, Site, State } from "./api.js" */
/** @import { View } from "./tiles.js" */
import * as api from "./api.js";
import { busCard } from "./buses.js";
import { closePanel, openPanel, showPanel } from "./controls.js";
import { byId, counted, make, setText } from "./dom.js";
import { condition, groupCard, tile } from "./tiles.js";

const POLL_MS = 700;
const MOST_PROBLEMS = 8;

/** The page for one run of the bridge, whose config does not change. */
class Overview {
  /** @type {Map<string, View[]>} */ views = new Map();
  /** @type {Map<string, Report>} */ reports = new Map();
  /** @type {Map<string, string | null>} */ linkErrors = new Map();
  /** @type {[HTMLElement, string][]} Each with the text that finds it. */ findable = [];
  revision = 0;
  problemsShown = "";

  /**
   * @param {Site} site
   * @param {State} state
   */
  constructor(site, state) {
    this.instance = state.instance;
    this.displays = new Map(site.displays.map((display) => [display.topic, display]));
    const wallsFirst = site.groups.toSorted((a, b) => Number(!a.columns) - Number(!b.columns));
    const groups = wallsFirst.map((group) => {
      const members = group.displays.flatMap((topic) => this.displays.get(topic) ?? []);
      const tiles = group.columns ? members.map((member) => this.addTile(member)) : [];
      const card = this.add(
        group,
        groupCard(group, tiles, () => this.open(group)),
      );
      this.findable.push([card, [group, ...members].map(({ name }) => name).join("\n")]);
      return card;
    });
    this.buses = state.buses.map(({ name }, index) => {
      const tiles = site.displays
        .filter(({ bus }) => bus === name)
        .map((display) => {
          const element = this.addTile(display);
          this.findable.push([element, [display.name, display.topic, display.area].join("\n")]);
          return element;
        });
      return busCard(name, index, tiles);
    });
    const widest = Math.max(1, ...site.groups.map(({ columns }) => columns ?? 1));
    byId("groups").style.setProperty("--columns", String(widest));
    byId("groups").replaceChildren(...groups);
    byId("buses").replaceChildren(...this.buses.map(({ element }) => element));
    setText(byId("about"), `sicp2mqtt ${state.version}`);
    this.filter();
  }

  /** @param {Display} display */
  addTile(display) {
    return this.add(
      display,
      tile(display, () => this.open(display)),
    );
  }

  /**
   * @param {Display | Group} device
   * @param {View} view
   */
  add({ topic }, view) {
    this.views.set(topic, [...(this.views.get(topic) ?? []), view]);
    return view.element;
  }

  /** @param {Display | Group} device */
  async open(device) {
    await openPanel(device);
    showPanel(this.lookUp);
  }

  /** @type {(topic: string) => [Report | undefined, string | null | undefined]} */
  lookUp = (topic) => [
    this.reports.get(topic),
    this.linkErrors.get(this.displays.get(topic)?.bus ?? ""),
  ];

  filter() {
    const wanted = byId("filter").value.trim().toLowerCase();
    for (const [element, text] of this.findable)
      element.hidden = !text.toLowerCase().includes(wanted);
  }

  /** @param {State} state */
  show(state) {
    const linksChanged = state.buses.some(({ name, error }) => this.linkErrors.get(name) !== error);
    this.linkErrors = new Map(state.buses.map(({ name, error }) => [name, error]));
    this.revision = state.revision;
    for (const [topic, report] of Object.entries(state.devices)) this.reports.set(topic, report);
    for (const topic of linksChanged ? this.reports.keys() : Object.keys(state.devices)) {
      const [report, linkError] = this.lookUp(topic);
      if (report) this.views.get(topic)?.forEach((view) => view.show(report, linkError));
    }
    state.buses.forEach((bus, index) => this.buses[index].show(bus));
    showPanel(this.lookUp);
    this.showSummary(state);
  }

  /** @param {State} state */
  showSummary({ broker_error, buses }) {
    const conditions = [...this.displays.values()].flatMap((display) => {
      const [report, linkError] = this.lookUp(display.topic);
      return report ? { display, linkError, ...condition(report, linkError) } : [];
    });
    const count = (/** @type {string[]} */ ...tones) =>
      conditions.filter(({ tone }) => tones.includes(tone)).length;
    const offline = count("bad");
    const pills = [
      ["idle", counted(conditions.length, "display")],
      ["idle", `${count("on", "warn", "warming")} on`],
      offline > 0 ? ["bad", `${offline} offline`] : ["good", "None offline"],
      broker_error ? ["bad", "Broker down"] : ["good", "Broker up"],
    ];
    const summary = byId("summary");
    pills.forEach(([tone, text], index) => {
      const pill =
        summary.children[index] ?? summary.appendChild(make("span", { className: "pill" }));
      pill.setAttribute("data-tone", tone);
      setText(/** @type {HTMLElement} */ (pill), text);
    });
    document.title = offline > 0 ? `${offline} offline · sicp2mqtt` : "sicp2mqtt";

    // A bus that is down speaks for its displays.
    const troubled = conditions.filter(({ why, linkError }) => why && !linkError);
    this.showProblems([
      ...(broker_error ? [["Broker", broker_error]] : []),
      ...buses.flatMap(({ name, error }) => (error ? [[`Bus ${name}`, error]] : [])),
      ...troubled
        .toSorted((a, b) => Number(b.tone === "bad") - Number(a.tone === "bad"))
        .map(({ display, why }) => [
          `${display.name} (bus ${display.bus}, ID ${display.id})`,
          why ?? "",
        ]),
    ]);
  }

  /** @param {string[][]} problems Each as what and why. */
  showProblems(problems) {
    byId("attention").hidden = problems.length === 0;
    if (this.problemsShown === String(problems)) return;
    this.problemsShown = String(problems);
    const items = problems
      .slice(0, MOST_PROBLEMS)
      .map(([what, why]) => make("li", {}, make("b", {}, what), ` ${why}`));
    if (problems.length > MOST_PROBLEMS)
      items.push(make("li", {}, `and ${problems.length - MOST_PROBLEMS} more`));
    byId("problems").replaceChildren(...items);
  }
}

/** @type {Overview | null} */
let overview = null;

/** Ends the pause between two polls. */
let hurry = () => {};

async function refresh() {
  let state = await api.state(overview?.revision ?? 0);
  if (overview?.instance !== state.instance) {
    if (overview) state = await api.state(0);
    const site = await api.site();
    closePanel();
    overview = new Overview(site, state);
  }
  overview.show(state);
}

async function askForToken() {
  closePanel();
  setText(byId("login-error"), api.hasToken() ? "That token was not accepted." : "");
  byId("token").select();
  await new Promise((submitted) => {
    byId("login").onsubmit = (event) => submitted(event.preventDefault());
  });
  api.keepToken(byId("token").value.trim());
}

byId("filter").oninput = () => overview?.filter();
document.addEventListener("commanded", () => hurry());
document.addEventListener("visibilitychange", () => hurry());

for (;;) {
  const failure = await refresh().catch((error) => error);
  const locked = failure instanceof api.Unauthorized;
  byId("login").hidden = !locked;
  byId("main").hidden = locked || !overview;
  byId("lost").hidden = !failure || locked;
  document.body.classList.toggle("stale", Boolean(failure));
  if (locked) {
    await askForToken();
  } else {
    await new Promise((resume) => {
      hurry = () => resume(null);
      setTimeout(resume, POLL_MS);
    });
  }
}
