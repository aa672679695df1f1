// The chain and its curves, all from one valuation.

import { address, amend } from "../address.js";
import { aheadKey, aheadMarks } from "../ahead.js";
import { quote, saveQuotes } from "../api.js";
import { AXES, chart } from "../chart.js";
import { density, isCostly, isSimulated, quoteCurves, smile, volatilityLine } from "../curves.js";
import { button, el, panel } from "../dom.js";
import { fixed, price } from "../format.js";
import { entered, field, liveForm, text } from "../forms.js";
import { marketFields } from "../market.js";
import { quoteWarnings } from "../quote-warnings.js";
import { actions, Slot } from "../slot.js";
import { stamp } from "../stamp.js";
import { chainPanel } from "./chain.js";

export const STRIKES = { ...AXES.plain, label: "strike", write: price };

/** @param {Context} context */
export function quotesTab(context) {
  const { symbol } = context.underlying;
  const slot = new Slot(context.closed);
  const market = marketFields(context, load);
  const maturity = text("maturity", address().maturity, { placeholder: "1m,3m,6m,1y" });
  const strike = text("strike", address().strike, { placeholder: "Around the forward" });
  const controls = liveForm(
    "bar",
    { edited: () => slot.outdate(), settled: load },
    market.nodes,
    field("Maturities", maturity, {
      wide: true,
      title:
        "Tenors (30d, 2w, 3m, 5y), dates or steps (21bd), with commas between. The Models tab shows how far each version reaches.",
    }),
    field("Strikes", strike, { wide: true, title: "Prices, or shares of spot such as 105%, with commas between." }),
    market.extras,
  );

  function load() {
    slot.load(async (task) => {
      const grid = { maturity: entered(maturity), strike: entered(strike) };
      const terms = { ...market.read(), ...grid };
      amend(grid);
      const chain = await quote(symbol, terms, task);
      const curves = await quoteCurves(chain, task);
      market.answered(chain);
      const { node, run } = actions();
      const download = run(() => saveQuotes(symbol, terms, chain, `${symbol}-quotes.csv`));
      return [
        el(
          "div.chain-first.stack",
          stamp(chain, context.underlying),
          quoteWarnings(context, chain, ...curves.answers),
          node,
        ),
        curvePanels(chain, curves),
        chainPanel(chain, button("Download CSV", download)),
      ];
    });
  }

  return {
    nodes: [controls, slot.node],
    load() {
      market.listVersions();
      load();
    },
  };
}

/** @param {api.Chain} chain @param {{groups: api.Quote[][], terms: api.Quote[], farthest: api.Chain}} options */
function curvePanels(chain, { groups, terms, farthest }) {
  const sparse = isCostly(chain);
  const marks = [{ x: chain.spot, label: "spot" }];
  /** @param {(rows: api.Quote[]) => Omit<Line, "label">} line */
  const named = (line) => groups.map((rows, colour) => ({ label: rows[0].maturity, colour, ...line(rows) }));
  const smiles = named((rows) => smile(rows, sparse));
  const [low, high] = [
    Math.min(...smiles.map(({ x }) => x[0] ?? Infinity)),
    Math.max(...smiles.map(({ x }) => x.at(-1) ?? 0)),
  ];
  const densities = named((rows) => ({ ...within(density(rows, chain.spot), low, high), points: sparse }));
  const term = {
    label: sparse ? "Nearest the forward" : "Struck at spot",
    points: true,
    ...volatilityLine(terms, "years"),
  };
  const expiries = new Map(terms.map((row) => [row.years, row.expiry]));
  /** @param {number} value */
  const write = (value) => [fixed(value, 2), expiries.get(value)].filter(Boolean).join(" · ");
  /** @type {Axis} */
  const years = { ...AXES.plain, label: "years to expiry", write };
  /**
   * @param {string} title @param {string} hint @param {api.Quote[]} rows @param {Chart} drawing @param {Child} [key]
   */
  const drawn = (title, hint, rows, drawing, key) =>
    panel(
      { title, hint: isSimulated(rows) ? `${hint}, simulated` : hint },
      chart({ title, y: AXES.percent, ...drawing }),
      key,
    );
  const bands = sparse ? "implied volatility" : "implied volatility, 90% bands";
  const [dense, prices] = [groups.flat(), { ...STRIKES, label: "price at expiry" }];
  return el(
    "div.columns",
    drawn("Smiles", bands, dense, { lines: smiles, x: STRIKES, marks }),
    drawn("Term structure", bands, terms, { lines: [term], x: years, marks: aheadMarks(farthest) }, aheadKey(farthest)),
    drawn("Risk-neutral density", "probability per 1% of spot", dense, { lines: densities, x: prices, marks }),
  );
}

/** @param {{x: number[], y: number[]}} options @param {number} low @param {number} high */
function within({ x, y }, low, high) {
  /** @param {number} _ @param {number} index */
  const kept = (_, index) => x[index] >= low && x[index] <= high;
  return { x: x.filter(kept), y: y.filter(kept) };
}
