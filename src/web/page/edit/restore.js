// Restores a backup, or gives a replacement its predecessor's settings, after a preview.

/** @import { Plan } from "./writing.js" */
import { Refusal, post } from "../api.js";
import { counted, humane, make, note, onPress, say, tableRow } from "../dom.js";
import { live } from "../live.js";
import { openDialog } from "./dialog.js";
import { choiceField, form, row, textField } from "./fields.js";
import { writeSettings } from "./writing.js";

/** A preview of more displays starts folded. */
const MOST_UNFOLDED = 3;

export function restoreBackup() {
  openDialog("Restore a backup", (closed) => {
    const file = textField("Backup file", { name: "backup", type: "file", required: true });
    const devices = [...live.devices.values()].map(({ name, topic }) => [topic, name]);
    const to = choiceField("Restore", [["", "Every display in the file"], ...devices], {
      name: "to",
    });
    const from = choiceField("With the settings of", [["", "Itself"]], { name: "from" });
    const backup = () => readJson(file.control.files?.[0]);
    file.control.onchange = async () => {
      const saved = (await backup().catch(() => null))?.displays;
      const options = (Array.isArray(saved) ? saved : []).map(
        (one) => new Option(one?.name, one?.topic),
      );
      from.control.replaceChildren(from.control.options[0], ...options);
      from.control.value = "";
    };
    from.element.hidden = true;
    to.control.onchange = () => (from.element.hidden = !to.control.value);
    return previewing([file, to, from], closed, async () => ({
      backup: await backup(),
      to: to.control.value || undefined,
      from: (to.control.value && from.control.value) || undefined,
    }));
  });
}

/** @type {(display: { name: string, id: number }, word: string) => void} */
export function replaceDisplay({ name, id }, word) {
  const steps = [
    `Give the new display the set ID ${id}, in its menu.`,
    "Cable it in place of the old one, and switch it on.",
    "Once it answers, preview the old one's settings, and restore them.",
  ];
  const list = make("ol", {}, ...steps.map((step) => make("li", {}, step)));
  const advice = make(
    "p",
    { className: "quiet" },
    "It keeps the name, groups, presets and history. If it is of another series, change that under Edit first.",
  );
  openDialog(`Replace ${name}`, (closed) =>
    previewing([list, advice], closed, async () => ({ predecessor_of: word })),
  );
}

/**
 * A FileReader also understands UTF-16, in which PowerShell saves.
 * @param {File} [file]
 */
async function readJson(file = new File([], "")) {
  const reader = new FileReader();
  await new Promise((resolve) => {
    reader.onloadend = resolve;
    reader.readAsText(file);
  });
  try {
    return JSON.parse(String(reader.result));
  } catch {
    throw new Refusal("This is no backup, or it is damaged.", { field: "backup" });
  }
}

/**
 * A form that asks for a preview, and the place for that.
 * @param {import("./fields.js").Part[]} parts
 * @param {AbortSignal} closed
 * @param {() => Promise<object>} request
 */
function previewing(parts, closed, request) {
  const place = make("div", { className: "stack apart", hidden: true });
  const asking = form({ parts, verb: "Preview", submit });
  asking.onchange = () => (place.hidden = true);

  async function submit() {
    place.hidden = true;
    /** @type {{ displays: Plan[], skipped: string[] }} */
    const { displays, skipped } = await post("restore/preview", await request());
    const notes = skipped.map(note);
    const tables = displays.map((plan) => preview(plan, displays.length <= MOST_UNFOLDED));
    place.replaceChildren(...tables, ...notes, ...restoring(displays, asking, closed));
    place.hidden = false;
  }
  return [asking, place];
}

/** @type {(plan: Plan, open: boolean) => HTMLElement} */
function preview({ name, writes }, open) {
  const changes = writes.filter(({ value, now }) => String(value) !== String(now));
  const table = make(
    "table",
    { hidden: changes.length === 0 },
    tableRow("th", ["Setting", "Now", "Restored"]),
    ...changes.map(({ property, now, value }) =>
      tableRow("td", [humane(property), now ?? "?", value]),
    ),
  );
  const title = `${name}: ${counted(writes.length, "setting")}, ${changes.length} to change`;
  return make("details", { open, className: "plan" }, make("summary", {}, title), table);
}

/** @type {(plans: Plan[], asking: HTMLElement, closed: AbortSignal) => HTMLElement[]} */
function restoring(plans, asking, closed) {
  const max = plans.reduce((sum, { writes }) => sum + writes.length, 0);
  if (max === 0) return [];
  const previewed = live.devices;
  const start = make("button", { className: "primary" }, `Restore ${counted(max, "setting")}`);
  const progress = make("progress", { max, value: 0, hidden: true, ariaLabel: "Restoring" });
  const result = make("output", { className: "result lines" });
  onPress(start, async () => {
    [asking.inert, progress.hidden, progress.value] = [true, false, 0];
    say(result, "idle", "Restoring… Closing this stops it.");
    const { written, failures } = await writeSettings(plans, previewed, closed, (done) => {
      progress.value = done;
    });
    [asking.inert, progress.hidden] = [false, true];
    const lines = [`${written} of ${counted(max, "setting")} restored.`, ...failures];
    say(result, failures.length > 0 ? "bad" : "good", lines.join("\n"));
    result.scrollIntoView({ block: "nearest" });
  });
  return [row(start), progress, result];
}
