// Warnings, always written out in full view.

import { href } from "./address.js";
import { el, message } from "./dom.js";
import { words } from "./format.js";

/** The service spells out a PATCH request where the page has buttons. */
const PATCH = /PATCH \/v1\/.*?\.(?= \d+ more |$)/;

/** @param {api.Notice} warning */
export const isCurable = (warning) => PATCH.test(warning.message);

/** @param {api.Notice[]} warnings @param {{instead?: string, actions?: (warning: api.Notice) => Child}} options */
export function warningList(warnings, { instead = "settle it under History.", actions = () => [] } = {}) {
  if (!warnings.length) return null;
  /** @param {api.Notice} warning */
  const item = (warning) =>
    el("li", message("warn", words(warning.code), warning.message.replace(PATCH, instead), actions(warning)));
  return el("ul.warnings", { "aria-label": "Warnings" }, warnings.map(item));
}

/**
 * Those of the first answer, and each further kind that the other answers drew.
 * @param {Answer} first @param {...Answer} others
 */
export function quoteWarnings(first, ...others) {
  const warnings = [...first.warnings];
  for (const answer of others) {
    const known = new Set(warnings.map(({ code }) => code));
    warnings.push(...answer.warnings.filter(({ code }) => !known.has(code)));
  }
  const link = () => el("a", { href: href({ symbol: first.symbol, view: "history" }) }, "Open History");
  return warningList(warnings, { actions: (warning) => isCurable(warning) && link() });
}
