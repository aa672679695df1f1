// The distribution of what one contract costs to sell and hedge, with its price, sides and intervals marked.

import { AXES, chart } from "../chart.js";
import { el, facts, panel } from "../dom.js";
import { figure } from "../format.js";
import { TWO_INTERVALS } from "../two-way.js";

/** Those of `cost_quantiles`, in percent. */
const LEVELS = [0.5, 1, 2.5, ...Array.from({ length: 19 }, (_, index) => 5 * (index + 1)), 97.5, 99, 99.5];
const [POINTS, BINS] = [160, 20];
const HEDGES = {
  black_delta: "Black's delta",
  least_variance: "Least variance",
  static: "Static",
  none: "None needed",
};

/** The chance of at most `cost`, taken as linear between the quantiles. @param {number[]} quantiles @param {number} cost */
function chanceBelow(quantiles, cost) {
  const next = quantiles.findIndex((each) => each > cost);
  if (next <= 0) return LEVELS[next < 0 ? LEVELS.length - 1 : 0] / 100;
  const share = (cost - quantiles[next - 1]) / (quantiles[next] - quantiles[next - 1]);
  return (LEVELS[next - 1] + share * (LEVELS[next] - LEVELS[next - 1])) / 100;
}

/**
 * The chance of a cost within a range of one round `width`. Unlike a density, it stays finite where quantiles are equal.
 * @param {number[]} quantiles @param {number[]} reached Costs that the axis must also hold.
 */
export function costCurve(quantiles, reached) {
  const [first, last] = [quantiles[0], quantiles[quantiles.length - 1]];
  const width = Number(((last - first) / BINS).toPrecision(1));
  const costs = Array.from({ length: POINTS + 1 }, (_, index) => first + ((last - first) * index) / POINTS);
  const ends = [Math.min(first, ...reached) - width, Math.max(last, ...reached) + width];
  const y = costs.map((cost) => chanceBelow(quantiles, cost + width / 2) - chanceBelow(quantiles, cost - width / 2));
  return { width, x: [ends[0], ...costs, ends[1]], y: [null, ...y, null] };
}

/** @param {api.ContractQuote} row @param {Write} amount */
export function hedgedCostPanel(row, amount) {
  const { price, bid, ask, cost_quantiles: quantiles, cost_interval: costs, price_interval: prices } = row;
  if (bid == null || ask == null || !quantiles || !costs) return null;
  const title = "Hedged cost";
  // Rounding can leave a trace of risk in a contract that a hedge replicates.
  if (amount(quantiles[0]) === amount(quantiles.at(-1)))
    return panel(title, el("p.note", `Hedging leaves no risk to draw: this contract costs ${amount(price)}.`));
  const { width, ...curve } = costCurve(quantiles, [bid, ask, ...(prices ?? [])]);
  /** @type {(name: string, ends: number[], colour: number) => Span} */
  const span = (name, [from, to], colour) => ({ label: `${name} ${amount(from)} to ${amount(to)}`, from, to, colour });
  return panel(
    { title, hint: `probability per ${figure(width, 1)} of cost, before trading costs` },
    chart({
      title,
      lines: [{ label: "Probability", colour: 5, ...curve }],
      spans: [span("Cost interval", costs, 0), ...(prices ? [span("Price interval", prices, 2)] : [])],
      marks: [
        { x: bid, label: "bid" },
        { x: price, label: "price", tone: "text" },
        { x: ask, label: "ask" },
      ],
      x: { ...AXES.plain, label: "cost of selling and hedging one contract", write: amount },
      y: { ...AXES.percent, include: 0 },
      height: 220,
    }),
    el("p.note", TWO_INTERVALS),
    facts([
      ["Hedge, at each close", row.hedge && HEDGES[row.hedge]],
      ["Hedge risk, one s.d.", amount(row.hedge_risk)],
      ["Cost of trading it", amount(row.hedge_cost)],
    ]),
  );
}
