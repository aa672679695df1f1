// Running a backtest, and choosing among those already run.

import { address, amend, href } from "../address.js";
import { call, get, given, list } from "../api.js";
import { el, empty, panel, table } from "../dom.js";
import { moment, span } from "../format.js";
import { day, field, form, number, text, valuesOf } from "../forms.js";
import { actions, Slot } from "../slot.js";
import { outcomeTag, reportPanels } from "./backtest-report.js";

const ABOUT =
  "A backtest walks forward through this history. It trains on the past only, sells options at our quotes, hedges " +
  "them daily, and compares the premium with what the hedge cost, beside Black-Scholes at historical volatility.";

/** @param {Context} context */
export function backtestsTab(context) {
  const slot = new Slot(context.closed);
  const { node: refusal, run } = actions();
  const start = run(async () => {
    const values = valuesOf(controls);
    await call("POST", context.path("/backtests"), {
      json: given({ ...values, maturities: values.maturities?.toString().split(/\s*,\s*/) }),
    });
    amend({ backtest: null });
    await context.refresh();
  });
  const controls = form(
    "bar",
    start,
    field("Maturities", text("maturities", null, { placeholder: "1m,3m,6m" })),
    field("Quote from", day("start", null, "automatic"), {
      title: "The first date to quote. Earlier prices are only learned from.",
    }),
    field("Until", day("until", null, "last date")),
    field("Trainings", number("trainings", null, "automatic"), { title: "How many times to retrain along the way." }),
    el("button.primary.wide", "Run a backtest"),
  );

  /** @param {Task} task */
  async function build(task) {
    const { symbol, history } = context.underlying;
    const earlier = await list(context.path("/backtests"), task);
    if (!earlier.length) return el("div.panel", empty("Would these quotes have paid for their hedges?", ABOUT));
    const report = await get(
      context.path(`/backtests/${encodeURIComponent(address().backtest ?? earlier[0].id)}`),
      {},
      task,
    );
    return [reportPanels(report, history.revision), earlier.length > 1 && listPanel(symbol, earlier, report.id)];
  }

  return { nodes: [controls, refusal, slot.node], load: () => slot.load(build) };
}

/** @param {string} symbol @param {api.BacktestSummary[]} backtests @param {number} shown */
function listPanel(symbol, backtests, shown) {
  /** @type {Column<api.BacktestSummary>[]} */
  const columns = [
    [
      "Backtest",
      ({ id }) => el("a.strong", { href: href({ symbol, view: "backtests", backtest: id }) }, `Backtest ${id}`),
      "text",
    ],
    ["Verdict", (row) => outcomeTag(row.verdict), "text"],
    ["Period", ({ period }) => span(period.first, period.last), "text"],
    ["Revision", (row) => row.revision],
    ["Run", (row) => moment(row.created_at), "text"],
  ];
  return panel(
    "All backtests",
    table("All backtests", columns, backtests, (row) => row.id === shown),
  );
}
