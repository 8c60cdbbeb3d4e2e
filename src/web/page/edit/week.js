// Reads the schedule's entries as a week of opening hours, and writes such a week as entries.
//
// An entry belongs to the week only if the week would write the same again. So reading and then
// writing changes nothing, whatever was written by hand.

/** @import { Entry } from "./config.js" */
import { dayAfter, isPlain } from "./dates.js";

/**
 * @typedef {{ opens: string, closes: string }} Hours Either may be empty.
 * @typedef {object} Week
 * @property {string} opening The name of a preset.
 * @property {string} closing The same.
 * @property {boolean} catchUp
 * @property {Hours[]} days From Monday.
 * @property {string[]} holidays Dates on which it does not open.
 * @property {(Hours & { dates: string })[]} specials Dates with hours of their own.
 */

export const DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];

/** @type {(a: string[], b: string[]) => boolean} */
const areSame = (a, b) => String(a.toSorted()) === String(b.toSorted());

/** Whether it closes on the day after. Midnight is written as 24:00, and so is on the same day. */
export const isOvernight = (/** @type {Hours} */ { opens, closes }) =>
  closes !== "00:00" && closes <= opens;

/**
 * The first day that closes only once the next has opened, and so would leave that one dark.
 * @param {Hours[]} days
 * @returns {number} -1 if there is none.
 */
export function dayThatOverruns(days) {
  return days.findIndex(({ opens, closes }, day) => {
    const next = days[(day + 1) % 7].opens;
    const isPastMidnight = closes === "00:00" || isOvernight({ opens, closes });
    return isPastMidnight && next !== "" && closes >= next;
  });
}

/** @type {(week: Week) => Entry[]} One for each day of the week. */
function entriesOfWeek({ opening, closing, catchUp, days, holidays, specials }) {
  const special = specials.map(({ dates }) => dates);
  /** @type {(hours: Hours, day: number, dates: string[]) => Entry[]} */
  function entriesOfDay(hours, day, dates) {
    const isUsual = dates.length === 0;
    const shift = (/** @type {string[]} */ some) =>
      isOvernight(hours) ? some.map(dayAfter) : some;
    const opens = {
      preset: opening,
      at: hours.opens,
      days: [DAYS[day]],
      dates,
      except: isUsual ? [...new Set([...holidays, ...special])] : [],
      catch_up: catchUp,
    };
    // It also runs on holidays, for whatever someone has switched on.
    const closes = {
      preset: closing,
      at: hours.closes === "00:00" ? "24:00" : hours.closes,
      days: [DAYS[(day + Number(isOvernight(hours))) % 7]],
      dates: shift(dates),
      except: isUsual ? shift(special) : [],
      catch_up: catchUp,
    };
    return [opens, closes].filter(({ at }) => at);
  }
  return [
    ...days.flatMap((hours, day) => entriesOfDay(hours, day, [])),
    ...specials.flatMap((one) => DAYS.flatMap((_, day) => entriesOfDay(one, day, [one.dates]))),
  ];
}

/** @type {(entry: Entry, day?: string) => string} What it does, on one day or whichever. */
const keyOf = ({ preset, at, dates, except, catch_up }, day = "") =>
  JSON.stringify([preset, at, dates.toSorted(), except.toSorted(), catch_up, day]);

/**
 * @param {Entry[]} entries
 * @param {string} opening
 * @param {string} closing
 * @returns {{ week: Week, others: Entry[] }}
 */
