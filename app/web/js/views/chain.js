// The option chain: calls, strikes and puts, one block for each maturity.

import { address, amend } from "../address.js";
import { swatch } from "../chart.js";
import { byMaturity, drawable, isSimulated } from "../curves.js";
import { el, fill, panel, scroller } from "../dom.js";
import { column, exact, figure, fixed, interval, money, percent } from "../format.js";
import { select } from "../forms.js";
import { greekName, SETS } from "../greeks.js";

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
/** A call and its put have these in common, so they stand beside the strike. */
const SHARED = ["vega", "vol_decay"];

const FOOTNOTE =
  "Prices are about the cost of replication, learned from this history alone: they hold no risk premium, no spread " +
  "and no event that is not listed. Intervals cover the error from a finite history. Theta is per calendar day, and " +
  "vega per volatility point.";

/** @param {api.Chain} chain */
const allowsArbitrage = ({ warnings }) =>
  warnings.some(({ code }) => ["outside_bounds", "parity_broken"].includes(code));

/** @param {api.Chain} chain @param {Child} download */
export function chainPanel(chain, download) {
  const table = el("table.chain", { class: chain.spot < 0.1 && "long" });
  const [use, asked] = [el("p.note"), address()];
  const sets = Object.keys(GREEKS);
  const greeks = select(
    "greeks",
    sets.map((name) => [name, GREEKS[name].title.replace("Volatility", "Vol")]),
    sets.find((name) => name === asked.greeks),
  );
  // A phone has room for one figure on each side.
  const shown = el("select.narrow", { name: "figure", "aria-label": "Figure to show" });
  greeks.setAttribute("aria-label", "Greeks");
  const draw = () => {
    const set = GREEKS[greeks.value];
    /** @type {Figure[]} */
    const names = isSimulated(chain.quotes) ? ["numerical_error", ...set.names] : set.names;
    const figures = ["price", "interval", ...names];
    // Each set has its own delta and gamma, and the choice of one carries over.
    const kept = figures.find((name) => name.endsWith(address().figure?.replace(/^(held|bs)_/, "") ?? "price"));
    fill(
      shown,
      figures.map((name) => el("option", { value: name, selected: name === kept }, greekName(name))),
    );
    fill(use, set.use);
    fill(table, contents(chain, columnsOf(chain, names, shown.value)));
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
    el("p.note", FOOTNOTE),
  );
  node.classList.add("chain-first");
  return node;
}

/** @param {api.Chain} chain @param {Figure[]} names @param {string} shown @returns {ChainColumn[]} */
function columnsOf({ quotes, spot }, names, shown) {
  const [amount, shared] = [money(spot), SHARED.includes(shown)];
  /** @type {(name: string) => Class} */
  const fit = (name) => name !== shown && !(shared && name === "price") && "roomy";
  /** @param {Figure} name @returns {ChainColumn} */
  const greek = (name) => {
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
  const of = (side) => [
    { side, name: "Price", write: (row) => amount(row.price), classes: ["strong", fit("price")] },
    {
      side,
      name: "90% interval",
      write: (row) => interval(row.price_interval, amount),
      classes: ["muted", fit("interval")],
    },
    ...names.filter((name) => !SHARED.includes(name)).map((name) => ({ side, ...greek(name) })),
  ];
  const strike = exact(
    quotes.map((row) => row.strike),
    8,
  );
  /** @type {ChainColumn[]} */
  const middle = [
    { name: "Strike", write: (row) => strike(row.strike), classes: ["strong", "edge"] },
    { name: "Vol", write: (row) => percent(row.implied_vol), classes: ["strong", shared && "roomy"] },
    {
      name: "90% interval",
      write: (row) => interval(row.implied_vol_interval, (vol) => fixed(100 * vol, 1)),
      classes: ["muted", "roomy"],
    },
    ...names.filter((name) => SHARED.includes(name)).map(greek),
  ];
  const puts = of("put");
  puts[0].classes.push("edge");
  return [...of("call").reverse(), ...middle, ...puts];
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
