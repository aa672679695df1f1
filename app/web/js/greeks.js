// The sets of Greeks, in the order that they are shown, and what each is for.

import { words } from "./format.js";

/**
 * @typedef {{[Name in keyof api.Quote]-?: api.Quote[Name] extends Maybe<number> ? Name : never}[keyof api.Quote]} Figure
 * @typedef {{title: string, use: string, names: Figure[]}} GreekSet
 */

/** @satisfies {Record<string, GreekSet>} */
export const SETS = {
  held: {
    title: "Volatility held",
    use: "For a risk report: the spot moves and volatility stays, so vega covers any change in it.",
    names: ["held_delta", "held_gamma", "theta", "vega"],
  },
  responding: {
    title: "Volatility responds",
    use: "For a hedge with the underlying alone: the spot's move changes volatility, and a quiet close adds vol decay to theta.",
    names: ["delta", "gamma", "theta", "vol_decay"],
  },
  rates: {
    title: "Rates",
    use: "For financing: the change in price when the rate, or the yield, rises by one point.",
    names: ["rho", "yield_rho"],
  },
};

/** @param {string} name */
export const greekName = (name) => words(name).replace(/^Bs /, "BS ");
