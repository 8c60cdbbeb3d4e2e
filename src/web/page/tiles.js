// A display as a tile, and a group or wall as a card of them.

/** @import { Display, Group, Report } from "./api.js" */
import { humane, make, setText } from "./dom.js";

/**
 * @typedef {{ element: HTMLElement, show: (report: Report, linkError?: string | null) => void }} View
 * @typedef {{ tone: string, word: string, detail: string, why?: string }} Condition
 */

/**
 * What to say of a display or group at a glance, and why if something is wrong.
 * @param {Report} report
 * @param {string | null} [linkError]
 * @returns {Condition}
 */
export function condition({ presence, warming_up, values }, linkError) {
  const source = String(values.source ?? "");
  if (presence === "unknown") return { tone: "idle", word: "Looking…", detail: "" };
  if (presence === "absent" && linkError) {
    return {
      tone: "bad",
      word: "Offline",
      detail: "Link down",
      why: `Its bus is down: ${linkError}`,
    };
  }
  if (warming_up) return { tone: "warming", word: "Warming up", detail: source };
  if (presence === "absent") {
    const why = "Not answering. Check its mains, its set ID, and the cable up to it.";
    return { tone: "bad", word: "Offline", detail: "Not answering", why };
  }
  if (values.power === "OFF") {
    return {
      tone: "off",
      word: "Off",
      detail: presence === "asleep" ? "Silent in standby" : source,
    };
  }
  if (values.signal === "no_signal" || values.signal === "abnormal") {
    const word = values.signal === "abnormal" ? "Abnormal signal" : "No signal";
    return { tone: "warn", word, detail: source, why: `${word} on ${source || "its input"}.` };
  }
  if (values.signal === "dpms" || values.power_state === "dpms") {
    return { tone: "off", word: humane("dpms"), detail: source };
  }
  if (values.power === "ON") return { tone: "on", word: "On", detail: source };
  return { tone: "idle", word: "Online", detail: source || "Power not known" };
}

/**
 * @param {Display} display
 * @param {() => void} open
 * @returns {View}
 */
export function tile(display, open) {
  const word = make("span", { className: "word" });
  const detail = make("span", { className: "detail" });
  const readings = make("span", { className: "readings" });
  const element = make(
    "button",
    { className: "tile", onclick: open, title: display.name },
    make("span", { className: "name" }, display.name),
    make("span", { className: "id" }, `ID ${display.id}`),
    word,
    detail,
    readings,
  );
  element.dataset.topic = display.topic;
  return {
    element,
    show(report, linkError) {
      const now = condition(report, linkError);
      const { temperature, mute } = report.values;
      element.dataset.tone = now.tone;
      setText(word, now.word);
      setText(detail, now.detail);
      const parts = [
        mute === "ON" && "Muted",
        typeof temperature === "number" && `${temperature} °C`,
      ];
      setText(readings, parts.filter(Boolean).join(" · "));
    },
  };
}

/**
 * @param {Group} group
 * @param {HTMLElement[]} tiles Its members in reading order, if it is a wall.
 * @param {() => void} open
 * @returns {View}
 */
export function groupCard(group, tiles, open) {
  const about = make("p", { className: "quiet" });
  const button = make("button", { onclick: open, ariaLabel: `Control ${group.name}` }, "Control");
  const heading = make("div", {}, make("h2", {}, group.name), about);
  const element = make("section", { className: "card group" }, make("header", {}, heading, button));
  element.style.setProperty("--columns", String(group.columns ?? 1));
  if (group.columns) element.append(make("div", { className: "wall" }, ...tiles));
  return {
    element,
    show(report) {
      const { layout } = report.values;
      const parts = [group.model, condition(report).word, layout && humane(layout)];
      setText(about, parts.filter(Boolean).join(" · "));
    },
  };
}
