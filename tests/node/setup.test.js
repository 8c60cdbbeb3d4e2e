// The first run, in Chromium: from no config and two unknown chains to a wall with opening hours.

import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { test } from "node:test";
import { assertAccessible } from "./axe.js";
import { newPage } from "./browser.js";
import { SUPERVISOR, startIngress } from "./ingress.js";
import { keyboardOf } from "./keyboard.js";
import { Stage, eventually, freePort } from "./stage.js";

/** The screens in reading order, each as its chain and its set ID. Both cables run back and forth. */
const SCREENS = [
  ["Top left", 0, 1],
  ["Top centre", 0, 2],
  ["Top right", 0, 3],
  ["Middle left", 1, 7],
  ["Middle centre", 0, 5],
  ["Middle right", 0, 4],
  ["Bottom left", 1, 4],
  ["Bottom centre", 1, 2],
  ["Bottom right", 1, 1],
].map(([name, chain, id], place) => ({ name, chain, id: String(id).padStart(3, "0"), place }));

const topicOf = ({ name }) => name.toLowerCase().replace(" ", "_");

/** Its fields for times have 24 hours, so that typing one needs no AM or PM. */
const locale = "en-GB";

/** The nine screens, as someone who stands before them knows them: by the simulators' traces. */
class Wall {
  static async start(t) {
    const stage = await Stage.start(t, "1-5:nex");
    await stage.client.subscribeAsync("#");
    const second = await stage.simulate("--trace", "1-2,4,7:dv", "--tcp", "127.0.0.1:0");
    return Object.assign(new Wall(), { stage, chains: [stage.simulator, second] });
  }

  /** Starts `sicp2mqtt setup`, with the chains in its list of ports. */
  startSetup(args, variables) {
    const ports = this.chains.flatMap(({ port }) => ["--port", port]);
    const all = ["setup", "--config", "site.toml", "--ids", "1-9", ...ports, ...args];
    return this.stage.run(all, variables);
  }

  /** The last value that a screen was given with this command. */
  written({ chain, id }, command) {
    const writes = this.chains[chain].output.matchAll(`${id}${command}W(...)`);
    return [...writes].at(-1)?.[1];
  }

  withMenu() {
    return SCREENS.filter((screen) => this.written(screen, "RMT") === "MEN");
  }

  /** Waits until one screen alone shows its menu, and it is none of those that are dealt with. */
  nextWithMenu(done) {
    return eventually(() => {
      const [screen, another] = this.withMenu();
      return !another && !done.includes(screen) && screen;
    });
  }
}

/** Someone with a mouse or a finger. */
const pointer = {
  press: (control) => control.click(),
  type: (field, text) => field.fill(text),
  choose: (list, label) => list.selectOption({ label }),
  setTime: (field, time) => field.fill(time),
};

/** Every step after the broker's. `look` is called wherever the page shows something new. */
async function commission(wall, page, user, look = async () => {}) {
  const field = (label) => page.getByLabel(label, { exact: true });
  const press = (name) => user.press(page.getByRole("button", { name, exact: true }));

  await page.getByText("Find the displays").waitFor();
  await look();
  await press("Scan");
  await page.getByRole("progressbar").first().waitFor();
  await page.getByText("9 displays to set up").waitFor();
  await look();
  await press("Name the displays");

  for (const named = []; named.length < SCREENS.length;) {
    await page.getByText(`Display ${named.length + 1} of 9`).waitFor();
    const screen = await wall.nextWithMenu(named);
    await user.type(field("Name"), screen.name);
    // The next ones take these over from their neighbour.
    if (named.length === 0) await user.type(field("Area (optional)"), "Lobby");
    if (named.length === 5) {
      await user.choose(field("Series"), "DV");
      await look();
    }
    await press("Name it");
    named.push(screen);
  }
  await eventually(() => wall.withMenu().length === 0);
  await press("Go on");

  await press("Add a wall");
  await user.type(field("Name of the wall"), "Lobby wall");
  await user.choose(field("Columns"), "3");
  await user.choose(field("Rows"), "3");
  await press("Start pointing");
  for (const placed = []; placed.length < SCREENS.length;) {
    const screen = await wall.nextWithMenu(placed);
    if (placed.length === 5) await look();
    await press(`Row ${Math.floor(screen.place / 3) + 1}, column ${(screen.place % 3) + 1}`);
    placed.push(screen);
  }
  await press("Add this wall");
  await page.getByRole("heading", { name: "Lobby wall" }).waitFor();
  await look();
  await press("Go on");
  await look();

  assert.deepEqual([...wall.stage.heard.keys()], []);
  assert.deepEqual(readdirSync(wall.stage.folder), []);
  for (const { output } of wall.chains) assert.doesNotMatch(output, /\d{3}(?!RMT)[A-Z]{3}W/);
  await press("Save and start");
  await page.getByText("The config is saved").waitFor();
  await look();
  await press("Open the status page");

  await press("Opening hours");
  await user.setTime(field("Monday opens"), "08:30");
  await user.setTime(field("Monday closes"), "19:45");
  await press("Copy Monday to every day");
  await press("Save");
  await page.getByText("The opening hours are saved.").waitFor();
}

