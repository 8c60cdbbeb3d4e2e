// What every view of the page must pass, in both themes.

import assert from "node:assert/strict";
import axe from "axe-core";

/** Fails if axe finds anything in what `page` shows now, or if any of it is wider than the window. */
export async function assertAccessible(page) {
  // As a script tag, the page's policy would refuse it.
  if (!(await page.evaluate(() => "axe" in window))) await page.evaluate(axe.source);
  for (const [colorScheme, options] of [
    ["dark", { runOnly: ["color-contrast"] }],
    ["light", {}],
  ]) {
    await page.emulateMedia({ colorScheme });
    const { violations } = await page.evaluate((options) => window.axe.run(options), options);
    const findings = violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => [id, html]));
    assert.deepEqual(findings, []);
  }
  const overflows = (element) => element.scrollWidth > element.clientWidth;
  for (const scroller of await page.locator("html, dialog[open]").all()) {
    assert.equal(await scroller.evaluate(overflows), false, "it scrolls sideways");
  }
}
