// What the status page can ask of the running bridge. Each test's bridge has a token.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { open } from "./page.js";
import { eventually } from "./stage.js";

async function logIn(t, displays, settings) {
  const opened = await open(t, displays, { ...settings, tables: 'http.token = "secret"' });
  await opened.page.getByLabel("needs its token").fill("secret");
  await opened.press("Open");
  await opened.tile("left", "HDMI1").waitFor();
  return opened;
}

test("a reload shows a bad config's error, and the page follows a good one", async (t) => {
  const { page, tile, press, writeConfig } = await logIn(t, ["Left"]);
  writeConfig(["Left", { name: "Right", skip: ["<b>"] }]);
  await press("Reload config");
  await page
    .locator("#notice")
    .getByText(/old one stays.*line \d+: .*skip.*<b>/s)
    .waitFor();
  assert.equal(await page.locator(".tile").count(), 1);

  writeConfig(["Left", "Right"]);
  await press("Reload config");
  await page.locator("#notice").getByText("The config is reloaded.").waitFor();
  await tile("right", "HDMI1").waitFor();
});

test("an open panel follows a reload from elsewhere, and closes with its display", async (t) => {
  const { bridge, page, tile, row, press, writeConfig } = await logIn(t, ["Left", "Right"]);
  writeConfig(["Left", "Left"]);
  await press("Reload config");
  await page.getByText("The config has a mistake").waitFor();
  await tile("right").click();
  writeConfig(["Left", { name: "Renamed", topic: "right" }]);
  bridge.kill("SIGHUP");
  await page.getByRole("dialog").getByRole("heading", { name: "Renamed" }).waitFor();
  await row("volume").getByText("30 %").waitFor();
  assert.equal(await page.getByText("The config has a mistake").isVisible(), false);
  writeConfig(["Left"]);
  bridge.kill("SIGHUP");
  await page.getByRole("dialog").waitFor({ state: "hidden" });
  assert.equal(await page.locator(".tile").count(), 1);
});

test("a display is identified by its menu, and one that is absent says so", async (t) => {
  const { stage, page, tile, press } = await logIn(t, ["Left", { name: "Gone", id: 9 }]);
  await tile("left").click();
  await press("Identify");
  await page.getByText("shows its menu").waitFor();
  await eventually(() => /001RMTWMEN0.*001RMTWEXI0/s.test(stage.simulator.output));
  await press("Close");
  await tile("gone").click();
  await press("Identify");
  await page.getByText("Its menu did not open").waitFor();
});

test("a scan shows what is not in the config, and its lines put that into service", async (t) => {
  const simulate = ["1:nex", "2:dn", "4:sv"];
  const { page, tile, press, writeConfig } = await logIn(t, ["Left", "Wrong"], { simulate });
  await page.getByText("Scan for displays").click();
  await page.getByLabel("Set IDs").fill("0-900");
  await page.keyboard.press("Enter");
  await page.getByText("The scan failed").waitFor();
  await page.getByLabel("Set IDs").fill("1-5");
  await press("Scan bus main");
  await page.getByText("Found 3 displays, 1 not in the config.").waitFor();
  await page.getByText("New: ID 4 (sv).").waitFor();
  await page.getByText("Wrong answers like the series dn. The config says nex.").waitFor();
  await page.context().grantPermissions(["clipboard-read"]);
  await press("Copy");

  writeConfig(["Left", "Wrong"], await page.evaluate(() => navigator.clipboard.readText()));
  await press("Reload config");
  await page.locator(".tile", { hasText: "ID 4" }).getByText("On", { exact: true }).waitFor();
  assert.equal(await page.locator(".findings").textContent(), "");
  await press("Scan bus main");
  await page.getByText("Found 3 displays, nothing new.").waitFor();
  await tile("left", "HDMI1").waitFor();
});

