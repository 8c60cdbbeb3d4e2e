// Times in words. They are in the browser's time zone, and ages go by the bridge's clock.

/** How far the bridge's clock is ahead of the browser's, in milliseconds. */
let lead = 0;

const CLOCK = new Intl.DateTimeFormat("en-GB", { timeStyle: "short" });
const EXACT_CLOCK = new Intl.DateTimeFormat("en-GB", { timeStyle: "medium" });
const DAY = new Intl.DateTimeFormat("en-GB", { weekday: "short", day: "numeric", month: "short" });

/** @param {number} seconds The bridge's time, since 1970. */
export function followClock(seconds) {
  lead = seconds * 1000 - Date.now();
}

/**
 * `today`, `yesterday`, `tomorrow` or `Mon 21 Dec`
 * @param {string} time
 */
export function day(time) {
  const midnight = (/** @type {string | number} */ at) => new Date(at).setHours(0, 0, 0, 0);
  const days = Math.round((midnight(time) - midnight(Date.now() + lead)) / 86_400_000);
  return ["yesterday", "today", "tomorrow"][days + 1] ?? DAY.format(new Date(time));
}

/** @type {(date: string) => string} `2026-12-21` is `Mon 21 Dec`, in any time zone. */
export const calendarDay = (date) => DAY.format(new Date(`${date}T12:00`));

/** @type {(time: string) => string} */
export const clock = (time) => CLOCK.format(new Date(time));

/** @type {(time: string) => string} */
export const exactClock = (time) => EXACT_CLOCK.format(new Date(time));

/**
 * How far a time is from now, either way: `12 min`, `3 h 5 min` or `4 days`. Empty under a minute.
 * @param {string} time
 */
export function distance(time) {
  const minutes = Math.floor(Math.abs(Date.parse(time) - Date.now() - lead) / 60_000);
  const hours = Math.floor(minutes / 60);
  if (hours >= 48) return `${Math.floor(hours / 24)} days`;
  return [hours && `${hours} h`, minutes % 60 && `${minutes % 60} min`].filter(Boolean).join(" ");
}

/**
 * `since 08:00 · 12 min`, or `since yesterday 22:15 · 9 h 57 min`
 * @param {string} time
 */
export function since(time) {
  const start = day(time) === "today" ? clock(time) : `${day(time)} ${clock(time)}`;
  return [`since ${start}`, distance(time)].filter(Boolean).join(" · ");
}
