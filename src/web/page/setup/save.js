// Shows what the config will hold, saves it, and leads on to the status page.

/** @import { View } from "./work.js" */
import * as api from "../api.js";
import { counted, make, note, tableRow } from "../dom.js";
import { form } from "../edit/fields.js";
import { lead, named, take, work } from "./work.js";

const START_TRIES = 40;
const START_PAUSE_MS = 250;

/** @type {() => View} */
export function saveStep() {
  const table = make(
    "table",
    {},
    tableRow("th", ["Display", "Topic", "Area", "Series"]),
    ...named().map(({ name, topic, area, series }) =>
      tableRow("td", [name, topic, area, series.toUpperCase()]),
    ),
  );
  const walls = work.walls.map(({ name, columns, displays }) =>
    make("p", {}, make("b", {}, name), ` is a wall of ${columns} × ${displays.length / columns}.`),
  );
  const broker = work.broker
    ? [make("p", {}, "The broker is ", make("code", {}, work.broker.url), ".")]
    : [];
  const unnamed = work.displays.length - named().length;
  const leftOut = `Left out, for want of a name: ${counted(unnamed, "display")}. A later scan can add more.`;
  return {
    parts: [
      lead(
        "Nothing is announced yet. Saving writes ",
        make("code", {}, work.file),
        ", and starts the bridge.",
      ),
      table,
      ...walls,
      ...broker,
      ...(work.broker?.failure ? [note(`Its test failed: ${work.broker.failure}`)] : []),
      ...(unnamed > 0 ? [note(leftOut)] : []),
      form({ parts: [], verb: "Save and start", submit: () => take({ save: {} }) }),
    ],
  };
}

/** @type {() => View} */
export function savedStep() {
  const handOver = work.hand_over
    ? [
        make("h3", {}, "Hand over to the service"),
        make(
          "p",
          {},
          "For now the bridge runs in your terminal. To keep it running, press Ctrl-C there, and type:",
        ),
        make("pre", {}, work.hand_over),
      ]
    : [];
  return {
    parts: [
      lead(
        "The bridge now announces the displays. Its status page, at this address, has opening hours, presets and groups.",
      ),
      ...handOver,
      form({ parts: [], verb: "Open the status page", submit: openStatusPage }),
    ],
  };
}

/** The bridge takes a moment to start. */
async function openStatusPage() {
  for (let tries = 1; ; tries += 1) {
    try {
      await api.site();
      return location.reload();
    } catch (error) {
      if (tries === START_TRIES) throw error;
      await new Promise((resume) => setTimeout(resume, START_PAUSE_MS));
    }
  }
}
