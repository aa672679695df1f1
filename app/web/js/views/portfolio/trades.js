// The trades that were valued, to search, sort and page through.

import { el, fill, panel } from "../../dom.js";
import { counted, figure, MISSING, words } from "../../format.js";
import { select } from "../../forms.js";
import { greekName } from "../../greeks.js";
import { pagedTable } from "../../paged-table.js";
import { payoffName } from "../../payoff-kinds.js";
import { amounts, figures, GREEK_SETS, greekSet, keptSelect, PROFIT } from "./parts.js";

/**
 * @typedef {api.ValuedTrade} Trade
 * @typedef {[heading: string, read: (trade: Trade) => Maybe<number>]} Measure
 */

const PAGE = 50;

/** @param {Trade} trade */
const contractOf = (trade) => payoffName({ ...trade.payoff, kind: trade.kind ?? "" });

/** @param {Trade} trade */
const statusOf = ({ status }) => (status && status !== "live" ? words(status) : null);

/** @param {Trade} trade */
const expiryOf = (trade) => trade.expiry ?? trade.maturity ?? MISSING;

/** A row's Greeks are those of one contract. @param {string} set @returns {Measure[]} */
function measuresOf(set) {
  if (set === "profit") return PROFIT;
  return greekSet(set).names.map((name) => [
    greekName(name),
    (trade) => (Reflect.get(trade, name) ?? NaN) * (trade.quantity ?? NaN),
  ]);
}

/** @param {api.Portfolio} valuation */
export function tradesPanel({ trades: all, explain_from: explained }) {
  const trades = all.filter(({ error }) => !error);
  if (!trades.length) return null;
  const body = el("div");
  const search = el("input", {
    type: "search",
    placeholder: "Find a trade",
    "aria-label": "Find a trade",
    oninput: draw,
  });
  /** @type {[string, string][]} */
  const sets = explained ? [...GREEK_SETS, ["profit", "Profit"]] : GREEK_SETS;
  const shown = keptSelect("figures", "Figures of the trades", sets, draw);
  const order = el("select", { "aria-label": "Order", onchange: draw });
  const texts = trades.map((trade) =>
    [
      trade.id,
      trade.underlying,
      trade.currency,
      contractOf(trade),
      trade.expiry,
      statusOf(trade),
      ...trade.warnings.map(({ code }) => words(code)),
    ]
      .join(" ")
      .toLowerCase(),
  );

  function draw() {
    /** @type {Measure[]} */
    const measures = [["Value", (trade) => trade.value], ...measuresOf(shown.value)];
    const sorting = measures.find(([heading]) => heading === order.value);
    /** @type {[string, string][]} */
    const orders = measures.map(([heading]) => [heading, `Largest ${heading.toLowerCase()}`]);
    fill(order, [...select("order", [["", "As in the file"], ...orders], sorting?.[0]).children]);
    order.value = sorting?.[0] ?? "";
    const wanted = search.value.toLowerCase().split(/\s+/);
    const found = trades.filter((_, index) => wanted.every((word) => texts[index].includes(word)));
    if (sorting) found.sort((one, other) => Math.abs(sorting[1](other) || 0) - Math.abs(sorting[1](one) || 0));
    fill(
      body,
      found.length ? pagedTable("Trades", columnsOf(trades, measures), found, PAGE) : el("p.note", "No trade matches."),
      el(
        "p.note",
        "The price is for one contract. Every other figure is for the quantity held. The CSV has every digit.",
      ),
    );
  }

  draw();
  return panel(
    { title: "Trades", hint: `${counted(trades.length, "trade")} valued`, actions: [search, order, shown] },
    body,
  );
}

/** @param {Trade[]} trades @param {Measure[]} measures @returns {Column<Trade>[]} */
function columnsOf(trades, [[, value], ...others]) {
  /** @param {Trade} trade */
  const symbolOf = (trade) => trade.underlying;
  /** @param {Trade} trade */
  const contract = (trade) => [
    // A phone has room for the value only if these go into one cell.
    el("div.narrow.muted", el("bdi", trade.id), " · ", el("bdi", trade.underlying), " · ", expiryOf(trade)),
    el("span.narrow", `${figure(trade.quantity, 6)} × `),
    contractOf(trade),
    statusOf(trade) && [" ", el("span.tag", statusOf(trade))],
    trade.warnings.map(({ code, message }) => el("details", el("summary", words(code)), message)),
  ];
  return [
    ["Line", (trade) => trade.line, "muted roomy"],
    ["Id", (trade) => el("bdi.clipped", { title: trade.id }, trade.id), "text roomy"],
    ["Underlying", (trade) => el("bdi", trade.underlying), "text roomy"],
    ["Contract", contract, "text wraps contract"],
    ["Expiry", expiryOf, "roomy"],
    ["Quantity", (trade) => figure(trade.quantity, 6), "roomy"],
    ["Price", (trade) => figure(trade.price, 5), "roomy"],
    figures("Value", trades, value, (trade) => trade.currency, { writer: amounts, classes: "strong edge" }),
    ["Currency", (trade) => el("bdi", trade.currency ?? MISSING), "text muted"],
    ...others.map(([heading, read]) => figures(heading, trades, read, symbolOf)),
  ];
}
