// Scans a bus, and shows what is on it but not in the config, with a way to add that.

/** @import { Answer, Display, Found } from "./api.js" */
import * as api from "./api.js";
import { counted, make, note, onPress, say, setText, someOf } from "./dom.js";
import { addDisplays, removePort } from "./edit/adding.js";
import { latest } from "./edit/config.js";
import { button } from "./edit/fields.js";

/** @param {string} bus */
export function scanner(bus) {
  /** @type {Display[]} */
  let configured = [];
  const ids = make("input", { placeholder: "1-100", size: 8 });
  const start = make("button", { className: "primary", ariaLabel: `Scan bus ${bus}` }, "Scan");
  const status = make("output", { className: "result" });
  const remove = button("Remove this bus…", () => removePort(bus));
  const findings = make("div", { className: "findings" });
  const element = make(
    "details",
    { className: "scan" },
    make("summary", {}, "Scan for displays"),
    make("form", {}, make("label", {}, "Set IDs ", ids), start, remove, status),
    findings,
  );

  onPress(start, async () => {
    findings.replaceChildren();
    say(status, "idle", "Scanning… This can take a minute or more. The displays stay in service.");
    const answer = await api.request("scan", { bus, ids: ids.value.trim() || undefined });
    if (answer.error) return say(status, "bad", `The scan failed: ${answer.error}`);
    say(status, "good", tally(answer.found ?? []));
    findings.replaceChildren(...describe(answer, bus, configured));
  });

  return {
    element,
    /** @param {Display[]} displays */
    configure(displays) {
      const isOutdated = JSON.stringify(displays) !== JSON.stringify(configured);
      configured = displays;
      remove.hidden = displays.length > 0 || !latest()?.edit;
      if (displays.length === 0) element.open = true;
      if (isOutdated && !start.ariaDisabled) {
        findings.replaceChildren();
        setText(status, "");
      }
    },
  };
}

/** @param {Found[]} found */
function tally(found) {
  const unknown = found.filter(({ topic }) => topic === null).length;
  if (found.length === 0) return "No display answered.";
  const verdict = unknown ? `${unknown} not in the config` : "nothing new";
  return `Found ${counted(found.length, "display")}, ${verdict}.`;
}

/** @type {(answer: Answer, bus: string, configured: Display[]) => HTMLElement[]} */
function describe({ found = [], lines, warnings = [] }, bus, configured) {
  const mismatches = found.flatMap(({ id, series }) => {
    const display = configured.find((display) => display.id === id);
    if (!display || !series || series === display.series) return [];
    return `${display.name} answers like the series ${series}. The config says ${display.series}.`;
  });
  const notes = [...warnings, ...mismatches].map(note);
  const unknown = found.filter(({ topic }) => topic === null);
  const words = unknown.map(({ id, series }) => `ID ${id} (${series ?? "series unknown"})`);
  const news = `New: ${someOf(words, 10)}.`;
  if (unknown.length > 0 && latest()?.edit) {
    const add = button("Name and add…", () => addDisplays(bus, unknown), { className: "primary" });
    return [...notes, make("div", { className: "advice" }, make("p", {}, news), add)];
  }
  if (!lines) return notes;

  const advice = `${news} Add these lines to the config, and reload it.`;
  const text = make("pre", { tabIndex: 0 }, lines.trim());
  const copy = make("button", {}, "Copy");
  copy.onclick = () => {
    getSelection()?.selectAllChildren(text);
    // The clipboard's newer interface is missing on plain HTTP.
    setText(copy, document.execCommand("copy") ? "Copied" : "Selected");
  };
  return [...notes, make("div", { className: "advice" }, make("p", {}, advice), copy), text];
}
