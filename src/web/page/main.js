// Asks the bridge what is new, over and over, and hands that to the parts of the page.

import * as api from "./api.js";
import { showAgenda } from "./agenda.js";
import { showAttention } from "./attention.js";
import { byId } from "./dom.js";
import * as config from "./edit/config.js";
import { showToolbar } from "./edit/toolbar.js";
import { regainFocus } from "./focus.js";
import { configureHistory, followHistory } from "./history.js";
import { live } from "./live.js";
import { askForToken } from "./login.js";
import { dismissComplaint } from "./maintenance.js";
import { Overview } from "./overview.js";
import { closePanel } from "./panel.js";
import { showPresets } from "./presets.js";
import { followClock } from "./time.js";

const POLL_MS = 700;

/** @type {Overview | null} */
let overview = null;

/** Ends the pause between two polls. */
let hurry = () => {};

async function refresh() {
  let state = await api.state(overview?.revision ?? 0);
  const before = overview;
  if (overview?.instance !== state.instance || overview.generation !== state.generation) {
    if (overview) state = await api.state(0);
    const [site] = await Promise.all([api.site(), config.load()]);
    overview = new Overview(site, state, overview);
    Object.assign(live, { devices: overview.devices, reports: overview.reports });
    configureHistory(overview.devices);
    dismissComplaint();
  }
  followClock(state.time);
  overview.show(state);
  showAttention(state, overview);
  showPresets(state, overview);
  if (overview !== before) regainFocus();
  await followHistory(state);
}

byId("filter").oninput = () => overview?.filter();
byId("problems-only").onclick = () => {
  byId("problems-only").ariaPressed = String(byId("problems-only").ariaPressed !== "true");
  overview?.filter();
};
document.addEventListener("configured", showToolbar);
document.addEventListener("configured", showAgenda);
document.addEventListener("folded", () => overview?.filter());
document.addEventListener("commanded", () => hurry());
document.addEventListener("visibilitychange", () => hurry());

for (;;) {
  const failure = await refresh().catch((error) => error);
  const locked = failure instanceof api.Unauthorized;
  byId("login").hidden = !locked;
  for (const id of ["main", "summary", "to-history", "actions"])
    byId(id).hidden = locked || !overview;
  byId("lost").hidden = !failure || locked;
  document.body.classList.toggle("stale", Boolean(failure));
  if (locked) {
    closePanel();
    await askForToken();
  } else {
    await new Promise((resume) => {
      hurry = () => resume(null);
      setTimeout(resume, POLL_MS);
    });
  }
}
