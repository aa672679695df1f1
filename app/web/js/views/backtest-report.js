// A backtest's report: the verdict, the sales through time, and the scores.

import { address, amend } from "../address.js";
import { AXES, chart } from "../chart.js";
import { el, facts, fill, message, panel, table } from "../dom.js";
import { fixed, MISSING, moment, percent, tidy, words } from "../format.js";
import { select } from "../forms.js";
import { timeline } from "../price-chart.js";
import { warningList } from "../warnings.js";

/** @typedef {api.Score & {name: string}} Row */

/** @type {Record<string, string>} */
const TONES = { better: "good", worse: "bad", inconclusive: "warn" };

const UNITS =
  "Amounts are in volatility points: money over the vega at the money. Bias is the premium less the cost of " +
  "replication, and error its root mean square. Risk is the deviation of the hedged profit. A ratio is ours over " +
  "Black-Scholes (BS), so below 1 is better; it is coloured where its whole 90% interval, in brackets, is on one side.";

const TWO_WAY =
  "The real cost should fall below the quoted cost interval 5% of the time, and above it 5%. Selling and buying show " +
  "a trade's mean profit in volatility points, hedged at the sale's implied volatility and after trading costs, with " +
  "its 90% interval and the share of trades that lost. A bid of zero is no purchase.";

/** @type {Write} */
const points = (value) => fixed(value == null ? null : 100 * value, 2);

/** @param {(row: Row) => number[] | null | undefined} read @param {(end: number) => string} write @returns {Column<Row>} */
const bracket = (read, write) => [
  "",
  (row) => (read(row) ? `[${read(row)?.map(write).join(", ")}]` : MISSING),
  "muted bracket",
];

/** @param {api.Verdict} verdict */
export const outcomeTag = ({ outcome }) => el("span.tag", { class: TONES[outcome] }, words(outcome));

/** @param {api.Backtest} report @param {number} newestRevision */
export function reportPanels(report, newestRevision) {
  const { verdict, period, overall, revision } = report;
  const summary = facts([
    ["First sale", period.first],
    ["Last expiry", period.last],
    ["Options sold", fixed(overall.options, 0)],
    ["Separate windows", fixed(overall.windows, 1)],
    ["Trainings", report.trainings.length],
    ["Run", moment(report.created_at)],
  ]);
  return [
    revision !== newestRevision &&
      message(
        "warn",
        "Older history",
        `This backtest ran on revision ${revision}, and the history is now at revision ${newestRevision}.`,
      ),
    warningList(report.warnings),
    panel({ title: `Backtest ${report.id}`, hint: outcomeTag(verdict) }, el("p.verdict", verdict.text), summary),
    salesPanels(report),
    scoresPanel(report),
    overall.two_way && twoWayPanel(report),
  ];
}

/** @param {api.Backtest} backtest */
function salesPanels({ series }) {
  const maturities = series.map((sales) => sales.maturity);
  const chosen = select(
    "maturity",
    maturities,
    maturities.find((maturity) => maturity === address().maturity),
  );
  const [premiums, profits, hint] = [el("div"), el("div"), el("span")];
  const draw = () => {
    const { points, maturity } = series[chosen.selectedIndex];
    const { x, axis } = timeline(points);
    /** @param {string} label @param {Exclude<keyof api.Sale, "date">} name @param {number} colour */
    const line = (label, name, colour) => ({ label, colour, x, y: points.map((point) => point[name]) });
    /** @param {string} title @param {Line[]} lines @param {Axis} y */
    const drawn = (title, lines, y) => chart({ title, lines, x: axis, y, height: 230 });
    fill(hint, `${maturity} sales, summed, over one sale's notional; flat is fair`);
    fill(
      premiums,
      drawn(
        "Premium and cost",
        [
          { ...line("Cost of replication", "cost", 5), faint: true },
          line("Black-Scholes", "bs_premium", 2),
          line("kernelquote", "premium", 0),
        ],
        AXES.percent,
      ),
    );
    fill(
      profits,
      drawn("Hedged profit", [line("Black-Scholes", "bs_total_pnl", 2), line("kernelquote", "total_pnl", 0)], {
        ...AXES.percent,
        include: 0,
      }),
    );
  };
  chosen.setAttribute("aria-label", "Maturity in the charts");
  chosen.addEventListener("change", () => {
    amend({ maturity: chosen.value });
    draw();
  });
  draw();
  return el(
    "div.columns",
    panel({ title: "Premium and cost", hint: "near the money, as volatility", actions: chosen }, premiums),
    panel({ title: "Seller's hedged profit", hint }, profits),
  );
}

