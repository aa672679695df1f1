// What the portfolio's panels have in common.

import { address, amend } from "../../address.js";
import { el } from "../../dom.js";
import { column, counted, decimalsFor, fixed, words } from "../../format.js";
import { select } from "../../forms.js";
import { SETS } from "../../greeks.js";

/** From this size on, cents are noise. */
const WHOLE_FROM = 10_000;

/** @type {(keyof api.Explain)[]} */
const PARTS = ["delta", "gamma", "theta", "volatility", "market", "model", "cash", "unexplained"];

/**
 * The change in value of a trade or a total, and then the parts that add up to it.
 * @typedef {Pick<api.ValuedTrade, "value" | "previous_value" | "explain">} Explained
 * @type {[heading: string, read: (row: Explained) => Maybe<number>][]}
 */
export const PROFIT = [
  ["Change", ({ value, previous_value: before }) => (value == null || before == null ? null : value - before)],
  ...PARTS.map((name) => /** @type {(typeof PROFIT)[0]} */ ([words(name), (row) => row.explain?.[name]])),
];

/** @type {[string, string][]} */
export const GREEK_SETS = Object.entries(SETS).map(([name, { title }]) => [name, title.replace("Volatility", "Vol")]);

/** @param {string} name @returns {import("../../greeks.js").GreekSet} */
export const greekSet = (name) => Reflect.get(SETS, name);

/** @param {Maybe<string>} currency */
export const currencyName = (currency) => currency ?? "No currency";

/** It stands beside every total that is not the whole. @param {{trades_left_out: number}} total */
export const leftOutTag = ({ trades_left_out: count }) =>
  count > 0 && [" ", el("span.tag.bad", `${counted(count, "trade")} left out`)];

/** Writes sums of money with one count of decimals. @param {Maybe<number>[]} values @returns {Write} */
export function amounts(values) {
  const largest = Math.max(0, ...values.map((value) => Math.abs(value || 0)));
  const decimals = largest >= WHOLE_FROM ? 0 : Math.max(decimalsFor(largest, 5), 2);
  return (value) => fixed(value, decimals);
}

/**
 * A column of figures. Only rows of one `unit` share a count of decimals, so that yen do not round away dollars.
 * @template Row @param {string} heading @param {Row[]} rows @param {(row: Row) => Maybe<number>} read
 * @param {(row: Row) => unknown} unit @param {{writer?: typeof amounts, classes?: string}} options
 * @returns {Column<Row>}
 */
export function figures(heading, rows, read, unit, { writer = column, classes } = {}) {
  const writers = new Map([...Map.groupBy(rows, unit)].map(([name, group]) => [name, writer(group.map(read))]));
  return [heading, (row) => writers.get(unit(row))?.(read(row)), classes];
}

/**
 * A select whose choice is kept in the link.
 * @param {string} name @param {string} label @param {[string, string][]} options @param {() => void} changed
 */
export function keptSelect(name, label, options, changed) {
  const node = select(name, options, options.find(([value]) => value === address()[name])?.[0]);
  node.ariaLabel = label;
  node.addEventListener("change", () => {
    amend({ [name]: node.value });
    changed();
  });
  return node;
}
