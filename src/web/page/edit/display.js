// Changes or removes a display.

/** @import { Config, Display } from "./config.js" */
import { make } from "../dom.js";
import { areaField, leftEmpty, nameField, reference, seriesField } from "./devices.js";
import { openEditor, removal } from "./dialog.js";
import { button, choiceField, elementsOf, form, row, section, textField } from "./fields.js";
import { replaceDisplay } from "./restore.js";

/** @param {{ name: string, topic: string }} subject */
export function editDisplay(subject) {
  return openEditor(`Edit ${subject.name}`, ({ config, save }) => {
    const display = config.displays.find(({ topic }) => topic === subject.topic);
    if (!display) return;
    const name = nameField(display.name, `Its topic stays "${display.topic}".`);
    const area = areaField(config, display.area);
    const buses = config.buses.map((bus) => bus.name);
    const bus = choiceField("Bus", buses, { name: "bus", value: display.bus });
    const limits = { type: "number", min: "1", max: "100", required: true };
    const id = textField("Set ID", { name: "id", value: String(display.id), ...limits });
    const series = seriesField(config, display.series);
    const labels = sourceLabels(config, display);
    series.control.onchange = () => labels.show(series.control.value);
    const warning = "With another bus or set ID, Home Assistant takes it for a new display.";
    const address = make(
      "details",
      {},
      make("summary", {}, "Series, bus and set ID"),
      make(
        "div",
        { className: "stack" },
        ...elementsOf([series, row(bus, id)]),
        make("p", { className: "quiet" }, warning),
      ),
    );
    const target = { display: reference(display, config) };

    async function submit() {
      const typed = {
        name: name.control.value.trim(),
        area: area.control.value.trim() || null,
        sources: labels.typed(),
        bus: bus.control.value,
        id: id.control.valueAsNumber,
        series: series.control.value,
      };
      await save([{ change: "change_display", ...target, ...typed }], `${typed.name} is saved.`);
    }
    const replace = button("Replace it…", () => replaceDisplay(display, target.display));
    return [
      form({ parts: [name, area, labels, address], verb: "Save", submit, buttons: [replace] }),
      removal("Remove this display", farewell(display, config), () =>
        save([{ change: "remove_display", ...target }], `${display.name} is removed.`),
      ),
    ];
  });
}

/** @type {(display: Display, config: Config) => string} */
function farewell(display, config) {
  const broadcasts = config.buses.some((bus) => bus.name === display.bus && bus.broadcast);
  return [
    `Remove ${display.name}? It also leaves its groups, its presets and Home Assistant, and its last known settings are forgotten.`,
    ...leftEmpty(display, config),
    ...(broadcasts ? ["Its bus stops broadcasting, in case it is still on the cable."] : []),
  ].join(" ");
}

/** @type {(config: Config, display: Display) => { element: HTMLElement, show: (series: string) => void, typed: () => object }} */
function sourceLabels(config, display) {
  const labels = { ...display.sources };
  const fields = make("div", { className: "columns" });
  /** @type {string[]} */
  let sources = [];

  /** @param {string} series */
  function show(series) {
    sources = config.series.find(({ name }) => name === series)?.sources ?? [];
    const all = sources.map((source) => {
      const field = textField(source, { name: `sources.${source}`, value: labels[source] ?? "" });
      field.control.oninput = () => (labels[source] = field.control.value.trim());
      return field.element;
    });
    fields.replaceChildren(...all);
    element.hidden = sources.length === 0;
  }
  const element = section("Source labels", fields);
  element.name = "sources";
  show(display.series);
  const isKept = (/** @type {string[]} */ [source, label]) => label && sources.includes(source);
  return { element, show, typed: () => Object.fromEntries(Object.entries(labels).filter(isKept)) };
}
