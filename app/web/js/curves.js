// Smiles, term structure and density, made from nothing but quotes.

import { datesAround } from "./ahead.js";
import { quote, valuationOf } from "./api.js";
import { tidy } from "./format.js";

/** Standard deviations either side of the forward. */
const [SMILE_REACH, DENSITY_REACH] = [2.5, 4];
const GRID_POINTS = 141;
const MOST_CURVES = 6;
/** A simulation takes 400 options at most, and is slow. Fewer strikes also keep its noise out of the density. */
const [SIMULATED_POINTS, SIMULATED_PATHS] = [41, 8192];
const TENORS = [
  ...[1, 2].map((weeks) => ({ tenor: `${weeks}w`, years: weeks / 50 })),
  ...[1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 18, 21, 24, 30, 36, 42, 48, 54, 60].map((months) => ({
    tenor: `${months}m`,
    years: months / 12,
  })),
];

/** The rows of each maturity, in the order asked. @param {api.Quote[]} quotes @returns {api.Quote[][]} */
export const byMaturity = (quotes) => [...Map.groupBy(quotes, (row) => row.maturity).values()];

/**
 * One row for each strike, ascending: the out-of-the-money one where there are two.
 * @param {api.Quote[]} rows @returns {api.Quote[]}
 */
function outOfTheMoney(rows) {
  const byStrike = new Map();
  for (const row of rows) {
    if (!byStrike.has(row.strike) || (row.type === "put") === row.strike < row.forward) byStrike.set(row.strike, row);
  }
  return [...byStrike.values()].sort((one, other) => one.strike - other.strike);
}

/** @param {api.Quote} row */
const distance = (row) => Math.abs(Math.log(row.strike / row.forward));

/** @param {api.Quote[]} rows */
const nearestTheMoney = (rows) =>
  rows.filter((row) => row.implied_vol != null).sort((one, other) => distance(one) - distance(other))[0];

/** The standard deviation of the log price at expiry, near enough to scale an axis. @param {api.Quote[]} rows */
export function deviation(rows) {
  const row = nearestTheMoney(rows);
  return row?.implied_vol != null ? row.implied_vol * Math.sqrt(row.years) : NaN;
}

/** The maturities that get a curve: the first few that have a volatility. @param {api.Quote[][]} groups */
export const drawable = (groups) => groups.filter((rows) => deviation(rows) > 0).slice(0, MOST_CURVES);

/**
 * Strikes for several maturities at once: dense near the spot for the shortest, and wide for the longest.
 * @param {number} spot @param {api.Quote[][]} groups
 */
export function strikeGrid(spot, groups, points = GRID_POINTS) {
  const ends = groups.flatMap((rows) =>
    [-1, 1].map((side) => Math.log(rows[0].forward / spot) + side * Math.min(DENSITY_REACH * deviation(rows), 6)),
  );
  const scale = 2 * Math.min(...groups.map(deviation));
  const [low, high] = [Math.min(...ends), Math.max(...ends)].map((end) => Math.asinh(end / scale));
  const even = Array.from({ length: points }, (_, index) => low + ((high - low) * index) / (points - 1));
  return [...new Set(even.map((place) => tidy(spot * Math.exp(scale * Math.sinh(place)), 9)))];
}

/**
 * Only `method=paper` trains a network for every strike, so its curves use the chain's own rows.
 * @param {{method: string}} answer
 */
export const isCostly = (answer) => answer.method === "paper";

/** @param {api.Quote[]} rows */
export const isSimulated = (rows) => rows.some((row) => row.engine === "simulation");

/**
 * Dense rows for each maturity, a row at the money along the maturities, and the answer that reaches as far as those.
 * @param {api.Chain} chain @param {Task} task
 * @returns {Promise<{groups: api.Quote[][], terms: api.Quote[], farthest: api.Chain, answers: api.Chain[]}>}
 */
export async function quoteCurves(chain, task) {
  const drawn = drawable(byMaturity(chain.quotes));
  /** @param {api.Quote} one @param {api.Quote} other */
  const byYears = (one, other) => one.years - other.years;
  if (isCostly(chain) || !drawn.length)
    return { groups: drawn, terms: drawn.map(nearestTheMoney).sort(byYears), farthest: chain, answers: [] };

  // Whatever the chain used, these are simulated only where no network can serve, as under some price limits.
  const shared = { ...valuationOf(chain), hold_state: chain.hold_state, paths: SIMULATED_PATHS, type: "otm" };
  /** @param {string[]} maturity @param {number[] | string} strike */
  const quoted = (maturity, strike) => quote(chain.symbol, { ...shared, maturity, strike }, task);
  const longest = Math.max(1, ...chain.quotes.map((row) => row.years)) + 0.02;
  const tenors = TENORS.filter(({ years }) => years <= longest).map(({ tenor }) => tenor);
  const atTenors = quoted(tenors, "100%");
  // Only that answer tells of the events that lie beyond the chain.
  const alongTerm = async () => {
    const first = await atTenors;
    const dates = datesAround(first);
    return dates.length ? [first, await quoted(dates, "100%")] : [first];
  };
  const alongStrikes = async () => {
    // A chain may be simulated only because the user asked.
    const slow = isSimulated(chain.quotes) && (chain.price_limit != null || isSimulated((await atTenors).quotes));
    const maturities = drawn.map(([row]) => row.maturity);
    return quoted(maturities, strikeGrid(chain.spot, drawn, slow ? SIMULATED_POINTS : GRID_POINTS));
  };
  const [smiles, along] = await Promise.all([alongStrikes(), alongTerm()]);
  const terms = along.flatMap((answer) => answer.quotes).sort(byYears);
  return { groups: byMaturity(smiles.quotes), terms, farthest: along[0], answers: [smiles, ...along] };
}

/** @param {api.Quote[]} rows @param {"strike" | "years"} along */
export const volatilityLine = (rows, along) => ({
  x: rows.map((row) => row[along]),
  y: rows.map((row) => row.implied_vol),
  band: rows.map((row) => row.implied_vol_interval),
});

/**
 * Out to where the prices are still worth a volatility, as judged from `like`.
 * @param {api.Quote[]} rows @param {boolean} sparse
 */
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
 * @param {api.Quote[]} rows @param {number} spot
 */
export function density(rows, spot) {
  const points = outOfTheMoney(rows);
  const calls = points.map(
    (row) => row.price / row.discount_factor + (row.type === "put" ? row.forward - row.strike : 0),
  );
  const strikes = points.map((row) => row.strike);
  /** @param {number} index */
  const slope = (index) => (calls[index + 1] - calls[index]) / (strikes[index + 1] - strikes[index]);
  const x = strikes.slice(1, -1);
  const curvature = x.map((_, at) => (2 * (slope(at + 1) - slope(at))) / (strikes[at + 2] - strikes[at]));
  return { x, y: curvature.map((value) => (value * spot) / 100) };
}