/** @param {api.Backtest} backtest @returns {Row[]} */
function scoreRows({ overall, by_maturity: byMaturity, by_moneyness: byMoneyness }) {
  /** @param {api.MoneynessScore} score */
  const strike = ({ distance, type }) =>
    distance ? `${words(type)}s ${Math.abs(distance)} sd ${distance < 0 ? "below" : "above"}` : "At the forward";
  return [
    { name: "All", ...overall },
    ...byMaturity.map((score) => ({ name: `${score.maturity} maturity`, ...score })),
    ...byMoneyness.map((score) => ({ name: strike(score), ...score })),
  ];
}

/** @param {api.Backtest} backtest */
function scoresPanel(backtest) {
  /** @param {string} label @param {Exclude<keyof api.Figures, `${string}_interval`>} name @returns {Column<Row>[]} */
  const both = (label, name) => [
    [label, (row) => points(row.model[name]), "edge"],
    ["BS", (row) => points(row.black_scholes[name]), "muted"],
  ];
  /** @param {"error_ratio" | "risk_ratio"} name @returns {Column<Row>[]} */
  const ratio = (name) => {
    /** @param {Row} row */
    const pair = (row) => row[`${name}_interval`];
    /** @param {Row} row */
    const tone = (row) => (pair(row)?.every((end) => end < 1) ? "good" : pair(row)?.every((end) => end > 1) && "bad");
    return [
      ["Ratio", (row) => el("span.strong", { class: tone(row) }, fixed(row[name], 2))],
      bracket(pair, (end) => fixed(end, 2)),
    ];
  };
  const [bias, bsBias] = both("Bias", "bias");
  /** @type {Column<Row>[]} */
  const columns = [
    ["Options", (row) => row.name, "text"],
    ["Cost", (row) => points(row.cost)],
    bias,
    bracket((row) => row.model.bias_interval, points),
    bsBias,
    ...both("Error", "error"),
    ...ratio("error_ratio"),
    ...both("Profit", "pnl_mean"),
    ...both("Worst 5%", "pnl_worst"),
    ...both("Risk", "pnl_deviation"),
    ...ratio("risk_ratio"),
  ];
  return panel(
    { title: "Scores", hint: "by maturity and by strike" },
    table("Scores", columns, scoreRows(backtest)),
    el("p.note", UNITS),
  );
}

/** @param {api.Backtest} backtest */
function twoWayPanel(backtest) {
  const { sharpe, trading_cost: tradingCost } = backtest.settings;
  /** @param {string} label @param {"seller" | "buyer"} name @returns {Column<Row>[]} */
  const side = (label, name) => [
    [label, (row) => points(row.two_way?.[name].pnl_mean), "edge"],
    bracket((row) => row.two_way?.[name].pnl_mean_interval, points),
    ["Lost", (row) => percent(row.two_way?.[name].loss_share, 0)],
    ["Trades", (row) => fixed(row.two_way?.[name].trades, 0), "muted"],
  ];
  /** @type {Column<Row>[]} */
  const columns = [
    ["Options", (row) => row.name, "text"],
    ["Cost below", (row) => percent(row.two_way?.share_below, 0)],
    ["Cost above", (row) => percent(row.two_way?.share_above, 0)],
    ["Half-spread", (row) => points(row.two_way?.half_spread), "edge"],
    ...side("Selling at the ask", "seller"),
    ...side("Buying at the bid", "buyer"),
  ];
  const hint = `Sharpe ratio ${sharpe}, trading cost ${tidy(100 * (tradingCost ?? 0))}%`;
  return panel(
    { title: "Bid and ask", hint },
    table("Bid and ask", columns, scoreRows(backtest)),
    el("p.note", TWO_WAY),
  );
}
