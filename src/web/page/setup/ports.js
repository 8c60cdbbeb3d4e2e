// Asks which ports have displays, and follows their scans.

/** @import { Scan, View } from "./work.js" */
import { counted, make, note, say } from "../dom.js";
import { checkField, form, section, textField } from "../edit/fields.js";
import { foot, isScanning, lead, onward, take, work } from "./work.js";

const WHAT_TO_CHECK = [
  "the displays are on, and their set IDs are among those tried",
  "the cable is in the first display's RS-232 input",
  "it is the right kind of cable: straight for most series, null-modem for some, such as EK",
  "a serial server is in raw mode, 8N1, at 9600 baud, or 19200 for EK",
];

/** @type {(next: () => void) => View} */
export function portsStep(next) {
  const scanned = work.scans.map((scan) => scan.port);
  const isListed = (/** @type {string} */ port) => work.ports.some((one) => one.port === port);
  const unlisted = scanned.filter((port) => port.startsWith("tcp://") && !isListed(port));

  /** @type {Map<string, ReturnType<typeof checkField>>} */
  const boxes = new Map();
  const none = make("p", { className: "quiet" }, "None is found. Plug the adapter in.");
  const list = section("Ports", none);
  const servers = textField(
    "Serial servers",
    { name: "server", value: unlisted.join(", "), autocapitalize: "off" },
    "For chains on the network, such as 192.0.2.7:4001. Put commas between several.",
  );
  const ids = textField(
    "Set IDs to try",
    { name: "ids", required: true, value: work.ids },
    "All 100 take about 20 seconds.",
  );
  const scans = make("ul", { className: "scans" });
  const tally = make("output", { className: "result" });
  const go = onward("Name the displays", next);
  const element = form({ parts: [list, servers, ids], verb: "Scan", submit });
  /** @type {ReturnType<typeof scanRow>[]} */
  let rows = [];
  let wasScanning = false;

  async function submit() {
    const ticked = [...boxes].flatMap(([port, box]) => (box.control.checked ? port : []));
    const typed = servers.control.value.split(/[\s,]+/).filter(Boolean);
    const ports = [...ticked, ...typed.map((one) => (one.includes("/") ? one : `tcp://${one}`))];
    await take({ scan: { ports, ids: ids.control.value.replaceAll(" ", "") } });
    update();
    scans.scrollIntoView({ block: "nearest" });
  }

  /** Adapters come and go while the list is shown. */
  function showPorts() {
    for (const [port, box] of boxes) {
      if (isListed(port)) continue;
      box.element.remove();
      boxes.delete(port);
    }
    for (const { port, offered } of work.ports.filter(({ port }) => !boxes.has(port))) {
      const box = checkField(port, { checked: scanned.length ? scanned.includes(port) : offered });
      boxes.set(port, box);
      list.append(box.element);
    }
    none.hidden = boxes.size > 0;
  }

  function update() {
    showPorts();
    if (rows.length !== work.scans.length) {
      rows = work.scans.map(scanRow);
      scans.replaceChildren(...rows.map((one) => one.element));
    }
    work.scans.forEach((scan, at) => rows[at].show(scan));
    const count = work.displays.length;
    tally.hidden = rows.length === 0;
    go.hidden = isScanning() || count === 0;
    element.querySelector(".foot button")?.classList.toggle("primary", go.hidden);
    if (isScanning()) say(tally, "idle", "Scanning…");
    else if (count === 0) say(tally, "bad", "No display was found.");
    else say(tally, "good", `${counted(count, "display")} to set up.`);
    if (wasScanning && !go.hidden) go.focus();
    wasScanning = isScanning();
  }

  const advice = "Switch the displays on, each with its own set ID. A scan changes no setting.";
  return { parts: [lead(advice), element, scans, tally, foot(go)], update };
}

function scanRow() {
  const element = make("li");
  let shown = "";
  return {
    element,
    /** @param {Scan} scan */
    show(scan) {
      if (shown === JSON.stringify(scan)) return;
      shown = JSON.stringify(scan);
      const parts = [make("h3", {}, scan.port), ...outcome(scan), ...scan.warnings.map(note)];
      element.replaceChildren(...parts);
    },
  };
}

/** @type {(scan: Scan) => HTMLElement[]} */
function outcome({ port, baud, running, progress, found, error }) {
  const line = make("p", { className: "result" });
  const speed = port.startsWith("tcp://") ? "" : ` at ${baud} baud`;
  if (running) {
    say(line, "idle", `${counted(found, "display")} so far${speed}`);
    return [make("progress", { max: 100, value: progress, ariaLabel: `Scan of ${port}` }), line];
  }
  if (error) say(line, "bad", `The scan failed: ${error}`);
  else if (found) say(line, "good", `${counted(found, "display")} answered${speed}.`);
  else {
    say(line, "bad", "Nothing answered. Check that:");
    return [line, make("ul", {}, ...WHAT_TO_CHECK.map((text) => make("li", {}, text)))];
  }
  return [line];
}
