// The option chain: calls, strikes and puts, one block for each maturity.

import { address, amend } from "../address.js";
import { swatch } from "../chart.js";
import { byMaturity, drawable } from "../curves.js";
import { el, fill, panel, scroller } from "../dom.js";
import { column, exact, figure, fixed, interval, money, percent } from "../format.js";
import { select } from "../forms.js";

/**
 * @typedef {api.Quote["type"]} Side
 * @typedef {Record<Side, api.Quote>} Pair
 * @typedef {Maybe<string | false>} Class
 * @typedef {{name: string, write: (row: api.Quote) => string, side?: Side, classes: Class[]}} ChainColumn
 */

/** @type {[string, string][]} */
const GREEKS = [
  ["", "Model Greeks"],
  ["bs", "Black-Scholes"],
];
const FIGURES = ["price", "interval", "delta", "gamma", "theta", "vega"];

const FOOTNOTE =
  "Prices are about the cost of replication, learned from this history alone: they hold no risk premium, spread or " +
  "coming events. Intervals cover the error from a finite history. Theta is per calendar day, and vega per " +
  "volatility point. Model delta and gamma include volatility's response to the move, unless the state is held.";

/** @param {api.Chain} chain */
const allowsArbitrage = ({ warnings }) =>
  warnings.some(({ code }) => ["outside_bounds", "parity_broken"].includes(code));

/** @param {api.Chain} chain @param {Child} download */
export function chainPanel(chain, download) {
  const table = el("table.chain", { class: chain.spot < 0.1 && "long" });
  /** @param {string} name @param {string} label @param {(string | [string, string])[]} options */
  const choice = (name, label, options) => {
    const known = options.find((option) => [option].flat()[0] === address()[name]);
    const node = select(name, options, known && address()[name]);
    node.setAttribute("aria-label", label);
    node.addEventListener("change", () => {
      amend({ [name]: node.value });
      draw();
    });
    return node;
  };
  const greeks = choice("greeks", "Greeks", GREEKS);
  // A phone has room for one figure on each side.
  const shown = choice("figure", "Figure to show", FIGURES);
  shown.classList.add("narrow");
  const draw = () => fill(table, contents(chain, greeks.value === "bs", shown.selectedIndex));
  draw();

  const scroll = scroller("Option chain", table);
  // A table that fits needs no scrolling box, and its header can then stick to the window.
  new ResizeObserver(() => scroll.classList.toggle("fits", table.offsetWidth <= scroll.clientWidth)).observe(scroll);
  const notes = [...new Set(chain.quotes.map((row) => row.implied_vol_note).filter(Boolean))];
  const node = panel(
    {
      title: "Chain",
      hint: `shaded: in the money${allowsArbitrage(chain) ? "; red: not to be traded on" : ""}`,
      actions: [shown, greeks, download],
    },
    notes.length > 0 && el("p.note", `Why a volatility is missing: ${notes.join(" ")}`),
    scroll,
    el("p.note", FOOTNOTE),
  );
  node.classList.add("chain-first");
  return node;
}

/**
 * @param {api.Chain} chain @param {boolean} black @param {number} shown @returns {ChainColumn[]}
 */
