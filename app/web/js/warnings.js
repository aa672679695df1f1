// Warnings, always written out in full view.

import { href } from "./address.js";
import { el, message } from "./dom.js";
import { words } from "./format.js";

/** The service spells out a PATCH request where the page has buttons. */
const PATCH = /PATCH \/v1\/.*?\.(?= \d+ more |$)/;

export const isCurable = (warning) => PATCH.test(warning.message);

export function warningList(warnings, { instead = "settle it under History.", actions = () => [] } = {}) {
  if (!warnings.length) return null;
  const item = (warning) =>
    el("li", message("warn", words(warning.code), warning.message.replace(PATCH, instead), actions(warning)));
  return el("ul.warnings", { "aria-label": "Warnings" }, warnings.map(item));
}

/** Those of the first answer, and each further kind that the other answers drew. */
export function quoteWarnings(first, ...others) {
  const warnings = [...first.warnings];
  for (const answer of others) {
    const known = new Set(warnings.map(({ code }) => code));
    warnings.push(...answer.warnings.filter(({ code }) => !known.has(code)));
  }
  const link = el.bind(null, "a", { href: href({ symbol: first.symbol, view: "history" }) }, "Open History");
  return warningList(warnings, { actions: (warning) => isCurable(warning) && link() });
}
