// An underlying's prices, the faults found in them with their cures, and its settings.

import { go } from "../address.js";
import { call, get, list, save } from "../api.js";
import { barFacts } from "../bar-facts.js";
import { ask, button, el, facts, panel, table } from "../dom.js";
import { chooseFile } from "../files.js";
import { figure, fixed, MISSING, moment, price, span } from "../format.js";
import { entered, field, form, number, percentage, text, valuesOf } from "../forms.js";
import { priceChart } from "../price-chart.js";
import { settingsFields } from "../settings-fields.js";
import { refreshSidebar } from "../sidebar.js";
import { actions, Slot } from "../slot.js";
import { reviewButton, saveSettings } from "../stored-tables.js";
import { chargeFields } from "../two-way.js";
import { faultsOf, warningList } from "../warnings.js";
import { tablesPanel } from "./market-tables.js";

/**
 * @typedef {keyof typeof LISTS} List
 * @typedef {(change: (stored: api.Underlying) => object) => EventListener} Patch
 * @typedef {(name: List, entries: () => unknown[]) => EventListener} Add
 */

const LISTS = {
  splits: "Split",
  excluded_dates: "Excluded",
  confirmed_dates: "Confirmed as real",
};

/** @param {Context} context */
export function historyTab(context) {
  const slot = new Slot(context.closed);
  const { node: refusal, run } = actions();

  /** A list replaces the stored one, so `change` is given the underlying as it is this moment. @type {Patch} */
  const patch = (change) => run(async () => saveSettings(context, change(await get(context.path()))));
  /** @type {Add} */
  const add = (name, entries) => patch((stored) => ({ [name]: [...stored[name], ...entries()] }));

  const download = run(async () =>
    save(
      await call("GET", context.path("/history"), { query: { format: "csv" } }),
      `${context.underlying.symbol}-history.csv`,
    ),
  );
  const remove = run(async () => {
    const loss = el(
      "p",
      "Every revision, version and backtest goes with it, and its old quotes can no longer be reproduced.",
    );
    if (!(await ask(`Delete ${context.underlying.symbol}?`, loss, "Delete for good"))) return;
    await call("DELETE", context.path());
    await refreshSidebar();
    go({});
  });

  /** @param {Task} task */
  async function build(task) {
    const { underlying } = context;
    const { history, warnings } = underlying;
    const [{ prices }, revisions] = await Promise.all([
      get(context.path("/history"), { revision: history.revision }, task),
      list(context.path("/history/revisions"), task),
    ]);
    const summary = facts([
      ["Prices", fixed(history.rows, 0)],
      ["First date", history.first.date],
      ["Last date", history.last.date],
      ["Last close", price(prices[prices.length - 1].close)],
      ["Steps a year", fixed(history.steps_per_year, 1)],
      ...barFacts(history),
      ["Faults found", faultsOf(warnings).length || "none"],
    ]);
    const buttons = [chooseFile("Add a file"), button("Download CSV", download)];
    return [
      warningList(warnings, {
        instead: "settle it here.",
        actions: (warning) => reviewButton(context, warning) ?? cures(warning, add),
      }),
      panel(
        { title: "Prices", hint: `revision ${history.revision}, as uploaded`, actions: buttons },
        summary,
        priceChart(prices, faultsOf(warnings)),
      ),
      el(
        "div.split",
        settingsPanel(underlying, patch, remove),
        el("div.stack", tablesPanel(context), correctionsPanel(underlying, patch), revisionsPanel(revisions)),
      ),
    ];
  }

  // A training that ends changes nothing here, and must not wipe what is being typed.
  let shown = "";
  function load() {
    const now = JSON.stringify({ ...context.underlying, active_version: null, pinned: null });
    if (now !== shown) slot.load(build);
    shown = now;
  }

  return { nodes: [refusal, slot.node], load };
}

