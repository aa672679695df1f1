// The option chain: calls, strikes and puts, one block for each maturity.

import { address, amend } from "../address.js";
import { swatch } from "../chart.js";
import { byMaturity, drawable, isSimulated } from "../curves.js";
import { el, fill, panel, scroller } from "../dom.js";
import { column, exact, figure, fixed, interval, money, percent } from "../format.js";
import { select } from "../forms.js";
import { greekName, SETS } from "../greeks.js";
import { TWO_INTERVALS } from "../two-way.js";

/**
 * @import { Figure, GreekSet } from "../greeks.js"
 * @typedef {api.Quote["type"]} Side
 * @typedef {Record<Side, api.Quote>} Pair
 * @typedef {Maybe<string | false>} Class
 * @typedef {{name: string, write: (row: api.Quote) => string, side?: Side, classes: Class[]}} ChainColumn
 */

/** @type {Record<string, GreekSet>} */
const GREEKS = {
  ...SETS,
  bs: {
    title: "Black-Scholes",
    use: "For comparing with another system: Black-Scholes delta and gamma at each strike's implied volatility.",
    names: ["bs_delta", "bs_gamma", "theta", "vega"],
  },
};
/** Only for a two-way chain, where it comes first and holds both intervals. @type {GreekSet} */
const HEDGING = { title: "Hedged cost", use: TWO_INTERVALS, names: ["bid_vol", "ask_vol"] };
/** A call and its put have these in common, so they stand beside the strike. */
const SHARED = ["vega", "vol_decay", "bid_vol", "ask_vol"];

const FOOTNOTE =
  "Prices are about the cost of replication, learned from this history alone: they hold no risk premium, no spread " +
  "and no event that is not listed. Intervals cover the error from a finite history. Theta is per calendar day, and " +
  "vega per volatility point.";
const TWO_WAY_FOOTNOTE =
  "Prices are about the cost of replication, learned from this history alone, and hold no event that is not listed. " +
  "The bid and the ask add a charge for the risk that hedging leaves, and the cost of trading the hedge. They do " +
  "not charge for the error from a finite history, which the price interval covers. Volatilities are those of the side " +
  "that is out of the money. Theta is per calendar day, and vega per volatility point.";

/** @param {api.Chain} chain */
const allowsArbitrage = ({ warnings }) =>
  warnings.some(({ code }) => ["outside_bounds", "parity_broken"].includes(code));

/** @param {api.Chain} chain @param {Child} download */
export function chainPanel(chain, download) {
  const table = el("table.chain", { class: chain.spot < 0.1 && "long" });
  const [use, asked] = [el("p.note"), address()];
  /** @type {Record<string, GreekSet>} */
  const offered = chain.two_way ? { hedging: HEDGING, ...GREEKS } : GREEKS;
  const sets = Object.keys(offered);
  const greeks = select(
    "greeks",
    sets.map((name) => [name, offered[name].title.replace("Volatility", "Vol")]),
    sets.find((name) => name === asked.greeks),
  );
  // A phone has room for one figure on each side.
  const shown = el("select.narrow", { name: "figure", "aria-label": "Figure to show" });
  greeks.setAttribute("aria-label", "Greeks");
  const draw = () => {
    const set = offered[greeks.value];
    /** @type {Figure[]} */
    const names = isSimulated(chain.quotes) ? ["numerical_error", ...set.names] : set.names;
    const intervals = intervalsOf(chain, set);
    const figures = [...(chain.two_way ? ["bid_and_ask"] : []), "price", ...intervals, ...names];
    // Each set has its own delta and gamma, and the choice of one carries over.
    const kept = figures.find((name) => name.endsWith(address().figure?.replace(/^(held|bs)_/, "") ?? figures[0]));
    fill(
      shown,
      figures.map((name) => el("option", { value: name, selected: name === kept }, greekName(name))),
    );
    fill(use, set.use);
    fill(table, contents(chain, columnsOf(chain, intervals, names, shown.value)));
  };
  for (const node of [greeks, shown])
    node.addEventListener("change", () => {
      amend({ [node.name]: node.value });
      draw();
    });
  draw();

  const scroll = scroller("Option chain", table);
  // A table that fits needs no scrolling box, and its header can then stick to the window.
  new ResizeObserver(() => scroll.classList.toggle("fits", table.offsetWidth <= scroll.clientWidth)).observe(scroll);
  const notes = [...new Set(chain.quotes.map((row) => row.implied_vol_note).filter(Boolean))];
  const node = panel(
    {
      title: "Chain",
      hint: [
        chain.currency && ["in ", el("bdi", chain.currency), "; "],
        "shaded: in the money",
        allowsArbitrage(chain) && "; red: not to be traded on",
      ],
      actions: [shown, greeks, download],
    },
    use,
    notes.length > 0 && el("p.note", `Why a volatility is missing: ${notes.join(" ")}`),
    scroll,
    el("p.note", chain.two_way ? TWO_WAY_FOOTNOTE : FOOTNOTE),
  );
  node.classList.add("chain-first");
  return node;
}

