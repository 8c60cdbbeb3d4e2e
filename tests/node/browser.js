// Headless Chromium, for as long as one file of tests runs. It can look up no name.

import { execSync } from "node:child_process";
import { after } from "node:test";
import { chromium } from "playwright-core";

export async function launchBrowser() {
  const browser = await chromium.launch({
    executablePath: process.env.CHROMIUM ?? execSync("command -v chromium").toString().trim(),
    args: ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
  });
  after(() => browser.close());
  return browser;
}
