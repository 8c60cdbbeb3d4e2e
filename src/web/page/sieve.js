// Which cards and tiles are shown: by the search, by "Hide healthy displays", and by their folds.

/** @import { Display, Group, Report } from "./api.js" */
/** @import { fold } from "./folding.js" */

/**
 * @typedef {{ element: HTMLElement, folding: ReturnType<typeof fold> }} Card
 * @typedef {{ element: HTMLElement, topic: string, text: string }} Findable
 * @typedef {{ search: string, onlyProblems: boolean, isLarge: boolean }} Wishes
 */

/** @type {(...words: (string | null)[]) => string} */
const searchText = (...words) => words.join("\n").toLowerCase();

/** @type {(element: HTMLElement, isShown: boolean) => boolean} */
function setShown(element, isShown) {
  if (element.hidden === isShown) element.hidden = !isShown;
  return isShown;
}

export class Sieve {
  /** @type {(Card & Findable & { members: string[] })[]} */ groups = [];
  /** @type {(Card & { name: string, tiles: Findable[] })[]} */ buses = [];

  /** @param {Map<string, Report>} reports By topic. Their owner keeps them up to date. */
  constructor(reports) {
    this.reports = reports;
  }

  /** @type {(card: Card, group: Group, members: Display[]) => void} */
  addGroup({ element, folding }, { name, topic, area }, members) {
    const text = searchText(name, topic, area, ...members.map((member) => member.name));
    this.groups.push({ element, folding, topic, text, members: members.map((one) => one.topic) });
  }

  /** @type {(card: Card, bus: string, displays: Display[], elements: HTMLElement[]) => void} */
  addBus({ element, folding }, bus, displays, elements) {
    const tiles = displays.map(({ name, topic, area }, index) => {
      return { element: elements[index], topic, text: searchText(name, topic, area, `bus ${bus}`) };
    });
    this.buses.push({ element, folding, name: bus, tiles });
  }

  /**
   * Returns whether anything is shown.
   * @type {(wishes: Wishes, linksDown: string[]) => boolean}
   */
  apply({ search, onlyProblems, isLarge }, linksDown) {
    const reportOf = (/** @type {string} */ topic) => this.reports.get(topic);
    const isHealthy = (/** @type {string} */ topic) => !reportOf(topic)?.problems.length;
    const isWanted = (/** @type {Findable} */ { topic, text }) =>
      text.includes(search) && !(onlyProblems && isHealthy(topic));
    const isWhole = !search && !onlyProblems;
    const folds = isLarge && isWhole;

    // A wall is a picture, so it is folded whole or not at all.
    const groups = this.groups.map((group) => {
      const healthy = folds && isHealthy(group.topic) ? group.members : [];
      group.element.classList.toggle("folded", group.folding.update(healthy.map(reportOf), true));
      return setShown(group.element, isWanted(group));
    });
    const buses = this.buses.map(({ element, folding, name, tiles }) => {
      const healthy = folds ? tiles.map(({ topic }) => topic).filter(isHealthy) : [];
      const areAll = healthy.length === tiles.length;
      const isFolded = folding.update(healthy.map(reportOf), areAll);
      element.classList.toggle("folded", isFolded && areAll);
      const shown = tiles.map((tile) =>
        setShown(tile.element, isWanted(tile) && !(isFolded && isHealthy(tile.topic))),
      );
      const isItselfWanted =
        searchText(`bus ${name}`).includes(search) && (!onlyProblems || linksDown.includes(name));
      return setShown(element, isItselfWanted || shown.includes(true));
    });
    return [...groups, ...buses].includes(true);
  }
}
