// The switch for two-way quotes, and the two charges that set how far apart the sides are.

import { el } from "./dom.js";
import { tidy } from "./format.js";
import { check, entered, field, number, percentage } from "./forms.js";

export const TWO_WAY = ["two_way", "sharpe", "trading_cost"];
export const ONE_WAY = Object.fromEntries(TWO_WAY.map((name) => [name, null]));

export const TWO_INTERVALS =
  "The price interval is the doubt about the mean price that a finite history leaves, while the cost interval is " +
  "where the cost of selling and hedging this one contract falls, nine times in ten.";

/** @typedef {{sharpe?: Scalar, trading_cost?: Scalar}} Charges */

/** @param {Charges} charges */
export function chargeFields(charges) {
  const sharpe = number("sharpe", charges.sharpe, "0.5");
  const cost = percentage("trading_cost", charges.trading_cost, "0");
  const nodes = [
    field("Sharpe ratio", sharpe, { title: "What a bid and an ask earn, yearly, on the risk that hedging leaves." }),
    field("Trading cost %", cost, { title: "Of the value that the hedge trades: 0.05 is five basis points." }),
  ];
  return { sharpe, cost, nodes };
}

/** @param {Address} asked */
export function twoWayFields(asked) {
  const on = el("input", { type: "checkbox", name: "two_way", checked: asked.two_way === "true" });
  const { sharpe, cost, nodes } = chargeFields(asked);
  const charges = el("div.contents", { hidden: !on.checked }, nodes);
  return {
    nodes: [check("Two-way", on, "Adds a bid and an ask, from the risk that hedging leaves."), charges],
    /** The charges stay in their fields while the switch is off, and are not sent. */
    read() {
      charges.hidden = !on.checked;
      return on.checked ? { two_way: true, sharpe: entered(sharpe), trading_cost: entered(cost) } : ONE_WAY;
    },
    /** An empty field shows what the answer used, or else the stored setting. @param {Answer | api.Underlying} used */
    suggest(used) {
      if (!sharpe.value.trim()) sharpe.placeholder = String(used.sharpe ?? 0.5);
      if (!cost.value.trim()) cost.placeholder = String(tidy(100 * (used.trading_cost ?? 0)));
    },
  };
}
