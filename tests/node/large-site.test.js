// Finding one's way on the status page of many displays.

import assert from "node:assert/strict";
import { test } from "node:test";
import { open } from "./page.js";

test("the search finds a bus, and leaves out buses without a match", async (t) => {
  const { stage, page, tile, press, writeConfig } = await open(t, ["Left"]);
  const { port } = await stage.simulate("1-2:nex");
  const upstairs = ["Bar", "Hall"].map((name, index) => ({ name, bus: "Attic", id: index + 1 }));
  writeConfig(["Left", ...upstairs], `[[bus]]\nname = "Attic"\nport = "${port}"`);
  await press("Reload config");
  await tile("hall").waitFor();
  const find = async (text) => {
    await page.getByLabel("Find a display or bus").fill(text);
    return page.locator(".bus :is(h2, .name):visible").allTextContents();
  };
  assert.deepEqual(await find("attic"), ["Bus Attic", "Bar", "Hall"]);
  assert.deepEqual(await find("Bus main"), ["Bus main", "Left"]);
  assert.deepEqual(await find("hall"), ["Bus Attic", "Hall"]);
  assert.deepEqual(await find("cellar"), []);
  await page.getByText("No display, group or bus matches.").waitFor();
  assert.equal((await find("")).length, 5);
});

test("200 displays fit a phone, since what is healthy is folded", async (t) => {
  const options = { viewport: { width: 390, height: 800 } };
  const { stage, page, tile, press, writeConfig } = await open(t, ["Left"], options);
  const chains = await Promise.all(Array.from({ length: 10 }, () => stage.simulate("1-20:nex")));
  const displays = Array.from({ length: 200 }, (_, n) => ({
    name: `Screen ${n}`,
    bus: `b${Math.floor(n / 20)}`,
    id: 1 + (n % 20),
  }));
  const tables = chains.map(({ port }, n) => {
    const members = JSON.stringify(displays.slice(n * 20, n * 20 + 4).map(({ name }) => name));
    const wall = `[[group]]\nname = "Wall ${n}"\ndisplays = ${members}\ncolumns = 2`;
    return `[[bus]]\nname = "b${n}"\nport = "${port}"\n${n < 5 ? wall : ""}`;
  });
  const reload = async () => {
    writeConfig(["Left", ...displays], tables.join("\n"));
    await press("Reload config");
  };
  await reload();
  await page.getByText("201 on").waitFor();
  const tiles = () => page.locator(".tile:visible").count();
  const height = await page.evaluate(() => document.documentElement.scrollHeight);
  const stops = await page.locator(":is(a, button, input, select, summary):visible").count();
  t.diagnostic(`${height} px, ${stops} tab stops`);
  assert.ok(height < 3000 && stops < 40, `${height} px, ${stops} tab stops`);
  assert.equal(await tiles(), 0);

  chains[0].stdin.write("cut 2\n");
  await tile("screen_1", "Offline").waitFor();
  await page.locator(".wall:visible").waitFor();
  assert.equal(await tiles(), 1 + 4);
  await press("Show 19 more displays (19 on)");
  assert.equal(await tiles(), 20 + 4);

  displays[0].name = "Renamed";
  tables[0] = tables[0].replace("Screen 0", "Renamed");
  await reload();
  await tile("renamed").waitFor();
  await press("Show fewer");
  await tile("renamed").waitFor({ state: "hidden" });

  await page.getByLabel("Find a display or bus").fill("screen 177");
  await tile("screen_177").click();
  await page.getByRole("dialog").getByText("bus b8, ID 18").waitFor();
});