/** Judges by what the broker has heard, and by what the screens are told. */
async function assertInService(wall) {
  const { stage } = wall;
  const last = (topic) => JSON.parse(stage.heard.get(topic)?.at(-1) || "null");
  assert.deepEqual(wall.withMenu(), []);

  const devices = () =>
    [...stage.heard.keys()].flatMap(
      (topic) => (/\/config$/.test(topic) && last(topic)?.device) || [],
    );
  for (const { name, chain } of SCREENS) {
    const device = await eventually(() => devices().find((device) => device.name === name));
    assert.equal(device.suggested_area, "Lobby");
    assert.match(device.model, [/^NEX/, /^DV/][chain]);
  }

  const { preset, time } = await eventually(() => last("sicp/bridge/schedule")?.next);
  assert.equal(time.slice(11, 16), { Opening: "08:30", Closing: "19:45" }[preset]);

  stage.client.publish("sicp/bridge/request/preset", '{"name": "Opening"}');
  for (const screen of SCREENS) await stage.expect(`sicp/${topicOf(screen)}/power`, "ON");
  stage.client.publish("sicp/lobby_wall/layout/set", "tiled");
  await eventually(() => SCREENS.every((screen) => wall.written(screen, "SDS")));
  for (const screen of SCREENS) {
    const told = ["HSC", "VSC", "SDS"].map((command) => Number(wall.written(screen, command)));
    assert.deepEqual(told, [3, 3, screen.place + 1], screen.name);
  }

  stage.client.publish("sicp/bridge/request/preset", '{"name": "Closing"}');
  await eventually(() => SCREENS.every((screen) => wall.written(screen, "PWR") === "OFF"));
}

test("on a phone's screen and by keyboard, with no barrier at any step", async (t) => {
  const wall = await Wall.start(t);
  const setup = wall.startSetup(["--listen", "127.0.0.1:0"]);
  const page = await newPage(t, { locale, viewport: { width: 390, height: 844 } });
  const user = keyboardOf(page);
  const look = () => assertAccessible(page);

  await page.goto(await eventually(() => setup.output.match(/http:\S+#token=\w{32}/)?.[0]));
  const address = page.getByLabel("Address", { exact: true });
  await user.type(address, `127.0.0.1:${await freePort()}\n`);
  await page.getByText("nothing is listening there").waitFor();
  assert.doesNotMatch(page.url(), /token/);
  await look();
  await page.keyboard.press("Control+A");
  await user.type(address, `${wall.stage.broker}\n`);

  await commission(wall, page, user, look);
  await assertInService(wall);
});

test("through ingress, as the add-on, with no broker to enter and no token", async (t) => {
  const [wall, port] = [await Wall.start(t), await freePort()];
  const setup = wall.startSetup([], {
    SICP2MQTT_MQTT__URL: `mqtt://${wall.stage.broker}`,
    SICP2MQTT_HTTP__LISTEN: `127.0.0.1:${port}`,
    SICP2MQTT_HTTP__TRUSTED_PROXY: SUPERVISOR,
    SICP2MQTT_HTTP__EDIT: "true",
  });
  await eventually(() => setup.output.includes("Open the page"));
  const { url, strays } = await startIngress(t, port);
  const page = await newPage(t);
  await page.goto(url);

  await commission(wall, page.frameLocator("iframe"), pointer);
  await assertInService(wall);
  assert.deepEqual(strays, []);
});

test("a reload keeps the work, and a name that is taken is refused beside its field", async (t) => {
  const wall = await Wall.start(t);
  const broker = { SICP2MQTT_MQTT__URL: `mqtt://${wall.stage.broker}` };
  const setup = wall.startSetup(["--listen", "127.0.0.1:0"], broker);
  const page = await newPage(t);
  const [, address, token] = await eventually(() =>
    setup.output.match(/(http:\S+)#token=(\w{32})/),
  );
  await page.goto(address);
  await page.getByLabel("Enter the token").fill(token);
  await page.keyboard.press("Enter");
  await page.getByLabel("Set IDs to try").fill("1");
  await page.keyboard.press("Enter");
  await page.getByRole("button", { name: "Name the displays" }).click();
  const name = page.getByLabel("Name", { exact: true });
  await name.fill("<b>Hall</b>");
  await page.keyboard.press("Enter");
  await page.getByText("Display 2 of 2").waitFor();

  await page.reload();
  await page.getByText("Display 2 of 2").waitFor();
  await page.getByRole("button", { name: "<b>Hall</b>" }).waitFor();
  await name.fill("<b>Hall</b>");
  await page.getByLabel("Series").selectOption("sv");
  await page.getByRole("button", { name: "Name it" }).click();
  await page.locator(".entry", { has: name }).getByText("has this name already").waitFor();
  await page.getByRole("button", { name: "Leave it out" }).click();
  await page.getByText("1 display named").waitFor();
  await eventually(() => wall.withMenu().length === 0);
});

test("a broker that failed its test can be kept, and the last step says so", async (t) => {
  const wall = await Wall.start(t);
  const setup = wall.startSetup(["--listen", "127.0.0.1:0"]);
  const page = await newPage(t);
  const field = (label) => page.getByLabel(label, { exact: true });
  const press = (name) => page.getByRole("button", { name, exact: true }).click();
  await page.goto(await eventually(() => setup.output.match(/http:\S+#token=\w{32}/)?.[0]));
  await field("Address").fill(`127.0.0.1:${await freePort()}`);
  await press("Test and go on");
  await press("Use it anyway");
  await field("Set IDs to try").fill("3");
  await press("Scan");
  await press("Name the displays");
  await field("Name").fill("Hall");
  await press("Name it");
  await page.getByText("1 display named").waitFor();
  await press("Save");
  const notice = page.getByText("Its test failed");
  assert.match(await notice.innerText(), /nothing is listening there/);

  await press("Broker");
  await field("Address").fill(wall.stage.broker);
  await press("Test and go on");
  await page.getByText("Find the displays").waitFor();
  await press("Save");
  await page.getByText(`The broker is mqtt://${wall.stage.broker}`).waitFor();
  assert.equal(await notice.count(), 0);
});