/** Beside a set of Greeks, the bid and the ask take the interval's room. @param {api.Chain} chain @param {GreekSet} set */
function intervalsOf(chain, set) {
  if (!chain.two_way) return ["interval"];
  return set === HEDGING ? ["price_interval", "cost_interval"] : [];
}

/** @param {api.Chain} chain @param {string[]} intervals @param {Figure[]} names @param {string} shown @returns {ChainColumn[]} */
function columnsOf({ quotes, spot, two_way: twoWay }, intervals, names, shown) {
  const [amount, shared] = [money(spot), SHARED.includes(shown)];
  /** @type {(name: string) => Class} */
  const fit = (name) => name !== shown && !(shared && name === "price") && "roomy";
  /** @param {Figure} name @returns {ChainColumn} */
  const greek = (name) => {
    if (name === "bid_vol" || name === "ask_vol")
      return { name: greekName(name), write: (row) => percent(row[name]), classes: [fit(name)] };
    const digits = name === "numerical_error" ? 2 : ["theta", "vol_decay"].includes(name) ? 3 : 4;
    const write = column(
      quotes.map((row) => row[name]),
      digits,
    );
    return {
      name: name === "numerical_error" ? "Error" : greekName(name),
      write: (row) => (name.endsWith("delta") ? fixed(row[name], 3) : write(row[name])),
      classes: [fit(name)],
    };
  };
  /** @param {Side} side @returns {ChainColumn[]} */
  const bidAndAsk = (side) =>
    /** @type {const} */ (["bid", "ask"]).map((name) => ({
      side,
      name: greekName(name),
      write: (row) => amount(row[name]),
      classes: ["strong", fit("bid_and_ask")],
    }));
  /** @param {string} name @returns {ChainColumn} */
  const range = (name) => ({
    name: twoWay ? greekName(name) : "90% interval",
    write: (row) => interval(name === "cost_interval" ? row.cost_interval : row.price_interval, amount),
    classes: ["muted", fit(name)],
  });
  /** @param {Side} side @returns {ChainColumn[]} */
  const of = (side) => [
    { side, name: "Price", write: (row) => amount(row.price), classes: [!twoWay && "strong", fit("price")] },
    ...intervals.map((name) => ({ side, ...range(name) })),
    ...names.filter((name) => !SHARED.includes(name)).map((name) => ({ side, ...greek(name) })),
  ];
  const strike = exact(
    quotes.map((row) => row.strike),
    8,
  );
  /** @type {ChainColumn} */
  const volInterval = {
    name: "90% interval",
    write: (row) => interval(row.implied_vol_interval, (vol) => fixed(100 * vol, 1)),
    classes: ["muted", "roomy"],
  };
  /** @type {ChainColumn[]} */
  const middle = [
    { name: "Strike", write: (row) => strike(row.strike), classes: ["strong", "edge"] },
    {
      name: "Vol",
      write: (row) => percent(row.implied_vol),
      classes: ["strong", (shared || shown === "bid_and_ask") && "roomy"],
    },
    ...(twoWay ? [] : [volInterval]),
    ...names.filter((name) => SHARED.includes(name)).map(greek),
  ];
  const puts = [...(twoWay ? bidAndAsk("put") : []), ...of("put")];
  puts[0].classes.push("edge");
  return [...of("call").reverse(), ...(twoWay ? bidAndAsk("call") : []), ...middle, ...puts];
}

/** @param {api.Chain} chain @param {ChainColumn[]} columns */
function contents(chain, columns) {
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
