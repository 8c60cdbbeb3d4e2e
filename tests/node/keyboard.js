// Someone who has only keys, and gets to each control by Tab.

import assert from "node:assert/strict";

export function keyboardOf({ keyboard }) {
  async function reach(control) {
    await control.waitFor();
    const side = (element) =>
      element.ownerDocument.activeElement.compareDocumentPosition(element) & 2
        ? "Shift+Tab"
        : "Tab";
    for (let presses = 0; presses < 100; presses += 1) {
      if (await control.evaluate((element) => element.matches(":focus"))) return;
      await keyboard.press(await control.evaluate(side));
    }
    assert.fail(`Tab does not reach ${control}`);
  }
  const type = (control, text) => reach(control).then(() => keyboard.type(text));
  return {
    press: (control) => reach(control).then(() => keyboard.press("Enter")),
    type,
    choose: type,
    setTime: (field, time) => type(field, time.replace(":", "")),
  };
}
