// What to say of a display or group at a glance. Whether it has a problem is the bridge's verdict.

/** @import { Report } from "./api.js" */
import { humane } from "./dom.js";

/**
 * @typedef {object} Condition
 * @property {string} tone `on`, `off`, `warming` or `idle`; with a problem, `warn` or `bad`.
 * @property {string} word
 * @property {string} detail
 * @property {string} [explanation] For a state that is no problem, but needs a sentence.
 */

/** For each reason that the bridge gives, a few words and a sentence. */
const UNKNOWN_POWER = /** @type {Record<string, string[]>} */ ({
  unreadable: [
    "Cannot report power",
    "This series cannot report its power. It is known once the display has been switched through the bridge.",
  ],
  unanswered: [
    "No answer about power",
    "It answers, but not when asked for its power. Check its series in the config.",
  ],
  skipped: [
    "Power is skipped",
    "The config has power under skip, so it is neither shown nor offered.",
  ],
  unread: ["Reading power…", "Its power has not been read yet."],
  members: ["Power unknown", "None of its displays is on, and the power of some is unknown."],
});

/** The kinds of problem that leave a display out of reach. */
const OUTAGES = ["offline", "link_down"];

/** @type {(kind: string) => string} */
export const problemTone = (kind) => (OUTAGES.includes(kind) ? "bad" : "warn");

/**
 * @param {Report} report
 * @param {boolean} isLinkDown
 * @returns {Condition}
 */
export function condition(report, isLinkDown) {
  const calm = state(report, isLinkDown);
  if (report.problems.length === 0) return calm;
  return { ...calm, tone: report.presence === "absent" ? "bad" : "warn" };
}

/**
 * Its problems in a word or two each, except those that its condition's word tells already.
 * @param {Report} report
 * @param {Condition} now
 */
export function problemWords({ problems, presence }, { word }) {
  return problems.flatMap(({ kind, displays = [] }) => {
    // These two end only once they have been over for a while.
    if (OUTAGES.includes(kind)) return presence === "absent" ? [] : "Was offline";
    if (kind === "no_signal") return word === "On" ? "Had no signal" : [];
    if (kind !== "members") return humane(kind);
    return `${displays.length} ${displays.length === 1 ? "needs" : "need"} attention`;
  });
}

/** @type {(report: Report, isLinkDown: boolean) => Condition} */
function state({ presence, warming_up, values, power_unknown }, isLinkDown) {
  const source = String(values.source ?? "");
  if (presence === "unknown") return { tone: "idle", word: "Looking…", detail: "" };
  if (presence === "absent" && isLinkDown) {
    return { tone: "idle", word: "Offline", detail: "Link down" };
  }
  if (warming_up) {
    const explanation = "Warming up. Commands are held until it takes them.";
    return { tone: "warming", word: "Warming up", detail: source, explanation };
  }
  if (presence === "absent") return { tone: "idle", word: "Offline", detail: "Not answering" };
  if (values.power === "OFF") {
    const detail = presence === "asleep" ? "Silent in standby" : source;
    return { tone: "off", word: "Off", detail };
  }
  if (values.signal === "no_signal" || values.signal === "abnormal") {
    const word = values.signal === "abnormal" ? "Abnormal signal" : "No signal";
    return { tone: "off", word, detail: source };
  }
  if (values.signal === "dpms" || values.power_state === "dpms") {
    return { tone: "off", word: humane("dpms"), detail: source };
  }
  if (values.power === "ON") return { tone: "on", word: "On", detail: source };
  const [detail, explanation] = UNKNOWN_POWER[power_unknown ?? "unread"];
  return { tone: "idle", word: "Online", detail, explanation };
}