function columnsOf({ quotes, spot }, black, shown) {
  const [amount, vega] = [money(spot), FIGURES[shown] === "vega"];
  /** @param {"gamma" | "bs_gamma" | "theta" | "vega"} name @param {number} [digits] @returns {ChainColumn["write"]} */
  const greek = (name, digits) => {
    const write = column(
      quotes.map((row) => row[name]),
      digits,
    );
    return (row) => write(row[name]);
  };
  /** @type {[string, ChainColumn["write"], string?][]} */
  const figures = [
    ["Price", (row) => amount(row.price), "strong"],
    ["90% interval", (row) => interval(row.price_interval, amount), "muted"],
    [black ? "BS delta" : "Delta", (row) => fixed(row[black ? "bs_delta" : "delta"], 3)],
    [black ? "BS gamma" : "Gamma", greek(black ? "bs_gamma" : "gamma")],
    ["Theta", greek("theta", 3)],
  ];
  /** @param {Side} side */
  const of = (side) =>
    figures.map(([name, write, kind], index) => ({
      name,
      write,
      side,
      classes: [kind, index !== (vega ? 0 : shown) && "roomy"],
    }));
  const strike = exact(
    quotes.map((row) => row.strike),
    8,
  );
  /** @type {ChainColumn[]} */
  const middle = [
    { name: "Strike", write: (row) => strike(row.strike), classes: ["strong", "edge"] },
    { name: "Vol", write: (row) => percent(row.implied_vol), classes: ["strong", vega && "roomy"] },
    {
      name: "90% interval",
      write: (row) => interval(row.implied_vol_interval, (vol) => fixed(100 * vol, 1)),
      classes: ["muted", "roomy"],
    },
    { name: "Vega", write: greek("vega"), classes: [!vega && "roomy"] },
  ];
  const puts = of("put");
  puts[0].classes.push("edge");
  return [...of("call").reverse(), ...middle, ...puts];
}

/** @param {api.Chain} chain @param {boolean} black @param {number} shown */
function contents(chain, black, shown) {
  const columns = columnsOf(chain, black, shown);
  /** @param {...(Class | Class[])} names */
  const classes = (...names) => names.flat().filter(Boolean).join(" ");
  /** @param {Side | undefined} side @param {Child} name @param {string} [kind] */
  const over = (side, name, kind) =>
    el("th.side", { colspan: columns.filter((each) => each.side === side).length, class: kind }, name);
  /** @param {ChainColumn} column */
  const heading = ({ name, side, classes: own }) =>
    el(
      "th",
      { scope: "col", class: classes(own) },
      side && el("span.narrow", side === "call" ? "Call " : "Put "),
      name,
    );
  const head = el(
    "thead",
    el("tr.roomy", over("call", "Calls"), over(undefined, null, "edge"), over("put", "Puts", "edge")),
    el("tr", columns.map(heading)),
  );

  /** @param {api.Quote} row */
  const unsound = (row) => allowsArbitrage(chain) && row.steps > 0 && row.implied_vol == null;
  /** @param {Pair} pair @param {number} number @param {Pair[]} pairs */
  const line = (pair, number, pairs) => {
    const { strike, forward } = pair.call;
    const inMoney = { call: strike < forward, put: strike > forward };
    const outOfMoney = inMoney.call ? pair.put : pair.call;
    /** @param {ChainColumn} column */
    const cell = ({ write, side, classes: own }) =>
      el(
        "td",
        {
          class: classes(own, side && inMoney[side] && "money", side && unsound(pair[side]) && "bad"),
          title: (side ? pair[side] : outOfMoney).implied_vol_note,
        },
        write(side ? pair[side] : outOfMoney),
      );
    return el(
      "tr",
      { class: !inMoney.call && pairs[number - 1]?.call.strike < forward && "forward" },
      columns.map(cell),
    );
  };
  const groups = byMaturity(chain.quotes);
  const drawn = drawable(groups);
  /** @param {api.Quote[]} rows */
  const block = (rows) => {
    const label = expiry(rows[0], drawn.indexOf(rows), money(chain.spot));
    return el(
      "tbody",
      el("tr.expiry", el("th", { colspan: columns.length, scope: "rowgroup" }, label)),
      paired(rows).map(line),
    );
  };
  return [head, groups.map(block)];
}

/** @param {api.Quote} row @param {number} colour @param {Write} amount */
function expiry(row, colour, amount) {
  const about = [
    row.expiry,
    `${figure(row.steps, 3)} step${row.steps === 1 ? "" : "s"}`,
    `forward ${amount(row.forward)}`,
  ]
    .filter(Boolean)
    .join(" · ");
  return el("div.row", el("span.strong", colour >= 0 && swatch(colour), row.maturity), el("span.muted", about));
}

/** @param {api.Quote[]} rows @returns {Pair[]} */
function paired(rows) {
  const pairs = new Map();
  for (const row of rows) pairs.set(row.strike, { ...pairs.get(row.strike), [row.type]: row });
  return [...pairs.values()].sort((one, other) => one.call.strike - other.call.strike);
}
