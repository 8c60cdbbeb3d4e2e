// The example flow, in a real Node-RED.

import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Stage, eventually, freePort, top } from "./stage.js";

test("the flow watches displays, switches a group and alerts on overheating", async (t) => {
  const stage = await Stage.start(t, "1-2:nex");
  const group = '[[group]]\nname = "Lobby Wall"\ndisplays = ["Left", "Right"]';
  await stage.startBridge(["Left", "Right"], "", group);

  // As a user would, set the broker. The debug nodes print to the console here.
  const flow = JSON.parse(readFileSync(top("deploy/node-red/flow.json")));
  for (const node of flow) {
    if (node.type === "mqtt-broker") node.port = stage.broker.split(":")[1];
    if (node.type === "debug") node.console = true;
  }
  const uiPort = await freePort();
  const settings = {
    uiHost: "127.0.0.1",
    uiPort,
    credentialSecret: false,
    telemetry: { enabled: false },
    externalModules: { palette: { allowInstall: false } },
  };
  writeFileSync(join(stage.folder, "settings.js"), `module.exports = ${JSON.stringify(settings)}`);
  writeFileSync(join(stage.folder, "flows.json"), JSON.stringify(flow));
  const red = stage.spawn(process.execPath, [
    top("tests/node/node_modules/node-red/red.js"),
    ...["--userDir", stage.folder, "--settings", join(stage.folder, "settings.js"), "flows.json"],
  ]);

  await eventually(() => /name: 'right',[^}]*availability: 'online'/.test(red.output));
  await eventually(() => /name: 'left',[^}]*temperature: 38/.test(red.output));
  assert.match(red.output, /Node-RED version: v4\.1\./);

  await fetch(`http://127.0.0.1:${uiPort}/inject/sicp-off`, { method: "POST" });
  await stage.expect("sicp/lobby_wall/power", "OFF");
  await eventually(() => red.output.includes("{ property: 'power', value: 'OFF', status: 'ok' }"));

  for (const temperature of [70, 72, 55, 66]) {
    stage.control(`poke 002TPSW0${temperature}0`);
    await stage.expect("sicp/right/temperature", String(temperature));
  }
  const alerts = [70, 66].map((temperature) => JSON.stringify({ display: "right", temperature }));
  await stage.expect("alerts/overheating", alerts[1]);
  assert.deepEqual(stage.heard.get("alerts/overheating"), alerts);
  assert.doesNotMatch(red.output, /\[error\]/);
});
