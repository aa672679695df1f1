// A price history, with the dates of its warnings marked.

import { AXES, chart, seconds } from "./chart.js";
import { price, words } from "./format.js";

/**
 * The x values and axis for rows in time. A history without dates counts its rows.
 * @param {{date: string | null}[]} rows
 */
export function timeline(rows) {
  if (rows[0].date) return { x: rows.map((row) => seconds(row.date ?? "")), axis: AXES.date };
  return { x: rows.map((_, index) => index + 1), axis: { ...AXES.plain, label: "row" } };
}

/**
 * Logarithmic where the values span so much that a plain axis would flatten most of them.
 * @param {number[]} values @param {Axis["write"]} write
 */
export function levelAxis(values, write) {
  const [low, high] = values.reduce(
    ([least, most], value) => [Math.min(least, value), Math.max(most, value)],
    [Infinity, 0],
  );
  return { ...AXES.plain, write, log: low > 0 && high > 30 * low };
}

/** @param {api.PriceRow[]} rows @param {api.Notice[]} warnings */
export function priceChart(rows, warnings) {
  const { x, axis } = timeline(rows);
  const [prices, closes] = [rows.map((row) => row.price), rows.map((row) => row.close)];
  const adjusted = rows.some((row) => row.price !== row.close);
  const lines = adjusted
    ? [
        { label: "Adjusted price", x, y: prices },
        { label: "Traded close", x, y: closes, colour: 5 },
      ]
    : [{ label: "Price", x, y: prices }];
  const marks = warnings.flatMap(({ code, dates = [] }) =>
    dates.map((date, index) => ({ x: seconds(date), label: !index && words(code), tone: "warn" })),
  );
  return chart({
    title: "Price history",
    lines,
    marks,
    x: axis,
    y: levelAxis([...prices, ...closes], price),
    height: 280,
  });
}
