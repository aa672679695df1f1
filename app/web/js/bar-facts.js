// How many of a history's rows have opens, highs and lows that a model can use.

import { fixed } from "./format.js";

/** @param {api.HistorySummary} history @returns {[string, Child][]} */
export function barFacts({ bars = 0, opens = 0, faulty_bars: faulty = 0 }) {
  return [
    ["Usable highs and lows", bars ? fixed(bars, 0) : "none"],
    ["Usable opens", bars || opens ? fixed(opens, 0) : null],
    ["Faulty bars", faulty ? fixed(faulty, 0) : null],
  ];
}
