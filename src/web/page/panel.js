// The panel of one display or group, drawn from the properties that the bridge describes.

/** @import { Display, Group, Report } from "./api.js" */
import * as api from "./api.js";
import { problemRow } from "./attention.js";
import { condition } from "./condition.js";
import { propertyRow } from "./controls.js";
import { byId, make, onPress, say, setText } from "./dom.js";
import { editDisplay } from "./edit/display.js";
import { editGroup } from "./edit/group.js";
import { filterHistory } from "./history.js";
import { live } from "./live.js";
import { downloadBackup } from "./maintenance.js";
import { since } from "./time.js";

/** Each section's title, its places in the catalogue, and whether it starts open. */
const SECTIONS = /** @type {const} */ ([
  ["Controls", ["control"], true],
  ["Readings", ["reading", "diagnostic"], true],
  ["Settings", ["setting"], false],
  ["Installer", ["installer"], false],
]);

const dialog = /** @type {HTMLDialogElement} */ (document.getElementById("panel"));

/** @type {{ topic: string, rows: ReturnType<typeof propertyRow>[] } | null} */
let current = null;

byId("panel-close").onclick = closePanel;
dialog.onclose = () => dialog.open || (current = null);
dialog.onmousedown = (/** @type {MouseEvent} */ event) => {
  const beside = event.offsetX < 0 || event.offsetX > dialog.offsetWidth || event.offsetY < 0;
  if (event.target === dialog && beside) closePanel();
};

/** @type {(tone: string, text: string) => void} */
const tell = (tone, text) => say(byId("panel-result"), tone, text);

/**
 * The work's result is dropped if another panel has been opened meanwhile.
 * @param {string} id
 * @param {(topic: string, report: typeof tell) => Promise<unknown>} work
 */
function onAction(id, work) {
  onPress(byId(id), async () => {
    const opened = current;
    tell("idle", "");
    if (opened) await work(opened.topic, (tone, text) => current === opened && tell(tone, text));
  });
}

onAction("panel-read", async (topic, report) => {
  const [failure] = await api.read(topic);
  if (failure) report("bad", `Nothing is read: ${failure.error}`);
  else report("good", "Every value is being read again.");
});
onAction("panel-identify", async (topic, report) => {
  const { error } = await api.request("identify", { topic });
  if (error) report("bad", `Its menu did not open: ${error}`);
  else report("good", "Look for the display that shows its menu for five seconds.");
});
onAction("panel-backup", (topic, report) => downloadBackup(report, topic));
onAction("panel-edit", async (topic) => {
  const device = live.devices.get(topic);
  closePanel();
  if (device) await ("bus" in device ? editDisplay : editGroup)(device);
});
onAction("panel-history", async (topic) => {
  closePanel();
  filterHistory(topic);
  byId("history-of").focus();
  byId("history").scrollIntoView();
});

/** @param {Display | Group} device */
export async function openPanel(device) {
  const place = "bus" in device ? `bus ${device.bus}, ID ${device.id}` : null;
  setText(byId("panel-name"), device.name);
  setText(byId("panel-about"), [device.model, device.area, place].filter(Boolean).join(" · "));
  byId("panel-identify").hidden = !place;
  for (const id of ["panel-controls", "panel-problems"]) byId(id).replaceChildren();
  for (const id of ["panel-phase", "panel-state"]) byId(id).hidden = true;
  // One may still be waiting for another display.
  for (const button of byId("panel-actions").children) button.ariaDisabled = null;
  tell("idle", "");
  dialog.showModal();

  /** @type {NonNullable<typeof current>} */
  const opened = (current = { topic: device.topic, rows: [] });
  const described = await api.describe(device.topic).catch(() => null);
  if (current !== opened) return;
  if (!described) return tell("bad", "Could not reach the bridge.");
  for (const [title, places, open] of SECTIONS) {
    const rows = Object.entries(described.properties)
      .filter(([, { place }]) => places.some((wanted) => wanted === place))
      .map(([name, property]) => propertyRow(device.topic, name, property));
    if (rows.length === 0) continue;
    opened.rows.push(...rows);
    const elements = rows.map(({ element }) => element);
    byId("panel-controls").append(
      make("details", { open }, make("summary", {}, title), ...elements),
    );
  }
}

export function closePanel() {
  dialog.close();
  current = null;
}

/** The topic of the display or group whose panel is open. */
export function panelTopic() {
  return current?.topic;
}

/** @type {(report: Report, isLinkDown: boolean) => void} */
export function showPanel(report, isLinkDown) {
  const { word, detail, explanation } = condition(report, isLinkDown);
  const isUnexplained = word === "Offline" && report.problems.length === 0;
  const note = explanation ?? (isUnexplained ? `${detail}.` : "");
  byId("panel-state").hidden = !note;
  setText(byId("panel-state"), note);
  const { phase, phase_since } = report;
  byId("panel-phase").hidden = !phase_since;
  if (phase_since) setText(byId("panel-phase"), `Phase: ${phase}, ${since(phase_since)}`);

  const problems = report.problems.map((problem) => {
    const row = problemRow(problem.kind, []);
    row.show(problem);
    return row.element;
  });
  // Left alone while it says the same, so that its text can be selected.
  const list = make("ul", {}, ...problems);
  if (list.textContent !== byId("panel-problems").textContent) {
    byId("panel-problems").replaceChildren(...problems);
  }
  current?.rows.forEach((row) => row.show(report));
}
