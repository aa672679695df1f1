// What the OpenAPI document cannot say of a kind of payoff: its first values, its unit, and what it pays as lines.
// A kind that is not listed here is still priced, with an empty form and no diagram.

import { price as priceText, tidy, words } from "./format.js";

/**
 * @typedef {(price: number) => number | null} Pays Null where its case cannot be.
 * @typedef {{spot: number, life: number}} Setting
 */
/**
 * @template P
 * @typedef {object} Hints
 * @property {Record<string, string>} [first] A field that starts as a share of spot is a price level.
 * @property {Record<string, string>} [labels] A label with a % sign marks a field that is typed in percent.
 * @property {string} [maturity]
 * @property {string} [along] What the diagram's x axis is, if not the price at expiry.
 * @property {boolean} [perNotional]
 * @property {(payoff: P) => number} [unit] The size of its amounts, if not the spot's.
 * @property {(payoff: P, setting: Setting) => Record<string, Pays>} lines
 */

/** @type {(terms: {type: string, strike: number}) => (price: number) => number} */
const intrinsic =
  ({ type, strike }) =>
  (price) =>
    Math.max((type === "call" ? 1 : -1) * (price - strike), 0);
/** @type {(holds: (price: number) => boolean, pays: Pays) => Pays} */
const only = (holds, pays) => (price) => (holds(price) ? pays(price) : null);

/** @type {Hints<{type: string, strike: number}>} */
const STRUCK = { first: { strike: "100%" }, lines: (payoff) => ({ Payoff: intrinsic(payoff) }) };

/** @type {{[P in api.Contract["payoff"] as NonNullable<P["kind"]>]?: Hints<P>}} */
export const HINTS = {
  vanilla: STRUCK,
  asian: { ...STRUCK, along: "mean of the closes" },
  american: { ...STRUCK, along: "price at exercise" },
  barrier: {
    first: { strike: "100%", barrier: "110%", knock: "out" },
    lines(payoff) {
      const [alive, dead] = [intrinsic(payoff), () => payoff.rebate ?? 0];
      const [untouched, touched] = payoff.knock === "out" ? [alive, dead] : [dead, alive];
      const clear = only(
        (price) => (payoff.direction === "up" ? price < payoff.barrier : price > payoff.barrier),
        untouched,
      );
      return { "Barrier never touched": clear, "Barrier touched": touched };
    },
  },
  digital: {
    first: { strike: "100%" },
    unit: ({ cash }) => cash ?? 1,
    lines: (payoff) => ({ Payoff: (price) => (intrinsic(payoff)(price) > 0 ? (payoff.cash ?? 1) : 0) }),
  },
  piecewise: {
    first: { points: "90% 0\n100% 0\n105% 5%\n115% 5%" },
    labels: { points: "Points: a price and a payoff on each line" },
    lines: ({ points }) => ({ Payoff: (price) => between(points, price) }),
  },
  lookback: {
    lines({ type }, { spot }) {
      const seen = (type === "call" ? [1, 0.95] : [1, 1.05]).map((share) => {
        const strike = spot * share;
        return [
          `${type === "call" ? "Low" : "High"} of ${tidy(100 * share)}% of spot`,
          only((price) => (type === "call" ? price >= strike : price <= strike), intrinsic({ type, strike })),
        ];
      });
      return Object.fromEntries(seen);
    },
  },
  snowball: {
    first: { initial: "100%", knock_out: "103%", knock_in: "80%", coupon: "0.15" },
    labels: {
      coupon: "Coupon % a year",
      observe_every: "Observe every (steps)",
      observation_dates: "Or on these dates",
    },
    maturity: "1y",
    perNotional: true,
    unit: () => 1,
    lines: ({ initial, knock_in: knockIn, knock_out: knockOut, coupon }, { life }) => ({
      "Never knocked in": (price) => (price > knockIn ? coupon * life : null),
      "Knocked in, never out": (price) => (price < knockOut ? Math.min(price / initial - 1, 0) : null),
    }),
  },
};

/** @param {string} kind @returns {Partial<Hints<Payoff>>} */
export const hintsOf = (kind) => Reflect.get(HINTS, kind) ?? {};

/** @param {string} kind @param {string} name */
export const isLevel = (kind, name) => hintsOf(kind).first?.[name]?.includes("%") ?? false;

/** @param {[number, number][]} unsorted @param {number} price */
function between(unsorted, price) {
  const points = unsorted.toSorted((one, other) => one[0] - other[0]);
  const after = points.findIndex(([at]) => at > price);
  const right = Math.max(after < 0 ? points.length - 1 : after, 1);
  const [[x0, y0], [x1, y1]] = [points[right - 1], points[right]];
  return y0 + ((y1 - y0) * (price - x0)) / (x1 - x0);
}

/** The prices at which a payoff bends or jumps. @type {(payoff: Payoff) => {name?: string, level: number}[]} */
export const levelsOf = (payoff) =>
  Object.entries(payoff)
    .filter(([name]) => isLevel(payoff.kind, name))
    .flatMap(([name, value]) => (Array.isArray(value) ? value.map(([level]) => ({ level })) : { name, level: value }));

/** Such as "Barrier call up out 100.00 / 110.00". @param {Payoff} payoff */
export function payoffName(payoff) {
  const choices = [payoff.type, payoff.direction, payoff.knock];
  const levels = levelsOf(payoff).flatMap(({ level }) => (level == null ? [] : priceText(level)));
  return [words(payoff.kind), ...choices, levels.join(" / ")].filter(Boolean).join(" ");
}
