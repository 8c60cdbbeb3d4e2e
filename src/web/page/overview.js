// Lays out the site's groups and buses, and keeps them up to date.

/** @import { Display, Group, Report, Site, State } from "./api.js" */
/** @import { View } from "./tiles.js" */
import { busCard } from "./buses.js";
import { byId, counted, make, say, setText } from "./dom.js";
import { MOST_UNFOLDED } from "./folding.js";
import { closePanel, openPanel, panelTopic, showPanel } from "./panel.js";
import { Sieve } from "./sieve.js";
import { groupCard, shortNames, tile } from "./tiles.js";

/** The page for one config. A reload or a restart of the bridge brings a new one. */
export class Overview {
  /** @type {Map<string, View[]>} */ views = new Map();
  /** @type {Map<string, Report>} */ reports = new Map();
  /** @type {Map<string, ReturnType<typeof busCard>>} */ buses = new Map();
  /** @type {string[]} */ linksDown = [];
  sieve = new Sieve(this.reports);
  revision = 0;

  /**
   * @param {Site} site
   * @param {State} state
   * @param {Overview | null} earlier
   */
  constructor(site, state, earlier) {
    this.instance = state.instance;
    this.generation = state.generation;
    this.displays = site.displays;
    this.presets = site.presets;
    /** @type {Map<string, Display | Group>} */
    this.devices = new Map([...site.displays, ...site.groups].map((one) => [one.topic, one]));

    const wallsFirst = site.groups.toSorted((a, b) => Number(!a.columns) - Number(!b.columns));
    const widest = Math.max(1, ...site.groups.map(({ columns }) => columns ?? 1));
    byId("groups").style.setProperty("--columns", String(widest));
    byId("groups").replaceChildren(...wallsFirst.map((group) => this.addGroup(group)));
    const buses = state.buses.map(({ name }, index) => this.addBus(name, index, earlier));
    byId("buses").replaceChildren(...buses);
    setText(byId("version"), `sicp2mqtt ${state.version}`);

    // Home Assistant's devices link to `#panel=TOPIC`.
    const linked = earlier ? null : new URLSearchParams(location.hash.slice(1)).get("panel");
    const opened = this.devices.get(linked ?? panelTopic() ?? "");
    if (opened) this.open(opened);
    else closePanel();
  }

  /** @param {Group} group */
  addGroup(group) {
    const members = /** @type {Display[]} */ (
      group.displays.flatMap((topic) => this.devices.get(topic) ?? [])
    );
    const names = members.map(({ name }) => name);
    const labels = group.columns ? shortNames(names) : [];
    const tiles = labels.map((label, index) => this.addTile(members[index], label));
    const card = groupCard(group, tiles, () => this.open(group));
    this.sieve.addGroup(card, group, members);
    return this.add(group, card);
  }

  /** @type {(name: string, index: number, earlier: Overview | null) => HTMLElement} */
  addBus(name, index, earlier) {
    const displays = this.displays.filter(({ bus }) => bus === name);
    const tiles = displays.map((display) => this.addTile(display, display.name));
    const card = earlier?.buses.get(name) ?? busCard(name);
    card.configure(index, displays, tiles);
    this.buses.set(name, card);
    this.sieve.addBus(card, name, displays, tiles);
    return card.element;
  }

  /** @type {(display: Display, label: string) => HTMLElement} */
  addTile(display, label) {
    const view = tile(display, label, () => this.open(display));
    return this.add(display, view);
  }

  /** @type {(device: Display | Group, view: View) => HTMLElement} */
  add({ topic }, view) {
    this.views.set(topic, [...(this.views.get(topic) ?? []), view]);
    return view.element;
  }

  /** @param {Display | Group} device */
  async open(device) {
    await openPanel(device);
    this.showIn(panelTopic() ?? "", showPanel);
  }

  /** @type {(topic: string, show: View["show"]) => void} */
  showIn(topic, show) {
    const [device, report] = [this.devices.get(topic), this.reports.get(topic)];
    if (device && report) show(report, "bus" in device && this.linksDown.includes(device.bus));
  }

  filter() {
    const onlyProblems = byId("problems-only").ariaPressed === "true";
    const isLarge = this.displays.length > MOST_UNFOLDED;
    const search = byId("filter").value.trim().toLowerCase();
    const isAnyShown = this.sieve.apply({ search, onlyProblems, isLarge }, this.linksDown);
    byId("no-match").hidden = isAnyShown || !search;
  }

  /** @param {State} state */
  show(state) {
    const linksDown = state.buses.filter(({ error }) => error).map(({ name }) => name);
    const linksChanged = JSON.stringify(linksDown) !== JSON.stringify(this.linksDown);
    this.linksDown = linksDown;
    this.revision = state.revision;
    for (const [topic, report] of Object.entries(state.devices)) this.reports.set(topic, report);
    for (const topic of linksChanged ? this.reports.keys() : Object.keys(state.devices)) {
      this.views.get(topic)?.forEach((view) => this.showIn(topic, view.show));
    }
    for (const bus of state.buses) this.buses.get(bus.name)?.show(bus);
    this.showIn(panelTopic() ?? "", showPanel);
    this.showSummary(state);
    // Its button goes with the last problem, and must not leave an empty page behind.
    if (state.problems.count === 0) byId("problems-only").ariaPressed = "false";
    this.filter();
  }

  /** @param {State} state */
  showSummary({ broker_error, problems: { count } }) {
    const reports = this.displays.flatMap(({ topic }) => this.reports.get(topic) ?? []);
    const on = reports.filter(({ values }) => values.power === "ON").length;
    const pills = [
      ["idle", counted(reports.length, "display")],
      ["idle", `${on.toLocaleString("en")} on`],
      count > 0 ? ["bad", counted(count, "problem")] : ["good", "No problems"],
      broker_error ? ["bad", "Broker down"] : ["good", "Broker up"],
    ];
    const summary = byId("summary");
    pills.forEach(([tone, text], index) => {
      const pill =
        summary.children[index] ?? summary.appendChild(make("span", { className: "pill" }));
      say(/** @type {HTMLElement} */ (pill), tone, text);
    });
    document.title = count > 0 ? `${counted(count, "problem")} · sicp2mqtt` : "sicp2mqtt";
  }
}
