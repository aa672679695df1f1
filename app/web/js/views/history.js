// An underlying's prices, the faults found in them with their cures, and its settings.

import { go } from "../address.js";
import { call, get, list, save } from "../api.js";
import { ask, button, el, facts, panel, table, toast } from "../dom.js";
import { chooseFile } from "../files.js";
import { MISSING, figure, fixed, moment, price, span } from "../format.js";
import { field, form, number, text, valueOf, valuesOf } from "../forms.js";
import { priceChart } from "../price-chart.js";
import { settingsFields } from "../settings-fields.js";
import { refreshSidebar } from "../sidebar.js";
import { Slot, actions } from "../slot.js";
import { warningList } from "../warnings.js";

const LISTS = {
  splits: "Split",
  excluded_dates: "Excluded",
  confirmed_dates: "Confirmed as real",
  holidays: "Holiday",
};

export function historyTab(context) {
  const slot = new Slot(context.closed);
  const { node: refusal, run } = actions();

  /** A list replaces the stored one, so `change` is given the underlying as it is this moment. */
  const patch = (change) =>
    run(async () => {
      const answer = await call("PATCH", context.path(), { json: change(await get(context.path())) });
      toast(answer.job ? "Saved. A new version is training on the corrected prices." : "Saved.");
      await context.refresh();
    });
  const add = (name, entries) => patch((stored) => ({ [name]: [...stored[name], ...entries()] }));

  const download = run(async () =>
    save(await get(context.path("/history"), { format: "csv" }), `${context.underlying.symbol}-history.csv`),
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
      ["Last close", price(prices.at(-1).close)],
      ["Steps a year", fixed(history.steps_per_year, 1)],
      ["Faults found", warnings.length || "none"],
    ]);
    const buttons = [chooseFile("Add a file"), button("Download CSV", download)];
    return [
      warningList(warnings, { instead: "settle it here.", actions: (warning) => cures(warning, add) }),
      panel(
        { title: "Prices", hint: `revision ${history.revision}, as uploaded`, actions: buttons },
        summary,
        priceChart(prices, warnings),
      ),
      el(
        "div.split",
        settingsPanel(underlying, patch, remove),
        el("div.stack", correctionsPanel(underlying, patch), revisionsPanel(revisions)),
      ),
    ];
  }

  // A training that ends changes nothing here, and must not wipe what is being typed.
  let shown;
  function load() {
    const now = JSON.stringify({ ...context.underlying, active_version: null, pinned: null });
    if (now !== shown) slot.load(build);
    shown = now;
  }

  return { nodes: [refusal, slot.node], load };
}

function cures({ code, dates, ratio: likely }, add) {
  if (!dates?.length) return [];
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
      add("splits", () => [{ date: dates[0], ratio: valueOf(ratio) }]),
    ),
    confirm("It is real", dates),
  ];
}

function settingsPanel(underlying, patch, remove) {
  const steps = field("Steps a year", number("steps_per_year", underlying.steps_per_year, "measured"));
  const buttons = el(
    "div.row.wide",
    el("button.primary", "Save"),
    button("Delete underlying", remove, { class: "quiet danger" }),
  );
  const fields = el("div.fields.padded", settingsFields(underlying, "not set"), steps, buttons);
  const edited = () =>
    Object.fromEntries(Object.entries(valuesOf(fields)).filter(([name, value]) => value !== underlying[name]));
  return panel("Settings", form("stack", patch(edited), fields));
}

function correctionsPanel(underlying, patch) {
  const rows = Object.keys(LISTS).flatMap((name) =>
    underlying[name].map((entry) => ({ name, date: entry.date ?? entry, ratio: entry.ratio })),
  );
  const undo = ({ name, date }) =>
    patch((stored) => ({ [name]: stored[name].filter((entry) => (entry.date ?? entry) !== date) }));
  const columns = [
    ["Date", (row) => row.date, "text"],
    ["Correction", ({ name, ratio }) => (ratio ? `Split, ${figure(ratio, 6)} new for 1 old` : LISTS[name]), "text"],
    ["", (row) => button("Undo", undo(row), { "aria-label": `Undo ${row.date}` })],
  ];
  const none = el("p.note", "None. Splits, excluded dates and confirmed moves are listed here, and can be undone.");
  return panel("Corrections", rows.length ? table("Corrections", columns, rows) : none);
}

function revisionsPanel(revisions) {
  const columns = [
    ["Revision", (row) => row.revision, "text"],
    ["Made", (row) => moment(row.created_at), "text"],
    [
      "From",
      ({ read_as: readAs }) =>
        readAs ? [readAs.format, readAs.column].filter(Boolean).join(", ") || MISSING : "a change of settings",
      "text",
    ],
    ["Dates", (row) => span(row.first.date, row.last.date), "text"],
    ["Prices", (row) => fixed(row.rows, 0)],
    ["Last price", (row) => price(row.last.price)],
  ];
  const node = table("Revisions", columns, revisions);
  node.classList.add("short");
  return panel("Revisions", node);
}
