// Pricing one contract of any kind, with a diagram of what it pays.

import { address } from "../address.js";
import { quote, saveQuotes } from "../api.js";
import { AXES, chart } from "../chart.js";
import { button, el, empty, facts, panel } from "../dom.js";
import { figure, money, percent, price, words } from "../format.js";
import { form, liveForm } from "../forms.js";
import { greekName, SETS } from "../greeks.js";
import { marketFields } from "../market.js";
import { hintsOf, levelsOf } from "../payoff-kinds.js";
import { quoteWarnings } from "../quote-warnings.js";
import { actions, Slot } from "../slot.js";
import { stamp } from "../stamp.js";
import { ONE_WAY } from "../two-way.js";
import { contractForm } from "./contract-form.js";
import { hedgedCostPanel } from "./hedged-cost.js";
import { togetherPanel, withKept } from "./together.js";

const DIAGRAM_POINTS = 200;
const UNMARKED = { vol: null, vol_shift: null, engine: null, paths: null, ...ONE_WAY };

/** @param {Context} context */
export function payoffsTab(context) {
  const { symbol } = context.underlying;
  const slot = new Slot(context.closed);
  const market = marketFields(context, load);
  const contract = contractForm();
  // Pricing may train a network, so it waits until it is asked for.
  let wanted = Boolean(address().kind);
  /** @param {string} [note] */
  const outdate = (note) => wanted && slot.outdate(note);

  function load() {
    slot.load(async (task) => {
      const valuation = market.read();
      // An expired vanilla needs no network, and tells the spot that shares of spot refer to.
      const today = await quote(symbol, { ...valuation, ...UNMARKED, maturity: 0, strike: "100%", type: "call" }, task);
      market.answered(today);
      if (!wanted)
        return el(
          "div.panel",
          empty(
            "Describe a contract, then press Price",
            "Write levels as prices, or as shares of spot such as 105%. A payoff that depends on the path may train a network first.",
          ),
        );
      const asked = contract.read(today.spot);
      const terms = { ...valuation, contracts: valuation.two_way ? withKept(asked) : [asked] };
      const answer = await quote(symbol, terms, task);
      market.answered(answer);
      const { node, run } = actions();
      const download = run(() => saveQuotes(symbol, terms, answer, `${symbol}-${asked.payoff.kind}.csv`));
      return [
        stamp(answer, context.underlying),
        quoteWarnings(context, answer),
        node,
        pricePanel(asked.payoff, answer, button("Download CSV", download)),
        answer.two_way
          ? [
              hedgedCostPanel(answer.quotes[0], amountsOf(asked.payoff, answer.spot)),
              togetherPanel(terms.contracts, answer, load),
            ]
          : null,
        diagram(asked.payoff, answer),
      ];
    });
  }

  const submit = () => {
    wanted = true;
    load();
  };
  const terms = form("stack", submit, contract.node);
  terms.addEventListener("input", () => outdate("Out of date. Press Price to update."));
  return {
    nodes: [
      liveForm("bar", { edited: outdate, settled: load }, market.nodes, market.extras),
      el("div.split", panel("Contract", terms), slot.node),
    ],
    load() {
      market.listVersions();
      load();
    },
  };
}

/**
 * Not every kind's amounts are in the underlying's units, and those of a kind with no hints may be in any.
 * @param {Payoff} payoff @param {number} spot @returns {Write}
 */
function amountsOf(payoff, spot) {
  const { unit, lines } = hintsOf(payoff.kind);
  return lines ? money(unit?.(payoff) ?? spot) : (value) => figure(value, 6);
}

