// Adds a port, and the displays that a scan has found. Removes a port that has none.

/** @import { Found } from "../api.js" */
/** @import { Config } from "./config.js" */
import { Refusal } from "../api.js";
import { counted, make } from "../dom.js";
import { areaField, nameField, seriesField } from "./devices.js";
import { openEditor, removal } from "./dialog.js";
import { checkField, form, row, section, textField } from "./fields.js";

export function addPort() {
  return openEditor("Add a port", ({ save }) => {
    const port = textField(
      "Port",
      { name: "port", required: true, spellcheck: false, autocapitalize: "off" },
      "A serial device such as /dev/ttyUSB1, or a serial server as tcp://host:port.",
    );
    const name = nameField("", "For its bus, such as upstairs. Home Assistant's IDs will have it.");
    const baud = textField("Baud", { name: "baud", type: "number", placeholder: "9600", min: "1" });

    async function submit() {
      const typed = {
        port: port.control.value.trim(),
        name: name.control.value.trim(),
        baud: baud.control.valueAsNumber || undefined,
      };
      const news = `The bus ${typed.name} is added. Scan it for displays.`;
      await save([{ change: "add_bus", ...typed }], news);
    }
    return [form({ parts: [port, name, baud], verb: "Add", submit })];
  });
}

/** @param {string} bus */
export function removePort(bus) {
  return openEditor(`Bus ${bus}`, ({ config, save }) => {
    const port = config.buses.find(({ name }) => name === bus)?.port;
    if (!port) return;
    const remove = () => save([{ change: "remove_bus", bus }], `The bus ${bus} is removed.`);
    return [
      make("p", {}, `Its port is ${port}.`),
      removal("Remove this bus", `Remove the bus ${bus}?`, remove),
    ];
  });
}

/** @type {(bus: string, found: Found[]) => Promise<void>} */
export function addDisplays(bus, found) {
  return openEditor(`Add displays to bus ${bus}`, ({ config, save }) => {
    const taken = config.displays.filter((one) => one.bus === bus).map(({ id }) => id);
    const all = found.filter(({ id }) => !taken.includes(id)).map((one) => newcomer(one, config));
    const wanted = () => all.filter((one) => one.isWanted());

    async function submit() {
      const changes = wanted().map((one) => ({ change: "add_display", bus, ...one.typed() }));
      if (changes.length === 0) throw new Refusal("Choose at least one display.");
      await save(changes, `Added ${counted(changes.length, "display")}.`);
    }
    const advice = "Choose names with care: Home Assistant makes lasting IDs of the first ones.";
    const parts = [make("p", { className: "quiet" }, advice), ...all];
    return [form({ parts, verb: "Add", submit, partOf: (index) => wanted()[index]?.element })];
  });
}

/**
 * @param {Found} found
 * @param {Config} config
 */
function newcomer({ id, series: known }, config) {
  const wanted = checkField(`Add ID ${id}`, { name: "id", checked: true });
  const [name, area] = [nameField(), areaField(config)];
  const alike = config.series.find((one) => one.name === known)?.alike ?? [];
  const doubt = `It is ${alike.join(" or ")}, which answer alike. The label on its back says which.`;
  const series = alike.length > 1 ? seriesField(config, null, doubt) : seriesField(config, known);
  const fields = [name, area, series];
  wanted.control.onchange = () => {
    for (const { control } of fields) control.disabled = !wanted.control.checked;
  };
  return {
    element: section(`Set ID ${id}`, wanted, row(name, area), series),
    isWanted: () => wanted.control.checked,
    typed: () => ({
      id,
      name: name.control.value.trim(),
      area: area.control.value.trim() || undefined,
      series: series.control.value,
    }),
  };
}