test("a long scan outlasts the server's idle limit of 15 s, and a reload", async (t) => {
  const { stage, page, press, writeConfig } = await logIn(t, ["Left"]);
  const chain = await stage.simulate("--trace", "1:nex", "100:dn");
  const slowBus = `[[bus]]\nname = "slow"\nport = "${chain.port}"\ntimeout = "1s"`;
  writeConfig(["Left", { name: "First", bus: "slow", id: 1 }], slowBus);
  await press("Reload config");
  await page.locator(".bus", { hasText: "First" }).getByText("Scan for displays").click();
  const answer = page.waitForResponse("**/request/scan");
  await press("Scan bus slow");
  await eventually(() => /002[A-Z]{3}R/.test(chain.output));
  await press("Reload config");
  await page.getByText("New: ID 100 (dn).").waitFor({ timeout: 300_000 });
  // There is a space for every five seconds that it took.
  assert.match(await (await answer).text(), /^ {4,}\{/);
});

test("a backup is downloaded, of the site or of one display", async (t) => {
  const { page, tile } = await logIn(t, ["Left", "Right"]);
  const download = async (place) => {
    const started = page.waitForEvent("download");
    await place.getByRole("button", { name: "Backup" }).click();
    const file = await started;
    await page.getByText(`as ${file.suggestedFilename()}`).waitFor();
    return JSON.parse(readFileSync(await file.path())).displays.map(({ name }) => name);
  };
  await tile("right", "HDMI1").waitFor();
  assert.deepEqual(await download(page.getByRole("banner")), ["Left", "Right"]);
  await tile("right").click();
  assert.deepEqual(await download(page.getByRole("dialog")), ["Right"]);
});

test("a preset is applied with its result, and the schedule is shown and paused", async (t) => {
  const rest = `
    [[preset]]
    name = "<b>Quiet</b>"
    set.Left = { volume = 5 }
    [[preset]]
    name = "Loud"
    set = { Left = { volume = 90 }, "Far Away" = { volume = 90 } }
    [[schedule]]
    preset = "<b>Quiet</b>"
    at = "${new Date(Date.now() + 3.5 * 3_600_000).toISOString().slice(11, 16)}"`;
  const displays = ["Left", { name: "Far Away", id: 9 }];
  const { stage, page, press, writeConfig, ...run } = await logIn(t, displays, { rest });
  await press("<b>Quiet</b>");
  await page.getByText("<b>Quiet</b> is applied.").waitFor();
  await stage.expect("sicp/left/volume", "5");
  await press("Loud");
  await page.getByText("Loud is applied, except to Far Away (timeout).").waitFor();
  await page.locator("#events li", { hasText: "Preset" }).getByText("Loud").waitFor();

  const next = page.getByText(/^Next: <b>Quiet<\/b>, \w+ at \d\d:\d\d \(in 3 h \d+ min\)$/);
  const isEnabled = () => JSON.parse(stage.heard.get("sicp/bridge/schedule").at(-1)).enabled;
  await next.waitFor();
  await page.locator("#schedule").getByText("Time zone: ").waitFor();
  await press("Pause schedule");
  await page.locator("#schedule").getByText("The schedule is paused").waitFor();
  await eventually(() => !isEnabled());
  await press("Resume schedule");
  await next.waitFor();
  await eventually(isEnabled);

  run.bridge.kill();
  await run.bridge.ended;
  stage.zone = "Nowhere/Land";
  await run.startBridge(displays);
  await page.getByText(/The schedule is not running: .*Nowhere/).waitFor();

  writeConfig(displays, "");
  await press("Reload config");
  await page.getByRole("heading", { name: "Presets" }).waitFor({ state: "hidden" });
});

test("a preset that switches displays off asks first", async (t) => {
  const rest = `
    [[group]]
    name = "Both"
    displays = ["Left", "Right"]
    [[preset]]
    name = "Night"
    set = { Both = { power = "OFF" }, Right = { power = "ON" } }
    [[preset]]
    name = "Quiet"
    set.Left = { volume = 5 }`;
  const { stage, page, press } = await logIn(t, ["Left", "Right"], { rest });
  const question = page.getByText("Night switches off 1 display: Left.");
  const ways = [
    () => page.keyboard.press("Enter"),
    () => page.keyboard.press("Escape"),
    () => press("Cancel"),
    () => press("Quiet"),
  ];
  for (const backOut of ways) {
    await press("Night");
    await question.waitFor();
    await backOut();
    await question.waitFor({ state: "hidden" });
  }
  await page.getByText("Quiet is applied.").waitFor();
  assert.doesNotMatch(stage.simulator.output, /PWRW/);

  await press("Night");
  await press("Switch off");
  await page.getByText("Night is applied.").waitFor();
  await stage.expect("sicp/left/power", "OFF");
});
