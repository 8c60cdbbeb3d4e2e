// Problems and their history on the status page.

import assert from "node:assert/strict";
import { rmSync } from "node:fs";
import { test } from "node:test";
import { open } from "./page.js";
import { eventually } from "./stage.js";

const problem = (page, text) => page.locator("#problems li", { hasText: text });

test("Needs attention is the bridge's list, and tiles follow it", async (t) => {
  const displays = ["Left", "Right", { name: "Spare", ignore: ["no_signal"] }];
  const tables = 'problems.no_signal_after = "1s"';
  const { stage, page, tile, press } = await open(t, displays, { tables });
  await page.getByText("No problems").waitFor();
  assert.equal(await page.getByText("Needs attention").isVisible(), false);
  for (const line of ["poke 003SGSW0020", "cut 2", "poke 001TPSW0950"]) stage.control(line);
  await problem(page, "bus main, ID 2").getByText("Not answering").waitFor();
  await problem(page, "Left").getByText("At 95 °C; it shuts down at 80 °C").waitFor();
  await tile("left", "Hot").waitFor();
  await tile("spare", "No signal").waitFor();
  const tones = await page.$$eval(".tile", (tiles) => tiles.map((tile) => tile.dataset.tone));
  assert.deepEqual(tones, ["warn", "bad", "off"]);

  const published = await eventually(() => {
    const { count, problems } = JSON.parse(stage.heard.get("sicp/bridge/problems").at(-1));
    return count === 2 && problems.map(({ since }) => since);
  });
  const shown = await page.$$eval("#problems time", (times) => times.map((time) => time.dateTime));
  assert.deepEqual(shown, published);
  assert.equal(await page.title(), "2 problems · sicp2mqtt");

  await press("Hide healthy displays");
  await tile("spare").waitFor({ state: "hidden" });
  assert.equal(await page.locator(".tile:visible").count(), 2);
  await press("Left");
  await page.getByRole("dialog").getByText("At 95 °C").waitFor();
  await press("Close");

  stage.control("restore 2");
  stage.control("poke 001TPSW0400");
  await page.getByText("Needs attention").waitFor({ state: "hidden" });
  assert.equal(await page.locator(".tile:visible").count(), 3);

  stage.simulator.kill();
  await tile("left", "Link down").waitFor();
  await problem(page, "Bus main").waitFor();
});

test("a lost broker needs attention too", async (t) => {
  const { stage, page } = await open(t, ["Left"]);
  await page.getByText("Broker up").waitFor();
  stage.brokerProcess.kill();
  await page.locator("#attention").getByText("nothing is listening").waitFor();
});

test("a problem's age goes by the bridge's clock, and its start by the browser's zone", async (t) => {
  const options = { timezoneId: "Asia/Tokyo" };
  const { stage, bridge, startBridge, page } = await open(t, [{ name: "Gone", id: 9 }], options);
  await problem(page, "Gone").waitFor();
  bridge.kill();
  await bridge.ended;
  // Without its state file, the bridge takes what the broker has retained.
  rmSync(`${stage.folder}/sicp2mqtt.state.json`);
  const start = new Date(Date.now() - 3.5 * 86_400_000);
  const since = start.toISOString().replace(/\.\d+/, "");
  const earlier = JSON.stringify([{ kind: "offline", since, message: "Not answering" }]);
  await stage.client.publishAsync("sicp/gone/problems", earlier, { retain: true, qos: 1 });
  await page.clock.setFixedTime("2001-01-01");
  await startBridge([{ name: "Gone", id: 9 }]);
  const clock = start.toLocaleTimeString("en-GB", { timeStyle: "short", timeZone: "Asia/Tokyo" });
  await problem(page, "Gone").getByText(`${clock} · 3 days`).waitFor();
});

test("the history keeps the last 1,000 events, and can be filtered to one display", async (t) => {
  const { stage, page, tile, press } = await open(t, ["Left", "Right"]);
  const rows = page.locator("#events li");
  await page.getByText("Nothing yet.").waitFor();
  await tile("right", "HDMI1").waitFor();
  for (let sent = 1; sent <= 1100; sent += 1) {
    await stage.client.publishAsync("sicp/left/volume/set", String(1000 + sent), { qos: 1 });
  }
  await rows.first().getByText("Setting volume to 2100").waitFor();
  stage.client.publish("sicp/right/source/set", "DP2");
  await rows.first().getByText("Switched to DP2").waitFor();
  await page.getByText("The 10 newest of 1,000 events").waitFor();
  await press("Show older");
  assert.match(await rows.last().textContent(), /Left.*volume to 1992 /);

  await tile("right").click();
  await press("History");
  assert.deepEqual(await rows.locator(".message").allTextContents(), ["Switched to DP2"]);
  await page.getByLabel("History of").selectOption({ label: "Left" });
  await page.getByText("The 10 newest of 999 events").waitFor();
});

test("it stays usable while a thousand displays fail at once", async (t) => {
  const { stage, page, tile, press, writeConfig } = await open(t, ["Left"]);
  const ports = await Promise.all(
    Array.from({ length: 10 }, () => stage.simulate("1:nex", "--fault", "lost=1")),
  );
  const bus = ({ port }, n) =>
    `[[bus]]\nname = "b${n}"\nport = "${port}"\ntimeout = "50ms"\nretries = 0`;
  const display = (_, n) => ({
    name: `Screen ${n}`,
    bus: `b${n % 10}`,
    id: 1 + Math.floor(n / 10),
  });
  writeConfig(["Left", ...Array.from({ length: 1000 }, display)], ports.map(bus).join("\n"));
  await press("Reload config");

  await page.getByText("The 5 oldest of 1,000 problems").waitFor({ timeout: 180_000 });
  assert.equal(await page.locator('.tile[data-tone="bad"]').count(), 1000);
  await press("Show more");
  await page.getByText("The 50 oldest of 1,000 problems").waitFor();
  assert.equal(await page.locator("#events li").count(), 10);
  await page.getByLabel("Find a display").fill("screen 777");
  assert.equal(await page.locator(".tile:visible").count(), 1);
  await tile("screen_777").click();
  await page.getByRole("dialog").getByText("Not answering").waitFor();
});

test("a state file that cannot be written needs attention", async (t) => {
  const { page } = await open(t, ["Left"], { tables: 'state.file = "/dev/null"' });
  await page.getByText("cannot write /dev/null: it is not a regular file").waitFor();
  assert.equal(await page.getByText("Needs attention").isVisible(), true);
});