/** @param {api.Notice} notice @param {Add} add */
function cures({ code, dates, ratio: likely }, add) {
  if (!dates?.length) return [];
  /** @param {string} label @param {string[]} confirmed */
  const confirm = (label, confirmed) =>
    button(
      label,
      add("confirmed_dates", () => confirmed),
    );
  if (code === "spike")
    return [
      button(
        "Exclude it",
        add("excluded_dates", () => dates),
      ),
      confirm("It is real", dates),
    ];
  if (code === "stale_prices") return [confirm("Keep these prices", [dates[0]])];
  if (code === "gap") return [confirm("There was no trading", [dates[0]])];
  if (code !== "suspected_split") return [];
  const ratio = text("ratio", likely, { "data-kind": "number", required: true, "aria-label": "Split ratio" });
  return [
    el("label.check", ratio, "new for 1 old"),
    button(
      "Declare the split",
      add("splits", () => [{ date: dates[0], ratio: entered(ratio) }]),
    ),
    confirm("It is real", dates),
  ];
}

/** @param {api.Underlying} underlying @param {Patch} patch @param {EventListener} remove */
function settingsPanel(underlying, patch, remove) {
  const steps = field("Steps a year", number("steps_per_year", underlying.steps_per_year, "measured"));
  const buttons = el(
    "div.row.wide",
    el("button.primary", "Save"),
    button("Delete underlying", remove, { class: "quiet danger" }),
  );
  const limit = field("Price limit %", percentage("price_limit", underlying.price_limit, "none"), {
    title: "The furthest that a close may lie from the one before.",
  });
  const currency = field("Currency", text("currency", underlying.currency, { placeholder: "not set", maxlength: 40 }));
  const unused = [
    underlying.rate_curve && el("p.wide.muted", "Quotes use the rate curve, not this rate."),
    underlying.yield_curve && el("p.wide.muted", "Quotes use the yield curve, not this yield."),
  ];
  const fields = el(
    "div.fields.padded",
    settingsFields(underlying, "not set"),
    steps,
    limit,
    currency,
    chargeFields(underlying).nodes,
    unused,
    buttons,
  );
  const edited = () =>
    Object.fromEntries(
      Object.entries(valuesOf(fields)).filter(([name, value]) => value !== Reflect.get(underlying, name)),
    );
  return panel("Settings", form("stack", patch(edited), fields));
}

/** @param {api.Underlying} underlying @param {Patch} patch */
function correctionsPanel(underlying, patch) {
  /** @param {string | api.DeclaredSplit} entry */
  const read = (entry) => (typeof entry === "string" ? { date: entry, ratio: null } : entry);
  const names = /** @type {List[]} */ (Object.keys(LISTS));
  const rows = names.flatMap((name) => underlying[name].map((entry) => ({ name, ...read(entry) })));
  /** @param {(typeof rows)[0]} row */
  const undo = ({ name, date }) =>
    patch((stored) => ({ [name]: stored[name].filter((entry) => read(entry).date !== date) }));
  /** @type {Column<(typeof rows)[0]>[]} */
  const columns = [
    ["Date", (row) => row.date, "text"],
    ["Correction", ({ name, ratio }) => (ratio ? `Split, ${figure(ratio, 6)} new for 1 old` : LISTS[name]), "text"],
    ["", (row) => button("Undo", undo(row), { "aria-label": `Undo ${row.date}` })],
  ];
  const none = el("p.note", "None. Splits, excluded dates and confirmed moves are listed here, and can be undone.");
  return panel("Corrections", rows.length ? table("Corrections", columns, rows) : none);
}

/** @param {api.RevisionSummary} revision */
function origin({ read_as: readAs }) {
  if (!readAs) return "a change of settings";
  if (readAs.bars_from_revisions) return "the bars of earlier files";
  return [readAs.format, readAs.column].filter(Boolean).join(", ") || MISSING;
}

/** @param {api.RevisionSummary[]} revisions */
function revisionsPanel(revisions) {
  /** @type {Column<api.RevisionSummary>[]} */
  const columns = [
    ["Revision", (row) => row.revision, "text"],
    ["Made", (row) => moment(row.created_at), "text"],
    ["From", origin, "text"],
    ["Dates", (row) => span(row.first.date, row.last.date), "text"],
    ["Prices", (row) => fixed(row.rows, 0)],
    ["Last price", (row) => price(row.last.price)],
  ];
  const node = table("Revisions", columns, revisions);
  node.classList.add("short");
  return panel("Revisions", node);
}
