// The schedule's dates: `2026-12-25`, `12-25` for every year, or a range of either as `A..B`.

/** @typedef {{ first: string, last: string, isYearly: boolean }} Span With years, for date fields. */

const DAY_MS = 86_400_000;

/** @param {string} text */
export const isPlain = (text) => /^(\d{4}-)?\d\d-\d\d(\.\.(\d{4}-)?\d\d-\d\d)?$/.test(text);

/** @type {(text: string, year?: number) => Span} */
export function spanOf(text, year = new Date().getFullYear()) {
  const [first, last = first] = text.split("..");
  if (first.length > 5) return { first, last, isYearly: false };
  const dated = (/** @type {string} */ day, /** @type {number} */ from) =>
    `${day === "02-29" ? Math.ceil(from / 4) * 4 : from}-${day}`;
  const start = dated(first, year);
  const end = dated(last, parseInt(start) + Number(last < first));
  return { first: start, last: end, isYearly: true };
}

/** @param {Span} span */
export function textOf({ first, last, isYearly }) {
  const ends = [first, last || first].map((day) => (isYearly ? day.slice(5) : day));
  return [...new Set(ends)].join("..");
}

/**
 * The same dates, one day later. Those of every year go by a common year.
 * @param {string} text
 */
export function dayAfter(text) {
  const { first, last, isYearly } = spanOf(text, 2001);
  const next = (/** @type {string} */ day) =>
    new Date(Date.parse(day) + DAY_MS).toISOString().slice(0, 10);
  return textOf({ first: next(first), last: next(last), isYearly });
}
