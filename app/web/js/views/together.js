// Contracts that are kept in the link, to be quoted two-way with the one in the form and hedged together.

import { address, amend } from "../address.js";
import { button, el, panel, table } from "../dom.js";
import { column, figure, percent } from "../format.js";
import { payoffName } from "../payoff-kinds.js";
import { Problem } from "../problem.js";

/** @typedef {{payoff: Payoff}} Contract */

/** The form's contract, then each kept one that differs from it. @param {Contract} asked @returns {Contract[]} */
export function withKept(asked) {
  try {
    /** @type {Contract[]} */
    const kept = JSON.parse(address().kept ?? "[]");
    return [asked, ...kept.filter((each) => JSON.stringify(each) !== JSON.stringify(asked))];
  } catch {
    throw new Problem({ code: "broken_link", detail: "The link's kept contracts cannot be read. Press Reset." });
  }
}

/** @param {Contract[]} contracts */
const keep = (contracts) => amend({ kept: contracts.length ? JSON.stringify(contracts) : null });

/** For its quantity: the bid for a short position comes from the contract's ask. @param {api.ContractQuote} row */
function position({ quantity, price, bid, ask }) {
  const sides = [quantity * (bid ?? price), quantity * (ask ?? price)];
  return { bid: Math.min(...sides), price: quantity * price, ask: Math.max(...sides) };
}

/** @param {Contract[]} contracts @param {api.Sheet} answer @param {() => void} changed */
export function togetherPanel(contracts, { quotes, total }, changed) {
  const help = el("p.note", { role: "status" }, "To quote several as one, keep this contract and price another.");
  const add = button("Keep this contract", () => {
    keep(contracts);
    help.textContent = "Kept. Now change the form, and press Price.";
  });
  const heading = { title: "Hedged together", actions: add };
  if (quotes.length < 2) return panel(heading, help);

  /** @param {number} index */
  const remove = (index) => () => {
    const gone = JSON.stringify(contracts[index]);
    keep(JSON.parse(address().kept ?? "[]").filter((/** @type {Contract} */ each) => JSON.stringify(each) !== gone));
    changed();
  };
  const legs = quotes.map((row, index) => ({
    name: [
      `${figure(row.quantity, 6)} × ${payoffName({ ...row.payoff, kind: row.kind })} ${row.maturity} `,
      "bid_coupon" in row && el("span.muted", `coupon ${percent(row.bid_coupon)} / ${percent(row.ask_coupon)} `),
      index ? button("Remove", remove(index), { class: "quiet" }) : el("span.muted", "in the form"),
    ],
    ...position(row),
  }));
  /** @param {"bid" | "ask"} side */
  const summed = (side) => legs.reduce((sum, leg) => sum + leg[side], 0);
  const apart = { name: "Each hedged alone", bid: summed("bid"), price: total.price, ask: summed("ask") };
  const together = { name: el("b", "Hedged together"), ...position({ ...quotes[0], ...total, quantity: 1 }) };
  const rows = [...legs, apart, together];
  const amount = column(
    rows.flatMap(({ bid, ask }) => [bid, ask]),
    5,
  );
  /** @type {Column<(typeof rows)[0]>[]} */
  const columns = [
    ["Position", (row) => row.name, "text wraps"],
    ["Bid", (row) => amount(row.bid), "strong"],
    ["Price", (row) => amount(row.price), "roomy"],
    ["Ask", (row) => amount(row.ask), "strong"],
    ["Spread", (row) => amount(row.ask - row.bid), "roomy"],
  ];
  const share = (together.ask - together.bid) / (apart.ask - apart.bid);
  if (Number.isFinite(share))
    help.textContent = `Risks that offset are not charged for, so the spread together is ${percent(share, 0)} of that apart.`;
  return panel(
    heading,
    table("Positions", columns, rows, (row) => row === together),
    help,
  );
}
