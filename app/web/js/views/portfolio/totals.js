// A portfolio's totals by currency and by underlying, and the parts of its profit.

import { href } from "../../address.js";
import { el, fill, panel, table } from "../../dom.js";
import { figure, MISSING, price, words } from "../../format.js";
import { greekName } from "../../greeks.js";
import { pagedTable } from "../../paged-table.js";
import { amounts, currencyName, figures, GREEK_SETS, greekSet, keptSelect, leftOutTag, PARTS } from "./parts.js";

const PAGE = 20;
const VALUE = { writer: amounts, classes: "strong" };

/** @param {{currency: string | null}} row */
const currencyOf = (row) => row.currency;

/** @param {api.Valuation} valuation @param {Child} download */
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
    { title: "By currency", hint: "nothing is converted", actions: download },
    totals.length ? table("Totals by currency", columns, totals) : el("p.note", "No trade could be valued."),
  );
}

/** @param {api.Valuation} valuation */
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
      ["Currency", (row) => el("bdi", row.currency ?? MISSING), "text muted"],
      ...(delta ? [figures("Cash delta", rows, (row) => (greek(row, delta) ?? NaN) * row.spot, currencyOf)] : []),
      ...names.map((name) => figures(greekName(name), rows, (row) => greek(row, name), symbolOf)),
      ["Error", (row) => figure(row.total.numerical_error, 2), "muted"],
      ["Spot", (row) => price(row.spot), "edge"],
      ["As of", (row) => row.as_of ?? MISSING],
      ["Version", (row) => row.version],
    ];
    const units =
      "Theta is per calendar day, vega and rho are per point, and the error is the value's numerical error.";
    fill(
      body,
      pagedTable("Totals by underlying", columns, rows, PAGE),
      el("p.note", use, delta && " Cash delta is delta times the spot.", " ", units),
    );
  }

  draw();
  return panel({ title: "By underlying", actions: greeks }, body);
}

/** @param {api.Valuation} valuation */
export function profitPanel({ explain_from: from, totals, underlyings }) {
  if (!from || !totals.length) return null;
  const rows = totals.flatMap((total) => [
    { name: el("bdi.strong", currencyName(total.currency)), total },
    ...underlyings
      .filter(({ currency }) => currency === total.currency)
      .map(({ symbol, total }) => ({ name: el("bdi.inset", symbol), total })),
  ]);
  /** @param {"change" | (typeof PARTS)[number]} name @returns {(row: (typeof rows)[0]) => string} */
  const part =
    (name) =>
    ({ total: { value, explain } }) =>
      explain?.[name] == null ? "unknown" : amounts([value, explain.change])(explain[name]);
  /** @type {Column<(typeof rows)[0]>[]} */
  const columns = [
    ["Total", (row) => [row.name, leftOutTag(row.total)], "text wraps"],
    ["Profit", part("change"), "strong"],
    ...PARTS.map(
      (name, index) => /** @type {Column<(typeof rows)[0]>} */ ([words(name), part(name), index ? "" : "edge"]),
    ),
  ];
  return panel(
    { title: "Profit", hint: `since ${from}, and its parts` },
    pagedTable("Parts of the profit", columns, rows, PAGE),
  );
}
