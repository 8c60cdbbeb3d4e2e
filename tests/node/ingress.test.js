// The status page as Home Assistant's ingress serves it: by a proxy, under a prefix, in a frame.

import assert from "node:assert/strict";
import { once } from "node:events";
import { request } from "node:http";
import { test } from "node:test";
import { newPage } from "./browser.js";
import { PREFIX, SUPERVISOR, startIngress } from "./ingress.js";
import { Stage, freePort } from "./stage.js";

async function startBridge(t, more = "") {
  const stage = await Stage.start(t, "1:nex");
  const port = await freePort();
  const http = `[http]\nlisten = "127.0.0.1:${port}"\ntrusted_proxy = "${SUPERVISOR}"\n${more}`;
  await stage.startBridge(["Left"], http);
  return { stage, port };
}

async function ask(port, localAddress, line, headers = {}) {
  const [method, path] = line.split(" ");
  const asked = request({ host: "127.0.0.1", port, localAddress, method, path, headers });
  const [reply] = await once(asked.end(method === "POST" ? '{"volume": 1}' : ""), "response");
  return reply.resume();
}

test("the page works in a frame under a prefix, and asks for no token", async (t) => {
  const { stage, port } = await startBridge(t, 'token = "secret"');
  const { url, strays } = await startIngress(t, port);
  const page = await newPage(t);
  await page.goto(url);
  const frame = page.frameLocator("iframe");
  await frame.locator('.bus .tile[data-topic="left"]', { hasText: "38 °C" }).click();
  const power = frame.locator('.row[data-property="power"]');
  await power.getByRole("button", { name: "Off" }).click();
  await power.getByText("ok").waitFor();
  await stage.expect("sicp/left/power", "OFF");
  await frame.getByRole("button", { name: "Identify" }).click();
  await frame.getByText("its menu").waitFor();
  await frame.getByRole("button", { name: "Close" }).click();
  await frame.locator("#events").getByText("Switched off").waitFor();
  await frame.getByRole("button", { name: "Reload config" }).click();
  await frame.getByText("The config is reloaded.").waitFor();
  const download = page.waitForEvent("download");
  await frame.getByRole("button", { name: "Backup" }).click();
  assert.match((await download).suggestedFilename(), /^sicp2mqtt-all-.*\.json$/);
  await frame.getByText("Scan for displays").click();
  await frame.getByLabel("Set IDs").fill("1");
  await frame.getByRole("button", { name: "Scan bus main" }).click();
  await frame.getByText("Found 1 display").waitFor();
  assert.deepEqual(strays, []);
});

for (const [kind, token, refusal] of [
  ["with a token", 'token = "secret"', 401],
  ["with no token", "", 403],
]) {
  test(`${kind}, only the proxy's address is let in without one`, async (t) => {
    const { stage, port } = await startBridge(t, token);
    const status = async (...asked) => (await ask(port, ...asked)).statusCode;
    const forwarded = { "x-forwarded-for": SUPERVISOR, "x-ingress-path": PREFIX };
    const set = "POST /api/devices/left/set";
    for (const line of ["GET /api/state", "GET /metrics", set]) {
      assert.equal(await status("127.0.0.1", line, forwarded), refusal, line);
    }
    assert.equal(await status(SUPERVISOR, set, { origin: "http://other.example" }), 403);
    assert.doesNotMatch(stage.simulator.output, /VOLW/);

    assert.equal(await status(SUPERVISOR, "GET /metrics"), 200);
    const bearer = { authorization: "Bearer secret" };
    assert.equal(await status("127.0.0.1", "GET /metrics", bearer), token ? 200 : 403);
    const { headers } = await ask(port, "127.0.0.1", "GET /", forwarded);
    assert.match(headers["content-security-policy"], /frame-ancestors 'none'/);
  });
}