export function readWeek(entries, opening, closing) {
  const isSimple = (/** @type {Entry} */ { preset, at, dates, except }) =>
    [opening, closing].includes(preset) &&
    /^\d\d:\d\d$/.test(at) &&
    at !== (preset === opening ? "24:00" : "00:00") &&
    [...dates, ...except].every(isPlain);
  const catchUp = entries.find(isSimple)?.catch_up ?? true;
  const simple = entries.filter((entry) => isSimple(entry) && entry.catch_up === catchUp);
  const [openings, closings] = [opening, closing].map((name) =>
    simple.filter(({ preset }) => preset === name),
  );
  const isUsual = (/** @type {Entry} */ entry) => entry.dates.length === 0;
  const closed = openings.find(isUsual)?.except;
  /** @type {Week} */
  const week = {
    opening,
    closing,
    catchUp,
    days: DAYS.map(() => ({ opens: "", closes: "" })),
    holidays: closed ?? [],
    specials: [],
  };
  /** @type {Set<Entry>} */
  const taken = new Set();
  const closingTime = (/** @type {Entry} */ { at }) => (at === "24:00" ? "00:00" : at);

  for (const entry of openings.filter(isUsual)) {
    const days = entry.days.map((day) => week.days[DAYS.indexOf(day)]);
    if (!areSame(entry.except, week.holidays) || days.some(({ opens }) => opens)) continue;
    for (const hours of days) hours.opens = entry.at;
    taken.add(entry);
  }

  const isSpecial = (/** @type {Entry} */ { days, dates, except }) =>
    days.length === 7 && dates.length === 1 && except.length === 0;
  for (const entry of openings.filter(isSpecial)) {
    const [dates] = entry.dates;
    if (closed && !week.holidays.includes(dates)) continue;
    const hoursTo = (/** @type {Entry} */ end) => ({ opens: entry.at, closes: closingTime(end) });
    const end = closings
      .filter((one) => isSpecial(one) && !taken.has(one))
      .find((one) => one.dates[0] === (isOvernight(hoursTo(one)) ? dayAfter(dates) : dates));
    if (!end) continue;
    week.specials.push({ dates, ...hoursTo(end) });
    week.holidays = week.holidays.filter((holiday) => holiday !== dates);
    taken.add(entry).add(end);
  }

  const special = week.specials.map(({ dates }) => dates);
  // Late ones first, so that a day's own closing time comes before one of the next morning.
  for (const entry of closings.filter(isUsual).sort((a, b) => b.at.localeCompare(a.at))) {
    const closes = closingTime(entry);
    const days = entry.days.map((name) => {
      const [today, yesterday] = [0, 1].map((back) => week.days.at(DAYS.indexOf(name) - back));
      /** @type {(hours: Hours | undefined, isLate: boolean) => boolean} */
      const fits = (hours, isLate) =>
        hours?.closes === "" &&
        isOvernight({ ...hours, closes }) === isLate &&
        areSame(entry.except, isLate ? special.map(dayAfter) : special);
      if (fits(yesterday, true) && !(today?.opens && fits(today, false))) return yesterday;
      return fits(today, false) ? today : undefined;
    });
    if (days.includes(undefined) || new Set(days).size < days.length) continue;
    for (const hours of days) if (hours) hours.closes = closes;
    taken.add(entry);
  }
  return { week, others: entries.filter((entry) => !taken.has(entry)) };
}

/**
 * What the schedule is to be. Entries that still hold stay as and where they were.
 * @param {Week} week
 * @param {Entry[]} before The whole schedule.
 * @param {Map<Entry, Entry | null>} others Those outside the week, and what has become of each.
 */
export function writeWeek(week, before, others) {
  const wanted = new Map(entriesOfWeek(week).map((one) => [keyOf(one, one.days[0]), one]));
  const kept = before.map((entry) => {
    if (others.has(entry)) return others.get(entry);
    const keys = entry.days.map((day) => keyOf(entry, day));
    if (!keys.every((key) => wanted.has(key))) return undefined;
    for (const key of keys) wanted.delete(key);
    return entry;
  });

  /** @type {Map<string, Entry>} */
  const merged = new Map();
  for (const entry of wanted.values()) {
    const days = [...(merged.get(keyOf(entry))?.days ?? []), ...entry.days];
    merged.set(keyOf(entry), { ...entry, days: DAYS.filter((day) => days.includes(day)) });
  }
  // Entries at the same time run in order, so a new one takes the place of the one it replaces.
  const fresh = [...merged.values()];
  const placed = kept.flatMap((entry, index) => {
    if (entry !== undefined) return entry ?? [];
    const heir = fresh.findIndex(({ preset }) => preset === before[index].preset);
    return heir < 0 ? [] : fresh.splice(heir, 1);
  });
  return [...placed, ...fresh];
}
