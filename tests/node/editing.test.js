// The page's forms on a phone's screen, judged by the config file and by what reaches the displays.

import assert from "node:assert/strict";
import { appendFileSync, chmodSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { assertAccessible } from "./axe.js";
import { keyboardOf } from "./keyboard.js";
import { open } from "./page.js";
import { eventually, top } from "./stage.js";

const ODD_NAME = '<b>"Café"</b>';

async function edit(t, displays, settings) {
  const tables = 'http.token = "secret"\nhttp.edit = true';
  const viewport = { width: 390, height: 844 };
  const opened = await open(t, displays, { tables, viewport, ...settings });
  const { page, stage, press } = opened;
  await page.getByLabel("needs its token").fill("secret");
  await press("Open");
  await opened.tile("left", "HDMI1").waitFor();
  const path = join(stage.folder, "sicp2mqtt.toml");
  // While it is closed it holds the last form, whose fields may have the next one's labels.
  const dialog = page.locator("#editor[open]");
  const field = (label, within = dialog) => within.getByLabel(label, { exact: true });
  return {
    ...opened,
    path,
    dialog,
    field,
    file: () => readFileSync(path, "utf8"),
    part: (name) => dialog.getByRole("group", { name, exact: true }),
    focusedHeading: (name) =>
      page.getByRole("heading", { name, exact: true }).and(page.locator(":focus")).waitFor(),
    written: (frame) => eventually(() => stage.simulator.output.includes(frame)),
    async openForm(topic) {
      await opened.tile(topic).click();
      await press("Edit");
      await dialog.waitFor();
    },
    /** Waits until the page shows the config that the button brings about. */
    async save(verb = "Save") {
      const redrawn = await page.locator(".bus .tile").first().elementHandle();
      await press(verb);
      await dialog.waitFor({ state: "hidden" });
      await redrawn.waitForElementState("hidden");
    },
    /** Waits for a refusal, which must describe the field that has the focus. */
    async refused(control, cause) {
      await control.and(page.locator('[aria-invalid="true"]:focus')).waitFor();
      const [id] = (await control.getAttribute("aria-describedby")).split(" ");
      assert.match(await page.locator(`#${id}`).textContent(), cause);
    },
  };
}

test("a display is renamed by keyboard, labelled and removed, and that is undone", async (t) => {
  const rest = `# Both of them
[[group]]
name = "Both"
displays = ["Left", "Right"]
[[preset]]
name = "Quiet"
set.Left = { volume = 5 }`;
  const { page, tile, press, ...form } = await edit(t, ["Left", "Right"], { rest });
  const { field, file } = form;
  const before = file();
  await assertAccessible(page);
  await tile("left").press("Enter");
  await page.locator("#panel-edit").press("Enter");
  await field("Name").and(page.locator(":focus")).waitFor();
  const retype = async (text) => {
    await page.keyboard.press("Control+A");
    await page.keyboard.type(`${text}\n`);
  };
  await retype("Right");
  await form.refused(field("Name"), /has this name already/);
  assert.equal(file(), before);
  await assertAccessible(page);
  await retype(ODD_NAME);
  await tile("left", ODD_NAME).and(page.locator(":focus")).waitFor();
  assert.match(file(), /name = '<b>"Café"<\/b>'\ntopic = "left"/);
  assert.match(file(), /# Both of them\n.*displays = \['<b>"Café"<\/b>', "Right"\].*set\.'<b>/s);

  await form.openForm("left");
  await field("Area").fill("Lobby");
  for (const source of ["HDMI1", "HDMI2"]) await field(source).fill("iPad");
  await press("Save");
  const cause = form.part("Source labels").getByRole("alert");
  assert.match(await cause.innerText(), /^"iPad" would mean both/);
  await assertAccessible(page);
  await field("HDMI1").fill("Player");
  await field("HDMI2").fill("");
  await form.save();
  await tile("left", "Player").waitFor();
  assert.match(file(), /area = "Lobby"/);
  assert.match(file(), /HDMI1 = "Player"/);

  const whole = file();
  await form.openForm("right");
  await press("Remove this display");
  await assertAccessible(page);
  await form.save("Remove");
  assert.doesNotMatch(file(), /Right/);
  await form.focusedHeading("Bus main");
  await page.locator("#edit-undo").press("Enter");
  await tile("right").waitFor();
  await form.focusedHeading("Edit");
  assert.equal(file(), whole);
});

test("a removal says what goes with it, and ends its bus's broadcasts", async (t) => {
  const rest = `[[group]]
name = "Alone"
displays = ["Right"]
[[preset]]
name = "Solo"
set.Alone = { volume = 5 }
[[preset]]
name = "Duet"
set = { Left = { volume = 5 }, Right = { volume = 5 } }`;
  const { page, press, path, file, ...form } = await edit(t, ["Left", "Right"], { rest });
  writeFileSync(path, file().replace("[[bus]]", "[[bus]]\nbroadcast = true"));
  await form.openForm("right");
  await press("Remove this display");
  await page.getByText("removed too: Alone, Solo. Its bus stops broadcasting").waitFor();
  await form.save("Remove");
  assert.match(file(), /broadcast = false.*Duet/s);
  assert.doesNotMatch(file(), /Alone|Solo/);
});

test("what a scan finds is added, and made a wall by pointing at its menus", async (t) => {
  const simulate = ["1-3:nex"];
  const { stage, page, tile, press, ...form } = await edit(t, ["Left"], { simulate });
  const { field, file, part } = form;
  await page.getByText("Scan for displays").click();
  await page.getByLabel("Set IDs").fill("1-3");
  await press("Scan bus main");
  await press("Name and add…");
  await field("Name", part("Set ID 2")).fill("Right");
  await field("Name", part("Set ID 3")).fill("Left");
  await press("Add");
  await form.refused(field("Name", part("Set ID 3")), /has this name already/);
  await assertAccessible(page);
  await field("Add ID 3").uncheck();
  await form.save("Add");
  await tile("right", "HDMI1").waitFor();
  assert.match(file(), /name = "Right"\nid = 2\nseries = "nex"\n$/);

  await press("New group or wall");
  await field("Name").fill("Wall");
  for (const box of ["Left", "Right", "They form a video wall"]) await field(box).check();
  await field("Rows").selectOption("1");
  await press("Start pointing");
  await page.getByText("Left shows its menu").waitFor();
  await form.written("001RMTWMEN0");
  await assertAccessible(page);
  await press("Row 1, column 2");
  await form.written("002RMTWMEN0");
  await press("Row 1, column 1");
  await form.written("002RMTWEXI0");
  await form.save();
  assert.match(file(), /name = "Wall"\ndisplays = \["Right", "Left"\]\ncolumns = 2\n$/);

  await press("Control Wall");
  await press("Edit");
  await field("They form a video wall").uncheck();
  await field("Pause between displays at power on").fill("soon");
  await press("Save");
  await form.refused(field("Pause between displays at power on"), /soon|duration|2s/);
  await field("Pause between displays at power on").fill("2s");
  await field("Name").fill("Pair");
  await form.save();
  await page.getByLabel("Control Pair").and(page.locator(":focus")).waitFor();
  assert.match(file(), /displays = \["Right", "Left"\]\nstagger = "2s"\n$/);
  await press("Control Pair");
  await press("Edit");
  await press("Remove this group");
  await form.save("Remove");
  assert.doesNotMatch(file(), /group/);
  await form.focusedHeading("Edit");

  const before = file();
  await press("Add a port");
  await field("Port").fill(form.path);
  await field("Name").fill("upstairs");
  await press("Add");
  await form.refused(field("Port"), /serial/);
  await assertAccessible(page);
  assert.equal(file(), before);
  const { port } = await stage.simulate("1:dn");
  await field("Port").fill(port);
  await form.save("Add");
  assert.ok(file().includes(`name = "upstairs"\nport = "${port}"`));
  await press("Remove this bus…");
  await press("Remove this bus");
  await form.save("Remove");
  assert.doesNotMatch(file(), /upstairs/);
  await form.focusedHeading("Edit");
});

test("by keyboard, a display of the config's own series is added, used and restored", async (t) => {
  const rest = readFileSync(top("tests/data/fictional.toml"), "utf8");
  const simulate = ["1:nex", "2:fictional"];
  const { stage, page, tile, row, ...form } = await edit(t, ["Left"], { rest, simulate });
  const { dialog, field, file } = form;
  const user = keyboardOf(page);
  const press = (name) => user.press(page.getByRole("button", { name, exact: true }));

  await user.press(page.getByText("Scan for displays"));
  await user.type(page.getByLabel("Set IDs"), "2\n");
  await press("Name and add…");
  await user.type(field("Name"), "Odd");
  await dialog.getByText("It is sv or dv, which answer alike").waitFor();
  assert.equal(await field("Series").inputValue(), "");
  await user.choose(field("Series"), "FX");
  await press("Add");
  await tile("odd", "On").waitFor();
  await form.focusedHeading("Bus main");

  await user.press(tile("odd"));
  await row("door").getByText("Off", { exact: true }).waitFor();
  await user.press(page.locator("#panel").getByText("Settings"));
  await press("Press");
  await form.written("002RSTWALL0");
  await assertAccessible(page);
  const ends = ["reset", "eco"].map(async (property) => {
    const { x, width } = await row(property).getByRole("button").last().boundingBox();
    return Math.round(x + width);
  });
  assert.equal(await ends[0], await ends[1]);
  await page.keyboard.press("Escape");

  await stage.expect("sicp/odd/backlight", "80");
  await press("New preset");
  await user.type(field("Name"), "Fresh");
  await user.type(field("Odd"), " ");
  for (const setting of ["Backlight", "Reset"]) {
    await field("Power").waitFor();
    await user.choose(field("Another setting for Odd"), setting);
    await press("Add that setting for Odd");
  }
  await press("Save");
  await page.getByRole("button", { name: "Fresh", exact: true }).waitFor();
  assert.match(file(), /backlight = 80, reset = "PRESS" \}/);

  const download = page.waitForEvent("download");
  await press("Backup");
  const backup = await (await download).path();
  stage.control("poke 002BKLW0110");
  await stage.expect("sicp/odd/backlight", "11");
  await press("Restore a backup");
  const chooser = page.waitForEvent("filechooser");
  await user.type(field("Backup file"), " ");
  await (await chooser).setFiles(backup);
  await user.choose(field("Restore"), "Odd");
  await press("Preview");
  await dialog.getByRole("row", { name: "Backlight 11 80" }).waitFor();
  await user.press(dialog.getByRole("button", { name: /^Restore \d+/ }));
  await dialog.getByText(/^(\d+) of \1 settings restored\.$/).waitFor();
  assert.deepEqual(stage.simulator.output.match(/002(BKL|RST)W.../g), ["002RSTWALL", "002BKLW080"]);
  await page.keyboard.press("Escape");
  await page.locator("#edit-restore:focus").waitFor();
});

test("a preset is made of what displays show, and changed", async (t) => {
  const { stage, page, press, ...form } = await edit(t, ["Left", "Right"]);
  const { field, file, part } = form;
  stage.client.publish("sicp/left/volume/set", "42");
  await stage.expect("sicp/left/volume", "42");
  await stage.expect("sicp/left/mute", "OFF");
  stage.client.publish("sicp/right/power/set", "OFF");
  await form.tile("right", "Off").waitFor();
  await press("New preset");
  await field("Name").fill(ODD_NAME);
  for (const name of ["Left", "Right"]) await field(name).check();
  await field("Power", part("Right")).waitFor();
  await assertAccessible(page);
  await form.save();
  assert.match(file(), /Left = \{ power = "ON", source = "HDMI1", volume = 42, mute = "OFF" \}/);
  assert.match(file(), /Right = \{ power = "OFF" \}/);

  await page.getByText("The coming week, and what").click();
  await press(`Edit ${ODD_NAME}`);
  await field("Volume").fill("7");
  await press("Leave out Mute for Left");
  await field("Another setting for Left").selectOption("dimming");
  await press("Add that setting for Left");
  await page.keyboard.press("Control+A");
  await page.keyboard.type("61");
  await press("Leave out Power for Right");
  await press("Save");
  await part("Right").getByText("Give Right a setting").waitFor();
  await field("Right").uncheck();
  await form.save();
  assert.match(file(), /Left = \{ power = "ON", source = "HDMI1", volume = 7, dimming = 61 \}\n$/);
  await press(ODD_NAME);
  await form.written("001VOLW0070");

  await press(`Edit ${ODD_NAME}`);
  await press("Remove this preset");
  await form.save("Remove");
  assert.doesNotMatch(file(), /preset/);
  await form.focusedHeading("Edit");
});

test("opening hours are typed as a week, with a holiday and a late night", async (t) => {
  const { page, press, ...form } = await edit(t, ["Left", "Right"]);
  const { field, file, part } = form;
  await press("Opening hours");
  await field("Monday opens").fill("08:00");
  await field("Monday closes").fill("08:00");
  await press("Copy Monday to every day");
  await press("Save");
  await form.refused(field("Monday closes"), /before the next day opens/);
  await field("Monday closes").fill("20:00");
  await press("Copy Monday to every day");
  await field("Saturday closes").fill("01:30");
  await press("Clear Sunday");
  await press("Add holiday");
  await field("Date", part("Holiday")).fill("2030-12-25");
  await field("Every year", part("Holiday")).check();
  await press("Add special date");
  const special = { Date: "2098-12-31", Opens: "10:00", Closes: "02:00" };
  for (const [label, text] of Object.entries(special)) {
    await field(label, part("Special date")).fill(text);
  }
  await assertAccessible(page);
  await form.save();
  const entries = file().split("[[schedule]]").slice(1);
  assert.deepEqual(
    entries.map((entry) => entry.trim().replaceAll('"', "").replaceAll("\n", "; ")),
    [
      "Opening; at = 08:00; days = Mon-Sat; except = [12-25, 2098-12-31]",
      "Closing; at = 20:00; days = Mon-Fri; except = [2098-12-31]",
      "Closing; at = 01:30; days = Sun; except = [2099-01-01]",
      "Opening; at = 10:00; dates = [2098-12-31]",
      "Closing; at = 02:00; dates = [2099-01-01]",
    ].map((entry) => `preset = ${entry}; catch_up = true`),
  );

  await press("Opening hours");
  assert.equal(await field("Saturday closes").inputValue(), "01:30");
  assert.equal(await field("Closes", part("Special date")).inputValue(), "02:00");
  assert.equal(await part("Entry").count(), 0);
  await press("Close");

  await press("Control All displays");
  await press("Edit");
  await press("Remove this group");
  await page.getByText("removed too: Opening, Closing. That changes the opening hours.").waitFor();
  await form.save("Remove");
  assert.doesNotMatch(file(), /preset|schedule/);
});

const BY_HAND = `[[preset]]
name = "Day"
set.Left = { power = "ON" }
[[preset]]
name = "Night"
set.Left = { power = "OFF" }
[[preset]]
name = "Lunch"
set.Left = { volume = 5 }

[[schedule]]
preset = "day"   # the doors open
at = "8:30am"
days = "weekdays"
except = ["12-25"]

[[schedule]]
preset = "Lunch"
at = "12:00:30"

[[schedule]]
preset = "Night"
at = "8 PM"
`;

test("a schedule that was written by hand changes only where the form does", async (t) => {
  const { page, press, ...form } = await edit(t, ["Left"], { rest: BY_HAND });
  const { field, file } = form;
  const before = file();
  await press("Opening hours");
  await field("Except on").fill("Easter");
  await press("Save");
  await form.refused(field("Except on"), /date/);
  await assertAccessible(page);
  await field("Except on").fill("");
  await field("Date").fill("2030-12-26");
  await form.save();
  assert.equal(file(), before.replace("12-25", "12-26"));
});

test("any schedule, read as a week and written back, is the same", async (t) => {
  const { page } = await open(t, ["Left"]);
  const { changed, inWeek } = await page.evaluate(async () => {
    const { DAYS, readWeek, writeWeek } = await import("./edit/week.js");
    let seed = 1;
    const below = (limit) => (seed = (seed * 48271) % 2147483647) % limit;
    const oneOf = (...items) => items[below(items.length)];
    const dates = () => oneOf([], [], [], ["12-31"], ["01-01"], ["02-28..02-29", "2030-05-01"]);
    const entry = () => ({
      preset: oneOf("On", "On", "Off", "Off", "Other"),
      at: oneOf("00:00", "02:00", "08:00", "08:00:30", "20:00", "24:00"),
      days: oneOf(DAYS, DAYS, DAYS.slice(0, 5), DAYS.slice(5), [oneOf(...DAYS)]),
      dates: dates(),
      except: dates(),
      catch_up: below(8) > 0,
    });
    const tally = { changed: [], inWeek: 0 };
    for (let round = 0; round < 20_000; round += 1) {
      const schedule = Array.from({ length: below(7) }, entry);
      const { week, others } = readWeek(schedule, "On", "Off");
      const again = writeWeek(week, schedule, new Map(others.map((one) => [one, one])));
      if (JSON.stringify(again) !== JSON.stringify(schedule)) tally.changed.push([schedule, again]);
      tally.inWeek += schedule.length - others.length;
    }
    return { ...tally, changed: tally.changed.slice(0, 1) };
  });
  assert.equal(JSON.stringify(changed), "[]");
  assert.ok(inWeek > 5000, "the week took too few entries to prove anything");
});

test("without edit there is no form, but the presets and the week are shown", async (t) => {
  const { page, tile } = await open(t, ["Left"], { rest: BY_HAND });
  await page.getByText("The coming week, and what").click();
  await page.locator(".box", { hasText: "Lunch" }).getByText("Volume 5").waitFor();
  assert.equal(
    await page.locator("#agenda dd", { hasText: "12:00:30 Lunch · 20:00 Night" }).count(),
    7,
  );
  await assertAccessible(page);
  await tile("left").click();
  await page.getByRole("button", { name: "Identify" }).waitFor();
  assert.equal(await page.getByRole("button", { name: /^Edit|Opening hours/ }).count(), 0);
});

test("a backup is restored, and a replacement gets its predecessor's settings", async (t) => {
  const { stage, page, press, ...form } = await edit(t, ["Left", "Right"]);
  const { dialog, field } = form;
  const choose = (text) =>
    field("Backup file").setInputFiles({ name: "a.json", mimeType: "", buffer: Buffer.from(text) });
  const volumes = (id) => stage.simulator.output.match(new RegExp(`(?<=${id}VOLW)...`, "g"));
  const turnUp = async (id, topic) => {
    stage.control(`poke ${id}VOLW0770`);
    await stage.expect(`sicp/${topic}/volume`, "77");
  };
  await stage.expect("sicp/right/volume", "30");
  const download = page.waitForEvent("download");
  await press("Backup");
  const backup = readFileSync(await (await download).path());
  await turnUp("001", "left");

  await press("Restore a backup");
  await choose("{}");
  await press("Preview");
  await form.refused(field("Backup file"), /backup/);
  await choose(backup);
  await field("Restore").selectOption("Left");
  await press("Preview");
  await dialog.getByRole("row", { name: "Volume 77 30" }).waitFor();
  await assertAccessible(page);
  assert.equal(volumes("001"), null);
  await dialog.getByRole("button", { name: /^Restore \d+/ }).click();
  await dialog.getByText(/^(\d+) of \1 settings restored\.$/).waitFor();
  assert.deepEqual([volumes("001"), volumes("002")], [["030"], null]);
  await press("Close");

  stage.control("cut 2");
  await stage.expect("sicp/right/availability", "offline");
  stage.control("restore 2");
  await turnUp("002", "right");
  await form.openForm("right");
  await press("Replace it…");
  await press("Preview");
  await dialog.getByRole("row", { name: "Volume 77 30" }).waitFor();
  await assertAccessible(page);
  await dialog.getByRole("button", { name: /^Restore \d+/ }).click();
  await dialog.getByText(/^(\d+) of \1 settings restored\.$/).waitFor();
  assert.deepEqual(volumes("002"), ["030"]);
});

test("a form that has outlived its bridge saves nothing, and says why", async (t) => {
  const { bridge, startBridge, press, dialog, field, file, openForm } = await edit(t, ["Left"]);
  await openForm("left");
  await field("Area").fill("Lobby");
  bridge.kill();
  await bridge.ended;
  await startBridge(["Left"]);
  await press("Save");
  await dialog.getByText("or the bridge has restarted").waitFor();
  assert.doesNotMatch(file(), /Lobby/);
});

test("a file that has changed, has a mistake or is read-only is left alone", async (t) => {
  // No file is read-only to root.
  const launcher = process.getuid() === 0 ? ["setpriv", "--bounding-set=-dac_override"] : [];
  const { page, press, path, ...form } = await edit(t, ["Left"], { launcher });
  const { dialog, field, file } = form;
  await form.openForm("left");
  await field("Area").fill("Lobby");
  appendFileSync(path, "# by hand\n");
  const byHand = file();
  await press("Save");
  await dialog.getByText("The config has changed since this form was opened").waitFor();
  await assertAccessible(page);
  assert.equal(file(), byHand);
  await press("Start again from the new config");
  await dialog.getByText("The config has changed").waitFor({ state: "hidden" });
  await field("Area").fill("Lobby");
  await form.save();
  assert.match(file(), /area = "Lobby".*# by hand/s);

  appendFileSync(path, "# again\n");
  await page.locator("#edit-undo").press("Enter");
  await page
    .getByText("Nothing is undone: the config has changed since the page read it")
    .waitFor();
  assert.match(file(), /area = "Lobby".*# again/s);
  await form.focusedHeading("Edit");

  chmodSync(path, 0o444);
  await form.openForm("left");
  await dialog.getByText(/not writable.*denied/i).waitFor();
  await field("Area").fill("Hall");
  await press("Save");
  await dialog
    .getByRole("alert")
    .getByText(/denied/)
    .waitFor();
  await assertAccessible(page);
  assert.doesNotMatch(file(), /Hall/);
  await press("Close");

  chmodSync(path, 0o644);
  appendFileSync(path, "colour = 'red'\n");
  await press("Opening hours");
  await dialog.getByText(/has a mistake.*line \d+.*colour/s).waitFor();
  assert.equal(await dialog.getByRole("button", { name: "Save" }).count(), 0);
});
