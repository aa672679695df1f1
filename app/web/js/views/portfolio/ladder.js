// The change in a portfolio's value over a grid of spot moves and volatility shifts.

import { el, fill, panel, scroller } from "../../dom.js";
import { signed, tidy } from "../../format.js";
import { parseNumber } from "../../forms.js";
import { Problem } from "../../problem.js";
import { amounts, currencyName, keptSelect, leftOutTag } from "./parts.js";

/**
 * @typedef {{spots: number[], vols: number[]}} Grid In percent and in points.
 * @typedef {{value: Maybe<number>, scenarios?: Maybe<Maybe<number>[]>, trades_left_out: number}} Total
 */

export const SPOT_MOVES = "-20, -10, -5, -2, 0, 2, 5, 10, 20";
export const VOL_SHIFTS = "-2, 0, 2, 5";
const MOST_CELLS = 100;

/** @param {Scalar} typed @param {string} label */
function stepsOf(typed, label) {
  const steps = String(typed)
    .split(",")
    .map((step) => parseNumber(step.trim().replace(/\s*%$/, ""), label));
  return [...new Set(steps)].sort((one, other) => one - other);
}

/** @param {Record<string, Scalar>} typed @returns {Grid} */
export function gridOf(typed) {
  const spots = stepsOf(typed.spot_moves ?? SPOT_MOVES, "Spot moves");
  const vols = stepsOf(typed.vol_shifts ?? VOL_SHIFTS, "Vol shifts");
  if (spots.length * vols.length <= MOST_CELLS) return { spots, vols };
  const detail = `${spots.length} spot moves by ${vols.length} vol shifts is over ${MOST_CELLS} cells. Take some out.`;
  throw new Problem({ code: "ladder_too_large", detail });
}

/** Row by row. @param {Grid} grid */
export const scenariosOf = ({ spots, vols }) =>
  spots.flatMap((spot) =>
    vols.map((vol) => ({
      name: `spot ${signed(spot)}% vol ${signed(vol)}`,
      spot: tidy(spot / 100),
      vol_shift: tidy(vol / 100),
    })),
  );

/** @param {api.Portfolio} valuation @param {Grid} grid */
export function ladderPanel({ totals, underlyings }, grid) {
  if (!totals.length) return null;
  const body = el("div.ladders");
  /** @type {[string, string][]} */
  const symbols = underlyings.map(({ symbol }) => [symbol, symbol]);
  const scope = keptSelect("ladder", "Ladder of", [["", "Each currency"], ...symbols], draw);

  function draw() {
    const chosen = underlyings.find(({ symbol }) => symbol === scope.value);
    fill(
      body,
      chosen
        ? ladder([chosen.symbol, chosen.currency].filter(Boolean).join(", in "), chosen.total, grid)
        : totals.map((total) => ladder(currencyName(total.currency), total, grid)),
    );
  }

  draw();
  return panel(
    {
      title: "Ladder",
      hint: "change in value, if every spot moved by a percentage and every volatility by points",
      actions: scope,
    },
    body,
  );
}

/** @param {string} name @param {Total} total @param {Grid} grid */
function ladder(name, total, { spots, vols }) {
  const changes = Array.from({ length: spots.length * vols.length }, (_, index) => {
    const [before, after] = [total.value, total.scenarios?.[index]];
    return before == null || after == null ? null : after - before;
  });
  const write = amounts([total.value, ...changes]);
  const largest = Math.max(...changes.map((change) => Math.abs(change ?? 0)));
  /** @param {number | null} change @param {boolean} unmoved */
  const cell = (change, unmoved) => {
    if (change == null) return el("td.unknown", "unknown");
    const node = el("td", { class: change < 0 ? "loss" : "gain", "aria-current": unmoved && "true" }, write(change));
    node.style.setProperty("--share", String(Math.abs(change) / largest || 0));
    return node;
  };
  const head = el(
    "tr",
    el("th", { scope: "col" }, "Spot"),
    vols.map((vol) => el("th", { scope: "col" }, `Vol ${signed(vol)}`)),
  );
  const rows = spots.map((spot, row) =>
    el(
      "tr",
      el("th", { scope: "row" }, `${signed(spot)}%`),
      vols.map((vol, place) => cell(changes[row * vols.length + place], !spot && !vol)),
    ),
  );
  return el(
    "div",
    el("h3", el("bdi", name), leftOutTag(total)),
    scroller(`Ladder of ${name}`, el("table.ladder", el("thead", head), el("tbody", rows))),
    changes.includes(null) &&
      el("p.note", "A cell is unknown if some trade could not be valued in it. It is not zero."),
  );
}
