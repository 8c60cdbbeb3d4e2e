// The status page, in headless Chromium.

import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { test } from "node:test";
import { launchBrowser } from "./browser.js";
import { Stage, eventually, freePort } from "./stage.js";

const browser = await launchBrowser();

/** Starts a bridge on three simulated displays, and opens its page. */
async function open(t, displays, { tables = "", rest = "", ...options } = {}) {
  const stage = await Stage.start(t, "1-3:nex", "--warmup", "3s");
  const address = `127.0.0.1:${await freePort()}`;
  const startBridge = (displays) =>
    stage.startBridge(displays, `http.listen = "${address}"\n${tables}`, rest);
  const bridge = await startBridge(displays);
  const page = await browser.newPage(options);
  const faults = [];
  page.on("pageerror", (error) => faults.push(error));
  page.on(
    "request",
    (request) => request.url().includes("//127.0.0.1:") || faults.push(request.url()),
  );
  t.after(async () => {
    await page.close();
    assert.deepEqual(faults, []);
  });
  await page.goto(`http://${address}/`);
  const tile = (topic, text) =>
    page.locator(`.bus .tile[data-topic="${topic}"]`, { hasText: text });
  const row = (property) => page.locator(`.row[data-property="${property}"]`);
  return { stage, bridge, startBridge, page, tile, row };
}

test("a display is switched from the page, and a change over MQTT appears", async (t) => {
  const { stage, page, tile, row } = await open(t, ["Left"]);
  await tile("left", "38 °C").click();
  await row("power").getByRole("button", { name: "Off" }).click();
  await row("power").getByText("ok").waitFor();
  await stage.expect("sicp/left/power", "OFF");
  assert.match(stage.simulator.output, /001PWRWOFF0/);

  stage.client.publish("sicp/left/set", '{"power": "ON", "source": "DP2"}');
  await tile("left", "Warming up").waitFor();
  await tile("left", "DP2").waitFor();
  assert.equal(await row("source").getByRole("combobox").inputValue(), "DP2");

  await row("remote").getByRole("button", { name: "Menu" }).click();
  await eventually(() => stage.simulator.output.includes("001RMTWMEN0"));

  await page.getByText("Settings").click();
  const limit = row("shutdown_temperature");
  await limit.getByRole("spinbutton").fill("5");
  await page.keyboard.press("Enter");
  await limit.getByText("expected a number from 70 to 100").waitFor();
  await eventually(async () => (await limit.getByRole("spinbutton").inputValue()) === "80");
});

test("it works by keyboard alone", async (t) => {
  const { stage, page, tile, row } = await open(t, ["Left"]);
  await tile("left", "HDMI1").waitFor();
  const press = async (...keys) => {
    for (const key of keys) await page.keyboard.press(key);
  };
  await press("Tab", "Tab", "Enter");
  await row("volume").getByText("30 %").waitFor();
  await press("Tab", "Tab", "Tab", "Tab", "Tab", "ArrowRight");
  await stage.expect("sicp/left/volume", "31");
  await press("Escape");
  assert.equal(await page.evaluate(() => document.activeElement.dataset.topic), "left");
});

test("it says who is not answering and why, and traces the frames", async (t) => {
  const { stage, page, tile } = await open(t, ["Left", "Right"]);
  stage.control("cut 2");
  stage.control("poke 001SGSW0020");
  await tile("right", "Not answering").waitFor();
  await tile("left", "No signal").waitFor();
  await page.locator("#problems").getByText("Right (bus main, ID 2)").waitFor();
  await page.getByText("Recent frames").click();
  await page.getByRole("row", { name: "001TPS#038# Left temperature 38" }).first().waitFor();
  stage.simulator.kill();
  await tile("left", "Link down").waitFor();
  await page.locator("#problems").getByText("Bus main").waitFor();
});

