// Asks for the broker, and tests it.

/** @import { View } from "./work.js" */
import { make, say } from "../dom.js";
import { button, form, row, textField } from "../edit/fields.js";
import { lead, take, work } from "./work.js";

/** @type {(next: () => void) => View} */
export function brokerStep(next) {
  const url = textField(
    "Address",
    { name: "url", required: true, value: work.broker?.url ?? "", autocapitalize: "off" },
    "Such as homeassistant.local, 192.0.2.7:1883, or mqtts://broker.example for TLS.",
  );
  const username = textField("Username", {
    name: "username",
    value: work.broker?.username ?? "",
    autocapitalize: "off",
  });
  const password = textField("Password", { name: "password", type: "password" });
  const base = textField(
    "Base topic",
    { name: "base_topic", value: work.broker?.base_topic ?? "sicp", autocapitalize: "off" },
    "Change it only if another sicp2mqtt uses this broker.",
  );
  const verdict = make("output", { className: "result" });
  const keep = button("", next);

  /** The server keeps the last broker that it tested, and never tells its password. */
  function showVerdict() {
    const { broker } = work;
    keep.hidden = verdict.hidden = !broker;
    if (!broker) return;
    keep.textContent = broker.failure || broker.has_a_bridge ? "Use it anyway" : "Keep it";
    if (broker.failure) say(verdict, "bad", `No connection to ${broker.url}: ${broker.failure}`);
    else if (!broker.has_a_bridge) say(verdict, "good", `${broker.url} works.`);
    else {
      const taken = `A bridge has used the base topic “${broker.base_topic}” on ${broker.url}.`;
      say(verdict, "warn", `${taken} Choose another, or this one will take its place.`);
    }
  }

  async function submit() {
    const address = url.control.value.trim();
    keep.hidden = true;
    verdict.hidden = false;
    say(verdict, "idle", "Connecting…");
    await take({
      broker: {
        url: address.includes("://") ? address : `mqtt://${address}`,
        username: username.control.value.trim(),
        password: password.control.value,
        base_topic: base.control.value.trim(),
      },
    }).finally(() => (verdict.hidden = true));
    if (!element.isConnected) return;
    if (work.broker?.failure || work.broker?.has_a_bridge) showVerdict();
    else next();
  }

  const parts = [url, row(username, password), base, verdict];
  const element = form({ parts, verb: "Test and go on", submit, buttons: [keep] });
  // It would keep what was tested, and not what is typed.
  element.oninput = () => (keep.hidden = true);
  showVerdict();
  return {
    parts: [
      lead(
        "With Home Assistant, it is the one that its MQTT integration uses. The test publishes nothing.",
      ),
      element,
    ],
  };
}
