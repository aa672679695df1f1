// Each kind of payoff: its fields with their first values, what it pays in words, and what it pays as lines.

import { tidy } from "./format.js";

const TYPE = { name: "type", options: ["call", "put"] };
const level = (name, value) => ({ name, value, kind: "level" });
const STRIKE = level("strike", "100%");

const intrinsic =
  ({ type, strike }) =>
  (price) =>
    Math.max((type === "call" ? 1 : -1) * (price - strike), 0);
const only = (holds, pays) => (price) => (holds(price) ? pays(price) : null);

/** `lines(payoff, answer, row)` gives a function of the price for each case, null where that case cannot be. */
export const KINDS = {
  barrier: {
    about:
      "Pays the vanilla if it is alive at expiry, else the rebate. The barrier is watched at each close, and a touch counts.",
    fields: [
      TYPE,
      STRIKE,
      { name: "direction", options: ["up", "down"] },
      { name: "knock", options: ["out", "in"] },
      level("barrier", "110%"),
      { name: "rebate", placeholder: "0" },
    ],
    lines(payoff) {
      const [alive, dead] = [intrinsic(payoff), () => payoff.rebate ?? 0];
      const clear = (price) => (payoff.direction === "up" ? price < payoff.barrier : price > payoff.barrier);
      const [untouched, touched] = payoff.knock === "out" ? [alive, dead] : [dead, alive];
      return { "Barrier never touched": only(clear, untouched), "Barrier touched": touched };
    },
  },
  vanilla: {
    about: "A European call or put.",
    fields: [TYPE, STRIKE],
    lines: (payoff) => ({ Payoff: intrinsic(payoff) }),
  },
  digital: {
    about: "Pays the cash amount if it ends in the money.",
    fields: [TYPE, STRIKE, { name: "cash", placeholder: "1" }],
    lines: (payoff) => ({ Payoff: (price) => (intrinsic(payoff)(price) > 0 ? (payoff.cash ?? 1) : 0) }),
  },
  piecewise: {
    about: "Straight lines between the points, and on along the end segments: spreads, straddles, collars.",
    fields: [
      {
        name: "points",
        label: "Points: a price and a payoff on each line",
        kind: "points",
        value: "90% 0\n100% 0\n105% 5%\n115% 5%",
      },
    ],
    lines: ({ points }) => ({
      Payoff: (price) =>
        between(
          points.toSorted((one, other) => one[0] - other[0]),
          price,
        ),
    }),
  },
  asian: {
    about: "A call or put on the arithmetic mean of the closes.",
    fields: [TYPE, STRIKE],
    along: "mean of the closes",
    lines: (payoff) => ({ Payoff: intrinsic(payoff) }),
  },
  lookback: {
    about: "The strike is the lowest price seen for a call, and the highest for a put.",
    fields: [TYPE],
    lines({ type }, { spot }) {
      const seen = (share) => {
        const strike = spot * share;
        return [
          `${type === "call" ? "Low" : "High"} of ${tidy(100 * share)}% of spot`,
          only((price) => (type === "call" ? price >= strike : price <= strike), intrinsic({ type, strike })),
        ];
      };
      return Object.fromEntries((type === "call" ? [1, 0.95] : [1, 1.05]).map(seen));
    },
  },
  american: {
    about: "May be exercised now or at any close.",
    fields: [TYPE, STRIKE],
    along: "price at exercise",
    lines: (payoff) => ({ Payoff: intrinsic(payoff) }),
  },
  snowball: {
    about:
      "For each unit of notional, without principal. It ends early with the coupon so far at the first observation at or " +
      "above the knock-out. Else it pays the whole coupon if no close reached the knock-in, or the loss from the initial price.",
    fields: [
      level("initial", "100%"),
      { name: "coupon", label: "Coupon % a year", kind: "percent", value: 0.15 },
      level("knock_out", "103%"),
      level("knock_in", "80%"),
      { name: "observe_every", label: "Observe every (steps)", placeholder: "21" },
      { name: "observation_dates", label: "Or on these dates", kind: "dates" },
    ],
    maturity: "1y",
    perNotional: true,
    lines: ({ initial, knock_in: knockIn, knock_out: knockOut, coupon }, _, { life }) => ({
      "Never knocked in": only(
        (price) => price > knockIn,
        () => coupon * life,
      ),
      "Knocked in, never out": only(
        (price) => price < knockOut,
        (price) => Math.min(price / initial - 1, 0),
      ),
    }),
  },
};

function between(points, price) {
  const after = points.findIndex(([at]) => at > price);
  const right = Math.max(after < 0 ? points.length - 1 : after, 1);
  const [[x0, y0], [x1, y1]] = [points[right - 1], points[right]];
  return y0 + ((y1 - y0) * (price - x0)) / (x1 - x0);
}

/** The prices at which a payoff bends or jumps, with their names. */
export const levelsOf = (payoff) =>
  payoff.points?.map(([price]) => [null, price]) ??
  KINDS[payoff.kind].fields.filter(({ kind }) => kind === "level").map(({ name }) => [name, payoff[name]]);