test("a wall is drawn in its grid, within the width of a phone, in the dark", async (t) => {
  const rest = '[[group]]\nname = "Wall"\ndisplays = ["D", "B", "C", "A"]\ncolumns = 2';
  const options = { rest, viewport: { width: 360, height: 700 }, colorScheme: "dark" };
  const { page } = await open(t, ["A", "B", "C", "D"], options);
  const box = (topic) => page.locator(`.wall [data-topic="${topic}"]`).boundingBox();
  const [d, b, c, a] = await Promise.all(["d", "b", "c", "a"].map(box));
  assert.ok(d.y === b.y && c.y === a.y && d.x === c.x && d.x < b.x && d.y < c.y);
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 360);
  const background = await page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  assert.ok(background.match(/\d+/g).every((channel) => channel < 50));
});

test("it says when it has lost the bridge, and follows it to a new config", async (t) => {
  const { bridge, startBridge, page, tile } = await open(t, ["Left"]);
  await tile("left", "On").waitFor();
  bridge.kill();
  await page.getByText("Lost the bridge").waitFor();
  await bridge.ended;
  await startBridge(["Renamed"]);
  await tile("renamed", "HDMI1").waitFor();
  assert.equal(await page.getByText("Lost the bridge").isVisible(), false);
});

test("it asks for the token once", async (t) => {
  const { page, tile } = await open(t, ["Left"], { tables: 'http.token = "open sesame"' });
  for (const token of ["wröng €", "open sesame"]) {
    await page.getByLabel("needs its token").fill(token);
    assert.equal(await tile("left").count(), 0);
    await page.keyboard.press("Enter");
    if (token !== "open sesame") await page.getByText("not accepted").waitFor();
  }
  await tile("left", "On").waitFor();
  await page.reload();
  await tile("left", "On").waitFor();
});

test("a name that looks like markup stays text", async (t) => {
  const name = "<script>alert(1)</script><img src=x>";
  const { page, tile } = await open(t, [{ name, topic: "a?b", area: name, id: 9 }]);
  await page.locator("#problems").getByText(name).waitFor();
  await tile("a?b", name).click();
  await page.getByRole("dialog").getByText("Volume").waitFor();
  assert.equal(await page.getByRole("dialog").getByRole("heading").textContent(), name);
  assert.equal(await page.locator("body script, main img, dialog img").count(), 0);
});

test("another site in the same browser can neither read nor send", async (t) => {
  const { stage, page, tile } = await open(t, ["Left"]);
  await tile("left", "On").waitFor();
  const ours = page.url();
  const other = createServer((_, response) => response.end("another site")).listen(0, "127.0.0.1");
  t.after(() => other.close());
  await once(other, "listening");
  await page.goto(`http://127.0.0.1:${other.address().port}/`);
  const read = await page.evaluate(async (ours) => {
    const send = { method: "POST", mode: "no-cors", body: '{"volume": 1}' };
    await fetch(`${ours}api/devices/left/set`, send).catch(() => {});
    return fetch(`${ours}api/state`).then(
      () => "read",
      () => "refused",
    );
  }, ours);
  assert.equal(read, "refused");
  stage.client.publish("sicp/left/mute/set", "ON");
  await stage.expect("sicp/left/mute", "ON");
  assert.doesNotMatch(stage.simulator.output, /VOLW/);
});

test("a thousand displays are drawn, and one of them found", async (t) => {
  const buses = Array.from(
    { length: 10 },
    (_, n) => `[[bus]]\nname = "b${n}"\nport = "/nowhere/${n}"`,
  );
  const display = (_, n) => ({
    name: `Screen ${n}`,
    bus: `b${n % 10}`,
    id: 1 + Math.floor(n / 10),
  });
  const { page, tile } = await open(t, Array.from({ length: 1000 }, display), {
    rest: buses.join("\n"),
  });
  await tile("screen_999", "Offline").waitFor();
  assert.equal(await page.locator(".tile:visible").count(), 1000);
  await page.getByLabel("Find a display").fill("screen 777");
  assert.equal(await page.locator(".tile:visible").count(), 1);
});