/** @param {Payoff} payoff @param {api.Sheet} answer @param {Child} download */
function pricePanel(payoff, { quotes: [row, ...kept], total, spot, currency, two_way: twoWay }, download) {
  const amount = amountsOf(payoff, spot);
  /** @type {(name: string, value: unknown, write: Write) => [string, Child]} */
  const fact = (name, value, write) => [name, typeof value === "number" ? write(value) : null];
  /** @param {api.ContractQuote | api.Total} values @param {(keyof api.Total)[]} names */
  const greeks = (values, names) => names.map((name) => fact(greekName(name), values[name], figure));
  const sets = Object.values(SETS);
  const unit = hintsOf(payoff.kind).perNotional
    ? "per unit of notional"
    : [currency && [el("bdi", currency), " "], "per contract"];
  return panel(
    { title: `${words(payoff.kind)} price`, hint: unit, actions: download },
    el(
      "p.headline",
      el("output", { "aria-label": "Price" }, amount(row.price)),
      row.price_interval &&
        el("span.muted", `90% ${twoWay ? "price " : ""}interval ${row.price_interval.map(amount).join(" to ")}`),
    ),
    twoWay ? sides(row, amount) : null,
    facts([
      ["Status", row.start && words(row.status)],
      fact("Implied volatility", row.implied_vol, percent),
      fact("Numerical error", row.numerical_error, (error) => figure(error, 2)),
      fact("Fair coupon", row.fair_coupon, percent),
      ...Object.entries(row)
        .filter(([name]) => name.endsWith("_probability"))
        .map(([name, chance]) => fact(words(name.replace("knock_", "knock-")), chance, (value) => percent(value, 1))),
      ["Expiry", row.expiry],
      ["Steps", figure(row.steps, 3)],
      ["Forward", money(spot)(row.forward)],
    ]),
    sets.map(({ title, use, names }) => [el("h3", title, " ", el("span.muted", use)), facts(greeks(row, names))]),
    (row.quantity !== 1 || kept.length > 0) && [
      el("h3", kept.length ? `The ${kept.length + 1} positions together` : `Position of ${figure(row.quantity, 6)}`),
      facts([
        ["Value", money(total.price)(total.price)],
        fact("Bid", total.bid, money(total.price)),
        fact("Ask", total.ask, money(total.price)),
        ...greeks(total, [...new Set(sets.flatMap(({ names }) => names))]),
      ]),
    ],
  );
}

/** A side that has no volatility or no coupon shows a dash. @param {api.ContractQuote} row @param {Write} amount */
function sides(row, amount) {
  const others = /** @type {const} */ (["bid_vol", "ask_vol", "bid_coupon", "ask_coupon"]).filter(
    (name) => name in row,
  );
  /** @type {(name: string, value: string) => [string, Child]} */
  const named = (name, value) => [words(name), value];
  const node = facts([
    named("bid", amount(row.bid)),
    named("ask", amount(row.ask)),
    ...others.map((name) => named(name, percent(row[name]))),
  ]);
  node.classList.add("sides");
  return node;
}

/** @param {Payoff} payoff @param {api.Sheet} answer */
function diagram(payoff, { quotes: [row], spot }) {
  const kind = hintsOf(payoff.kind);
  if (!kind.lines) return null;
  const levels = levelsOf(payoff);
  const prices = [spot, ...levels.map(({ level }) => level)];
  const margin = Math.max(0.1 * spot, 0.25 * (Math.max(...prices) - Math.min(...prices)));
  const [low, high] = [Math.max(Math.min(...prices) - margin, 0), Math.max(...prices) + margin];
  const even = Array.from({ length: DIAGRAM_POINTS + 1 }, (_, index) => low + ((high - low) * index) / DIAGRAM_POINTS);
  // A point just either side of each level keeps jumps upright.
  const x = [...new Set([...even, ...prices.flatMap((level) => [level * (1 - 1e-9), level * (1 + 1e-9)])])].sort(
    (one, other) => one - other,
  );
  const life =
    row.start && row.expiry ? (Date.parse(row.expiry) - Date.parse(row.start)) / (365 * 86_400_000) : row.years;
  /** @type {Line[]} */
  const lines = Object.entries(kind.lines(payoff, { spot, life })).map(([label, pays], index) => ({
    label,
    colour: 2 * index,
    dash: index > 0,
    x,
    y: x.map(pays),
  }));
  lines.push({ label: "Price today", colour: 5, faint: true, x, y: x.map(() => row.price) });
  const marks = [
    { x: spot, label: "spot" },
    ...levels.flatMap(({ name, level }) => (name ? { x: level, label: name.replace("_", "-") } : [])),
  ];
  const along = { ...AXES.plain, label: kind.along ?? "price at expiry", write: price };
  return panel(
    "Payoff diagram",
    chart({
      title: "Payoff diagram",
      lines,
      marks,
      x: along,
      y: { ...AXES.plain, write: amountsOf(payoff, spot), include: 0 },
      height: 300,
    }),
  );
}
