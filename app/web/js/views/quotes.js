// The chain and its curves, all from one valuation.

import { address, amend } from "../address.js";
import { quote, saveQuotes } from "../api.js";
import { AXES, chart } from "../chart.js";
import { density, isCostly, quoteCurves, smile, volatilityLine } from "../curves.js";
import { button, el, panel } from "../dom.js";
import { fixed, price } from "../format.js";
import { entered, field, liveForm, text } from "../forms.js";
import { marketFields, stamp } from "../market.js";
import { actions, Slot } from "../slot.js";
import { quoteWarnings } from "../warnings.js";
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
        el("div.chain-first.stack", stamp(chain), quoteWarnings(chain, ...curves.answers), node),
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

/** @param {api.Chain} chain @param {{groups: api.Quote[][], terms: api.Quote[]}} options */
function curvePanels(chain, { groups, terms }) {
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
  /** @type {Axis} */
  const years = { ...AXES.plain, label: "years to expiry", write: (value) => fixed(value, 2) };
  /**
   * @param {string} title @param {string} hint @param {Line[]} lines @param {Axis} x @param {{marks: Mark[]}} [more]
   */
  const drawn = (title, hint, lines, x, more) =>
    panel({ title, hint }, chart({ title, lines, x, y: AXES.percent, ...more }));
  const bands = sparse ? "implied volatility" : "implied volatility, 90% bands";
  return el(
    "div.columns",
    drawn("Smiles", bands, smiles, STRIKES, { marks }),
    drawn("Term structure", bands, [term], years),
    drawn(
      "Risk-neutral density",
      "probability per 1% of spot",
      densities,
      { ...STRIKES, label: "price at expiry" },
      { marks },
    ),
  );
}

/** @param {{x: number[], y: number[]}} options @param {number} low @param {number} high */
function within({ x, y }, low, high) {
  /** @param {number} _ @param {number} index */
  const kept = (_, index) => x[index] >= low && x[index] <= high;
  return { x: x.filter(kept), y: y.filter(kept) };
}
