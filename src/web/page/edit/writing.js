// Writes a restore's settings one at a time, as `sicp2mqtt restore` does.

/** @import { Display, Group, Value } from "../api.js" */
import * as api from "../api.js";
import { counted, humane } from "../dom.js";
import { live } from "../live.js";

/**
 * @typedef {{ property: string, value: Value, now: Value }} Write
 * @typedef {{ name: string, topic: string, writes: Write[] }} Plan
 */

/** @type {(device?: Display | Group) => string | undefined} */
const address = (device) => (device && "bus" in device ? `${device.id} ${device.bus}` : undefined);

/**
 * @param {Plan[]} plans
 * @param {typeof live.devices} previewed After a reload, a topic may be another display's.
 * @param {AbortSignal} stop
 * @param {(done: number) => void} tell
 */
export async function writeSettings(plans, previewed, stop, tell) {
  /** @type {string[]} */
  const failures = [];
  let [written, done] = [0, 0];
  for (const { name, topic, writes } of plans) {
    const queue = [...writes];
    for (const [index, write] of queue.entries()) {
      if (stop.aborted) break;
      const giveUp = (/** @type {string} */ why) =>
        failures.push(`${name}: ${counted(queue.length - index, "setting")} not written: ${why}`);
      if (address(live.devices.get(topic)) !== address(previewed.get(topic))) {
        giveUp("the config has changed");
        break;
      }
      const [{ status, error }] = await api.set(topic, { [write.property]: write.value });
      const why = status === "no result" ? error : error && obstacle(topic);
      if (why) {
        giveUp(why);
        break;
      }
      // What is refused goes round once more, since it may have needed a later value.
      if (status === "refused" && index < writes.length) queue.push(write);
      else if (status === "ok") written += 1;
      else failures.push(`${name}: ${humane(write.property)} ${write.value}: ${error ?? status}`);
      tell(done + Math.min(index + 1, writes.length));
    }
    tell((done += writes.length));
  }
  return { written, failures };
}

/**
 * Why the display's other writes would fail too, if they would.
 * @param {string} topic
 */
function obstacle(topic) {
  const report = live.reports.get(topic);
  if (report?.presence === "absent") return "it is offline";
  return report?.values.power === "OFF" ? "it is in standby; switch it on first" : undefined;
}
