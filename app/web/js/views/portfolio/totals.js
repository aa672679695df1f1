// A portfolio's totals by currency and by underlying, and the parts of its profit.

import { href } from "../../address.js";
import { el, fill, panel, table } from "../../dom.js";
import { figure, MISSING, price } from "../../format.js";
import { greekName } from "../../greeks.js";
import { pagedTable } from "../../paged-table.js";
import {
  amounts,
  currencyColumn,
  currencyName,
  figures,
  GREEK_SETS,
  greekSet,
  keptSelect,
  leftOutTag,
  PROFIT,
} from "./parts.js";

const PAGE = 20;
const VALUE = { writer: amounts, classes: "strong" };
const PROFIT_NOTE =
  "Market is rates, dividends and events, and model is a new version. Cash is the value that left as a payment, " +
  "negative if you received it, so your profit is the change less cash. A later trade counts from its value at its start.";

/**
 * A total whose trades were all left out is a sum of nothing, and would read as a flat position.
 * @param {api.Portfolio} valuation @returns {api.Portfolio}
 */
export function withoutEmptyTotals(valuation) {
  const valued = valuation.trades.filter(({ error }) => !error);
  const [symbols, currencies] = [new Set(valued.map((trade) => trade.underlying)), new Set(valued.map(currencyOf))];
  return {
    ...valuation,
    underlyings: valuation.underlyings.filter(({ symbol }) => symbols.has(symbol)),
    totals: valuation.totals.filter(({ currency }) => currencies.has(currency)),
  };
}

/** @param {{currency: string | null}} row */
const currencyOf = (row) => row.currency;

/** @param {api.Portfolio} valuation @param {Child} download */
export function currencyPanel({ totals }, download) {
  /** @type {Column<(typeof totals)[0]>[]} */
  const columns = [
    ["Currency", (row) => [el("bdi.strong", currencyName(row.currency)), leftOutTag(row)], "text wraps"],
    figures("Value", totals, (row) => row.value, currencyOf, VALUE),
    .../** @type {const} */ (["theta", "vega", "rho"]).map((name) =>
      figures(greekName(name), totals, (row) => row[name], currencyOf),
    ),
  ];
  return panel(
    { title: "Totals", hint: "by currency, with nothing converted", actions: download },
    totals.length ? table("Totals by currency", columns, totals) : el("p.note", "No trade could be valued."),
  );
}

/** @param {api.Portfolio} valuation */
export function underlyingPanel({ underlyings: rows }) {
  if (!rows.length) return null;
  const body = el("div");
  const greeks = keptSelect("greeks", "Greeks", GREEK_SETS, draw);
  /** @typedef {(typeof rows)[0]} Row */
  /** @param {Row} row */
  const symbolOf = (row) => row.symbol;
  /** @param {Row} row */
  const link = ({ symbol }) => el("a.strong", { href: href({ symbol }) }, el("bdi", symbol));

  function draw() {
    const { names, use } = greekSet(greeks.value);
    const delta = names.find((name) => name.endsWith("delta"));
    /** @param {Row} row @param {string} name @returns {Maybe<number>} */
    const greek = (row, name) => Reflect.get(row.total, name);
    /** @type {Column<Row>[]} */
    const columns = [
      ["Underlying", (row) => [link(row), leftOutTag(row.total)], "text wraps"],
      figures("Value", rows, (row) => row.total.value, currencyOf, VALUE),
      ...currencyColumn(rows),
      ...(delta ? [figures("Cash delta", rows, (row) => (greek(row, delta) ?? NaN) * row.spot, currencyOf)] : []),
      ...names.map((name) => figures(greekName(name), rows, (row) => greek(row, name), symbolOf)),
      ["Value ±", (row) => figure(row.total.numerical_error, 2), "muted"],
      ["Spot", (row) => price(row.spot), "edge"],
      ["As of", (row) => row.as_of ?? MISSING],
      ["Version", (row) => row.version],
    ];
    const units = "Theta is per calendar day, vega and rho are per point, and ± is the numerical error.";
    fill(
      body,
      pagedTable("Totals by underlying", columns, rows, PAGE),
      el("p.note", use, delta && " Cash delta is delta times the spot.", " ", units),
    );
  }

  draw();
  return panel({ title: "By underlying", actions: greeks }, body);
}

/** @param {api.Portfolio} valuation */
export function profitPanel({ explain_from: from, totals, underlyings }) {
  if (!from || !totals.length) return null;
  const rows = totals.flatMap((total) => [
    { name: el("bdi.strong", currencyName(total.currency)), total },
    ...underlyings
      .filter(({ currency }) => currency === total.currency)
      .map(({ symbol, total }) => ({ name: el("bdi.inset", symbol), total })),
  ]);
  /** @type {Column<(typeof rows)[0]>[]} */
  const parts = PROFIT.map(([heading, read], index) => [
    heading,
    ({ total }) => (read(total) == null ? "unknown" : amounts([total.value, total.previous_value])(read(total))),
    ["strong", "edge"][index],
  ]);
  /** @type {Column<(typeof rows)[0]>[]} */
  const columns = [["Total", (row) => [row.name, leftOutTag(row.total)], "text wraps"], ...parts];
  return panel(
    { title: "Profit", hint: `the change in value since ${from}, and its parts` },
    pagedTable("Parts of the profit", columns, rows, PAGE),
    el("p.note", PROFIT_NOTE),
  );
}
