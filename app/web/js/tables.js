// A market's tables: what each holds, and its rows as text that the service reads back.

import { tidy } from "./format.js";

/**
 * @typedef {{title: string, help: string, columns: string[], example: string}} Layout
 * @type {Record<TableName, Layout>}
 */
export const TABLES = {
  events: {
    title: "Events",
    help:
      "The first close that reflects each one, both past and coming. Without a move, its size is learned from the " +
      "past ones of its kind.",
    columns: ["date", "kind", "move"],
    example: "2027-01-28, earnings\n2027-03-09, trial result, 15%",
  },
  dividends: {
    title: "Dividends",
    help: "Cash for one share, by ex-date, in the units of the price.",
    columns: ["ex-date", "amount"],
    example: "2027-03-15, 0.85\n2027-06-14, 0.85",
  },
  rate_curve: {
    title: "Rate curve",
    help: "Zero rates, yearly and continuously compounded. Quotes use them in place of the rate.",
    columns: ["maturity", "rate"],
    example: "3m, 2.1%\n1y, 2.35%",
  },
  yield_curve: {
    title: "Yield curve",
    help: "Zero dividend yields, or a currency's foreign rates. Quotes use them in place of the yield.",
    columns: ["maturity", "rate"],
    example: "3m, 1.2%\n1y, 1.4%",
  },
  holidays: {
    title: "Holidays",
    help: "Closed days, beside those of the exchange calendar.",
    columns: ["date"],
    example: "2027-01-01\n2027-12-24",
  },
  forwards: {
    title: "Futures",
    help:
      "Futures or forward prices at the spot of the quote. They replace the yield and the dividends to come, and are " +
      "kept only in the link. The ±1% buttons move them with the spot, but a typed spot does not.",
    columns: ["maturity", "price"],
    example: "2027-03-19, 5830\n2027-06-18, 5750",
  },
};

/** The sign spares the service from asking whether 0.3 is in percent. @param {number} share */
const inPercent = (share) => `${tidy(100 * share)}%`;

/** The first is the date or maturity. @param {TableRow} row @returns {string[]} */
export function cellsOf(row) {
  if (typeof row === "string") return [row];
  if ("amount" in row) return [row.date, String(row.amount)];
  if ("date" in row) return [row.date, row.kind ?? "earnings", ...(row.move == null ? [] : [inPercent(row.move)])];
  // In a table, a bare number may as well be months.
  const maturity = Number(row.maturity) > 0 ? `${Number(row.maturity)}y` : row.maturity;
  return [maturity, "rate" in row ? inPercent(row.rate) : String(row.price)];
}

/** @param {string} cell */
const quoted = (cell) => (/[",;|，；]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell);

/** @param {TableRow} row */
export const lineOf = (row) => cellsOf(row).map(quoted).join(", ");

/** @param {TableName} name @param {TableRow[]} rows */
export const textOf = (name, rows) =>
  rows.length ? `${[TABLES[name].columns.join(", "), ...rows.map(lineOf)].join("\n")}\n` : "";

/** @param {TableRow[]} rows */
export function extent(rows) {
  const [first, last] = [rows[0], rows[rows.length - 1]].map((row) => cellsOf(row)[0]);
  return rows.length > 1 ? `${first} to ${last}` : first;
}
