// What one version learned: its policy, kernel, loss curves and diagnostics.

import { get } from "../api.js";
import { AXES, chart } from "../chart.js";
import { el, facts, panel, table } from "../dom.js";
import { figure, price, words } from "../format.js";
import { levelAxis, timeline } from "../price-chart.js";

/** @param {Context} context @param {number} number @param {Task} task */
export async function versionPanels(context, number, task) {
  const [version, { curve, path }] = await Promise.all([
    get(context.path(`/models/${number}`), {}, task),
    get(context.path(`/models/${number}/policy`), {}, task),
  ]);
  const { x, axis } = timeline(path);
  /** @param {"fraction" | "kernel" | "wealth"} name */
  const along = (name) => ({ label: words(name), x, y: path.map((step) => step[name]) });
  const [kernel, wealth] = [along("kernel"), along("wealth")];
  /** @param {string} title @param {Child} hint @param {Chart} options */
  const drawn = (title, hint, options) => panel({ title, hint }, chart({ title, ...options }));
  const fraction = { ...AXES.plain, include: 0 };
  const policy = { label: "Fraction", x: curve.map((point) => point.spot), y: curve.map((point) => point.fraction) };
  return [
    el("h2", `Version ${number}`),
    el(
      "div.columns",
      drawn("Policy", "share of wealth held in the underlying", {
        lines: [policy],
        x: { ...AXES.plain, label: "spot", write: price },
        y: fraction,
      }),
      drawn("Policy along the history", null, { lines: [along("fraction")], x: axis, y: fraction }),
      drawn("Pricing kernel", "one over the investor's wealth", {
        lines: [kernel, wealth],
        x: axis,
        y: levelAxis([...kernel.y, ...wealth.y], figure),
      }),
    ),
    el(
      "div.columns",
      lossGroups(version.loss_curves).map(([name, lines]) =>
        drawn(`${words(name)} loss`, null, { lines, x: { ...AXES.plain, label: "point in training" }, height: 150 }),
      ),
    ),
    panel("Diagnostics", diagnostics(version.diagnostics)),
  ];
}

/**
 * A curve and its validation twin share a chart.
 * @param {Record<string, number[]>} curves @returns {[string, Line[]][]}
 */
function lossGroups(curves) {
  const groups = new Map();
  for (const [name, y] of Object.entries(curves)) {
    const group = name.replace(/_validation$/, "");
    const line = { label: group === name ? "Training" : "Validation", x: y.map((_, index) => index + 1), y };
    groups.set(group, [...(groups.get(group) ?? []), line]);
  }
  return [...groups];
}

/** @param {unknown} value @returns {boolean} */
const isPlain = (value) =>
  value === null || typeof value !== "object" || (Array.isArray(value) && value.every(isPlain));

/** @param {unknown} value @returns {string} */
function write(value) {
  if (Array.isArray(value)) return value.map(write).join("; ") || "none";
  if (typeof value === "boolean") return value ? "yes" : "no";
  return typeof value === "number" || value === null ? figure(value) : String(value);
}

/**
 * Pairs of a name and a text, with the names of nested values joined.
 * @param {unknown} value @param {string[]} names @returns {[string, string][]}
 */
function flatten(value, names = []) {
  if (isPlain(value)) return [[words(names.join(" ")), write(value)]];
  return Object.entries(Object(value)).flatMap(([name, each]) => flatten(each, [...names, name]));
}

/**
 * Each method reports its own, so whatever comes is shown: plain values first, then each group or list of records.
 * @param {Values} found
 */
function diagnostics(found) {
  const entries = Object.entries(found);
  const plain = entries.filter(([, value]) => isPlain(value));
  /** @param {[string, unknown]} pair */
  const section = ([name, value]) => [
    el("h3", words(name)),
    Array.isArray(value) ? records(words(name), value) : facts(flatten(value)),
  ];
  return [
    plain.length > 0 && facts(flatten(Object.fromEntries(plain))),
    entries.filter(([, value]) => !isPlain(value)).map(section),
  ];
}

/** @param {string} label @param {unknown[]} values */
function records(label, values) {
  const rows = values.map((value) => new Map(flatten(value)));
  const names = [...new Set(rows.flatMap((row) => [...row.keys()]))];
  /** @type {Column<Map<string, string>>[]} */
  const columns = names.map((name) => [name, (row) => row.get(name)]);
  return table(label, columns, rows);
}
