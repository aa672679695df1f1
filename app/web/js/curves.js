// Smiles, term structure and density, made from nothing but quotes.

import { quote, valuationOf } from "./api.js";
import { tidy } from "./format.js";

/** Standard deviations either side of the forward. */
const [SMILE_REACH, DENSITY_REACH] = [2.5, 4];
const GRID_POINTS = 141;
const MOST_CURVES = 6;
const TENORS = [
  ["1w", 0.02],
  ["2w", 0.04],
  ...[1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 18, 21, 24].map((months) => [`${months}m`, months / 12]),
];

/** The rows of each maturity, in the order asked. */
export function byMaturity(quotes) {
  const groups = new Map();
  for (const row of quotes)
    groups
      .set(row.maturity, groups.get(row.maturity) ?? [])
      .get(row.maturity)
      .push(row);
  return [...groups.values()];
}

/** One row for each strike, ascending: the out-of-the-money one where there are two. */
function outOfTheMoney(rows) {
  const byStrike = new Map();
  for (const row of rows) {
    if (!byStrike.has(row.strike) || (row.type === "put") === row.strike < row.forward) byStrike.set(row.strike, row);
  }
  return [...byStrike.values()].sort((one, other) => one.strike - other.strike);
}

const distance = (row) => Math.abs(Math.log(row.strike / row.forward));

const nearestTheMoney = (rows) =>
  rows.filter((row) => row.implied_vol != null).sort((one, other) => distance(one) - distance(other))[0];

/** The standard deviation of the log price at expiry, near enough to scale an axis. */
export function deviation(rows) {
  const row = nearestTheMoney(rows);
  return row ? row.implied_vol * Math.sqrt(row.years) : NaN;
}

/** The maturities that get a curve: the first few that have a volatility. */
export const drawable = (groups) => groups.filter((rows) => deviation(rows) > 0).slice(0, MOST_CURVES);

/** Strikes for several maturities at once: dense near the spot for the shortest, and wide for the longest. */
export function strikeGrid(spot, groups) {
  const ends = groups.flatMap((rows) =>
    [-1, 1].map((side) => Math.log(rows[0].forward / spot) + side * Math.min(DENSITY_REACH * deviation(rows), 6)),
  );
  const scale = 2 * Math.min(...groups.map(deviation));
  const [low, high] = [Math.min(...ends), Math.max(...ends)].map((end) => Math.asinh(end / scale));
  const strike = (_, index) =>
    tidy(spot * Math.exp(scale * Math.sinh(low + ((high - low) * index) / (GRID_POINTS - 1))), 9);
  return [...new Set(Array.from({ length: GRID_POINTS }, strike))];
}

/** `method=paper` trains a network for every strike, so its curves use the chain's own rows. */
export const isCostly = (answer) => answer.method === "paper";

/** `{groups, terms, answers}`: dense rows for each maturity, and a row at the money along the maturities. */
export async function quoteCurves(chain, holdState, task) {
  const drawn = drawable(byMaturity(chain.quotes));
  const byYears = (one, other) => one.years - other.years;
  if (isCostly(chain) || !drawn.length)
    return { groups: drawn, terms: drawn.map(nearestTheMoney).sort(byYears), answers: [] };

  const shared = { ...valuationOf(chain), hold_state: holdState, type: "otm" };
  const longest = Math.max(1, ...chain.quotes.map((row) => row.years)) + 0.02;
  const answers = await Promise.all([
    quote(
      chain.symbol,
      { ...shared, maturity: drawn.map(([row]) => row.maturity), strike: strikeGrid(chain.spot, drawn) },
      task,
    ),
    quote(
      chain.symbol,
      { ...shared, maturity: TENORS.filter(([, years]) => years <= longest).map(([tenor]) => tenor), strike: "100%" },
      task,
    ),
  ]);
  return { groups: byMaturity(answers[0].quotes), terms: answers[1].quotes.sort(byYears), answers };
}

export const volatilityLine = (rows, along) => ({
  x: rows.map((row) => row[along]),
  y: rows.map((row) => row.implied_vol),
  band: rows.map((row) => row.implied_vol_interval),
});

/** Out to where the prices are still worth a volatility, as judged from `like`. */
export function smile(rows, sparse, like = rows) {
  const reach = sparse ? Infinity : SMILE_REACH * deviation(like);
  return {
    ...volatilityLine(
      outOfTheMoney(rows).filter((row) => distance(row) <= reach),
      "strike",
    ),
    points: sparse,
  };
}

/**
 * Breeden and Litzenberger: the density is the second derivative of the undiscounted call price in the strike. It is
 * given for each 1% of spot, so that it reads alike at any price. Puts become calls by parity.
 */
export function density(rows, spot) {
  const points = outOfTheMoney(rows);
  const calls = points.map(
    (row) => row.price / row.discount_factor + (row.type === "put" ? row.forward - row.strike : 0),
  );
  const strikes = points.map((row) => row.strike);
  const slope = (index) => (calls[index + 1] - calls[index]) / (strikes[index + 1] - strikes[index]);
  const curvature = (_, index) => (2 * (slope(index + 1) - slope(index))) / (strikes[index + 2] - strikes[index]);
  const x = strikes.slice(1, -1);
  return { x, y: x.map(curvature).map((value) => (value * spot) / 100) };
}
