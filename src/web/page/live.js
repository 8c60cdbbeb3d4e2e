// The site as the bridge last told it, for work that outlasts a reload of the config.

/** @import { Display, Group, Report } from "./api.js" */

/** Both are by topic. */
export const live = {
  /** @type {Map<string, Display | Group>} */ devices: new Map(),
  /** @type {Map<string, Report>} */ reports: new Map(),
};
