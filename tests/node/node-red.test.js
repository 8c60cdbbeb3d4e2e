// The example flow, in a real Node-RED.

import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Stage, eventually, freePort, top } from "./stage.js";

async function startFlow(stage) {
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
  const alerts = () => (stage.heard.get("alerts/displays") ?? []).map((text) => JSON.parse(text));
  /** Waits until there have been this many alerts, and returns them. */
  const alerted = (count) => eventually(() => alerts().length >= count && alerts());
  return { red, uiPort, alerted };
}

test("the flow watches displays, switches a group and alerts on problems", async (t) => {
  const stage = await Stage.start(t, "1-2:nex");
  const group = '[[group]]\nname = "Lobby Wall"\ndisplays = ["Left", "Right"]';
  const bridge = await stage.startBridge(["Left", "Right"], "", group);
  const { red, uiPort, alerted } = await startFlow(stage);

  await eventually(() => /name: 'right',[^}]*availability: 'online'/.test(red.output));
  await eventually(() => /name: 'left',[^}]*temperature: 38/.test(red.output));
  assert.match(red.output, /Node-RED version: v4\.1\./);

  await fetch(`http://127.0.0.1:${uiPort}/inject/sicp-off`, { method: "POST" });
  await stage.expect("sicp/lobby_wall/power", "OFF");
  await eventually(() => red.output.includes("{ property: 'power', value: 'OFF', status: 'ok' }"));

  for (const temperature of [76, 78, 55]) {
    stage.control(`poke 002TPSW0${temperature}0`);
    await stage.expect("sicp/right/temperature", String(temperature));
    await alerted(temperature > 55 ? 1 : 2);
  }
  stage.simulator.kill();
  await alerted(3);
  bridge.kill();
  const alerts = await alerted(4);
  assert.deepEqual(
    alerts.map(({ event, kind, topic, bus }) => [event, kind, topic ?? bus]),
    [
      ["problem", "hot", "right"],
      ["cleared", "hot", "right"],
      ["problem", "link_down", "main"],
      ["problem", "bridge_offline", undefined],
    ],
  );
  assert.equal(alerts[0].text, "Right: At 76 °C; it shuts down at 80 °C");
  assert.match(alerts[2].text, /^Bus main: The link is down/);
  assert.doesNotMatch(red.output, /\[error\]/);
});

test("the flow alerts on what was wrong before it started, and sums up a flood", async (t) => {
  const stage = await Stage.start(t, "1:nex");
  const offline = (topic, minute) => {
    const since = `2026-12-20T08:${minute}:00Z`;
    return { topic, name: topic, kind: "offline", since, message: "Not answering" };
  };
  const publish = (count, problems) => {
    const payload = JSON.stringify({ count, problems });
    return stage.client.publishAsync("sicp/bridge/problems", payload, { retain: true });
  };
  const [a, b, c] = [offline("a", 10), offline("b", 20), offline("c", 30)];
  await publish(900, [b, c]);
  const { alerted } = await startFlow(stage);
  await alerted(3);
  // An older problem pushes the last one off the list, which does not end it.
  await publish(901, [a, b]);
  await publish(1, [c]);
  assert.deepEqual(
    (await alerted(7)).map(({ event, topic, kind }) => `${event} ${topic ?? kind}`),
    [
      "problem b",
      "problem c",
      "problem many",
      "problem a",
      "cleared a",
      "cleared b",
      "cleared many",
    ],
  );
});
