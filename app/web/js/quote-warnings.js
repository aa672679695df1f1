// The warnings on a quote, each with the way to its cure.

import { href } from "./address.js";
import { el } from "./dom.js";
import { reviewButton } from "./stored-tables.js";
import { isCurable, warningList } from "./warnings.js";

/**
 * Those of the first answer, and each further kind that the other answers drew.
 * @param {Context} context @param {Answer} first @param {...Answer} others
 */
export function quoteWarnings(context, first, ...others) {
  const warnings = [...first.warnings];
  for (const answer of others) {
    const known = new Set(warnings.map(({ code }) => code));
    warnings.push(...answer.warnings.filter(({ code }) => !known.has(code)));
  }
  const link = () => el("a", { href: href({ symbol: first.symbol, view: "history" }) }, "Open History");
  return warningList(warnings, { actions: (each) => (isCurable(each) ? link() : reviewButton(context, each)) });
}
