// Headless Chromium, for as long as one file of tests runs. It can look up no name.

import assert from "node:assert/strict";
import { execSync } from "node:child_process";
import { after } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { chromium } from "playwright-core";

/** Holds back each request to the bridge, which shows up whatever counts on a quick answer. */
const LAG_MS = Number(process.env.LAG_MS ?? 0);

const browser = await chromium.launch({
  executablePath: process.env.CHROMIUM ?? execSync("command -v chromium").toString().trim(),
  args: ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
});
after(() => browser.close());

/** A script error or an outside request fails `t`. */
export async function newPage(t, options) {
  const page = await browser.newPage(options);
  page.setDefaultTimeout(60_000);
  const faults = [];
  page.on("pageerror", (error) => faults.push(error));
  page.on("request", (asked) => asked.url().includes("//127.0.0.1:") || faults.push(asked.url()));
  if (LAG_MS) await page.route("**/api/**", (route) => sleep(LAG_MS).then(() => route.continue()));
  t.after(async () => {
    await page.close();
    assert.deepEqual(faults, []);
  });
  return page;
}
