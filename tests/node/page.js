// A bridge on simulated displays, with its page open in the browser.

import { newPage } from "./browser.js";
import { Stage, freePort } from "./stage.js";

/**
 * `tables` and `rest` are the config's text before and after its displays, and `simulate` is what
 * is on the chain. `launcher` is the stage's, and other options are the browser's.
 */
export async function open(t, displays, settings = {}) {
  const { tables = "", rest = "", simulate = ["1-3:nex"], launcher = [], ...options } = settings;
  const stage = await Stage.start(t, ...simulate, "--warmup", "3s");
  stage.launcher = launcher;
  const address = `127.0.0.1:${await freePort()}`;
  const head = `http.listen = "${address}"\n${tables}`;
  const writeConfig = (displays, tail = rest) => stage.writeConfig(displays, head, tail);
  const startBridge = (displays) => stage.startBridge(displays, head, rest);
  const bridge = await startBridge(displays);
  const page = await newPage(t, options);
  await page.goto(`http://${address}/`);
  const tile = (topic, text) =>
    page.locator(`.bus .tile[data-topic="${topic}"]`, { hasText: text });
  const row = (property) => page.locator(`.row[data-property="${property}"]`);
  const press = (name) => page.getByRole("button", { name, exact: true }).click();
  return { stage, bridge, startBridge, writeConfig, page, tile, row, press };
}
