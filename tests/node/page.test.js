// The status page, in headless Chromium.

import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { test } from "node:test";
import { open } from "./page.js";
import { eventually } from "./stage.js";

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

test("a link opens the panel that it names", async (t) => {
  const { page, row } = await open(t, ["Left", "Right"]);
  await page.goto(`${page.url()}#panel=right`);
  await page.reload();
  await row("volume").getByText("30 %").waitFor();
  assert.equal(await page.locator("#panel-name").textContent(), "Right");
});

test("it works by keyboard alone", async (t) => {
  const { stage, page, tile, row } = await open(t, ["Left"]);
  await tile("left", "HDMI1").waitFor();
  const press = async (...keys) => {
    for (const key of keys) await page.keyboard.press(key);
  };
  await press(...Array(5).fill("Tab"), "Enter");
  await row("volume").getByText("30 %").waitFor();
  await press(...Array(9).fill("Tab"), "ArrowRight");
  await stage.expect("sicp/left/volume", "31");
  await press("Escape");
  assert.equal(await page.evaluate(() => document.activeElement.dataset.topic), "left");
});

test("keys step through the sources without switching, until Enter", async (t) => {
  const { stage, page, tile, row } = await open(t, ["Left"]);
  await tile("left", "HDMI1").click();
  const list = row("source").getByRole("combobox");
  const writes = () => stage.simulator.output.match(/001MINW\w+/g);
  await eventually(async () => (await list.inputValue()) === "HDMI1");
  for (const key of ["ArrowDown", "End", "h"]) await list.press(key);
  await row("source").getByText("Enter applies it").waitFor();
  await list.press("ArrowDown");
  await page.keyboard.press("Tab");
  assert.equal(await list.inputValue(), "HDMI1");

  for (const key of ["ArrowDown", "ArrowDown", "ArrowDown", "Enter"]) await list.press(key);
  await stage.expect("sicp/left/source", "DP1");
  assert.deepEqual(writes(), ["001MINWDP10"]);

  await row("source").getByText("ok").waitFor();
  await list.dispatchEvent("pointerdown");
  await list.selectOption("HDMI2");
  await stage.expect("sicp/left/source", "HDMI2");
});

test("a display's panel shows its phase, and a group's shows none", async (t) => {
  const rest = '[[group]]\nname = "Wall"\ndisplays = ["Left", "Right"]\ncolumns = 2';
  const { stage, page, tile, row } = await open(t, ["Left", "Right"], { rest });
  await tile("left", "HDMI1").click();
  await page.getByText(/^Phase: on, since (yesterday )?\d\d:\d\d/).waitFor();
  stage.control("cut 1");
  await page.getByText(/^Phase: absent, since/).waitFor();
  await page.keyboard.press("Escape");
  await page.getByRole("button", { name: /^Control/ }).click();
  await row("volume").waitFor();
  assert.equal(await page.locator("#panel-phase").isVisible(), false);
});

test("it traces the frames", async (t) => {
  const { page } = await open(t, ["Left"]);
  await page.getByText("Recent frames").click();
  await page.getByRole("row", { name: "001TPS#038# Left temperature 38" }).first().waitFor();
});

test("it marks remembered values, and says why a display's power is unknown", async (t) => {
  const displays = [{ name: "Oled", series: "oled" }, "Wrong", { name: "Skip", skip: ["power"] }];
  const { page, tile, row } = await open(t, displays, { simulate: ["1:oled", "2:sv", "3:nex"] });
  await tile("wrong", "No answer about power").waitFor();
  await tile("skip", "Power is skipped").waitFor();
  await tile("oled", "Cannot report power").click();
  await page.getByText("This series cannot report its power").waitFor();
  await row("volume").getByText("30 %").waitFor();
  await row("power").getByRole("button", { name: "On" }).click();
  await row("power").getByText("remembered").waitFor();
  await tile("oled").locator(".remembered").getByText("On", { exact: true }).waitFor();
  await row("volume").getByText("remembered").waitFor({ state: "hidden" });
});

test("the tiles of a 3 x 3 wall can be told apart, and no text is cut", async (t) => {
  const places = ["Top", "Middle", "Bottom"].flatMap((row) =>
    ["Left", "Centre", "Right"].map((column) => `${row} ${column}`),
  );
  const names = places.map((place) => `Atrium Wall ${place}`);
  const rest = `[[group]]\nname = "Atrium"\ndisplays = ${JSON.stringify(names)}\ncolumns = 3`;
  const { stage, page, tile } = await open(t, names, { rest, simulate: ["1-9:nex"] });
  stage.client.publish("sicp/atrium/mute/set", "ON");
  await tile("atrium_wall_bottom_right", "Muted").getByText("38 °C").waitFor();
  assert.deepEqual(await page.locator(".wall .name").allTextContents(), places);
  assert.deepEqual(await page.locator(".bus .name").allTextContents(), names);

  // In one step, since the page replaces a tile's chips whenever it changes.
  const cutText = () => {
    const isCut = (part) => {
      const [own, tile] = [part, part.closest(".tile")].map((one) => one.getBoundingClientRect());
      return (
        part.scrollWidth > part.clientWidth || own.right > tile.right || own.bottom > tile.bottom
      );
    };
    const parts = [...document.querySelectorAll(".tile :is(.name, .word, .chip)")];
    return parts.filter(isCut).map((part) => part.textContent);
  };
  for (const width of [390, 1400]) {
    await page.setViewportSize({ width, height: 800 });
    assert.deepEqual(await page.evaluate(cutText), [], `at ${width}`);
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), width);
  }
});

test("a wall is drawn in its grid, within the width of a phone, in the dark", async (t) => {
  const rest = '[[group]]\nname = "Wall"\ndisplays = ["D", "B", "C", "A"]\ncolumns = 2';
  const options = { rest, viewport: { width: 360, height: 700 }, colorScheme: "dark" };
  const { page } = await open(t, ["A", "B", "C", "D"], options);
  await page.locator(".wall").waitFor();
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
  await page.getByText("Lost the bridge").waitFor({ state: "hidden" });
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
  await page.locator("#events").getByText(name).waitFor();
  await page.getByLabel("History of").selectOption({ label: name });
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
