// Changing a stored table, from its settings or from a warning that suggests entries for it.

import { call, get } from "./api.js";
import { button, toast } from "./dom.js";
import { Problem } from "./problem.js";
import { editTable } from "./table-editor.js";
import { cellsOf } from "./tables.js";

/** @typedef {(stored: api.Underlying, notice: api.Notice, date: string) => TableRow} Guess */

/**
 * The table that each warning's dates belong in, and the entry for one date.
 * @type {Record<string, [StoredName, Guess]>}
 */
const SUGGESTIONS = {
  events_suggested: ["events", (_, __, date) => ({ date })],
  events_run_out: [
    "events",
    ({ events }, { kind }, date) => ({ ...events.filter((each) => each.kind === kind).at(-1), date }),
  ],
  dividends_run_out: ["dividends", ({ dividends }, _, date) => ({ date, amount: dividends.at(-1)?.amount ?? 0 })],
};

/** @param {Context} context @param {object} change */
export async function saveSettings(context, change) {
  /** @type {api.ChangedUnderlying} */
  const answer = await call("PATCH", context.path(), { json: change });
  toast(answer.job ? "Saved. A new version is training." : "Saved.");
  await context.refresh();
}

/** @param {Context} context @param {StoredName} name @param {TableRow[]} [proposed] */
export function editStored(context, name, proposed) {
  const { symbol, [name]: stored } = context.underlying;
  /** @param {TableRow[]} rows */
  const save = async (rows) => {
    if (JSON.stringify((await get(context.path()))[name]) !== JSON.stringify(stored)) {
      await context.refresh();
      const detail = "The stored table was changed meanwhile. Copy your text, cancel, and open the table again.";
      throw new Problem({ code: "table_changed", detail });
    }
    await saveSettings(context, { [name]: rows });
  };
  // A column of codes in a curve or among holidays names a currency or an exchange.
  const ticker = name === "events" || name === "dividends" ? symbol : undefined;
  editTable(name, { current: stored ?? [], proposed, ticker, confirm: "Save", closed: context.closed, save });
}

/**
 * Opens the table with the warning's dates added. Null if it suggests none.
 * @param {Context} context @param {api.Notice} notice
 */
export function reviewButton(context, notice) {
  const { code, dates } = notice;
  if (!Object.hasOwn(SUGGESTIONS, code) || !dates?.length) return null;
  const [name, guess] = SUGGESTIONS[code];
  return button(dates.length > 1 ? `Review ${dates.length} dates…` : "Review the date…", () => {
    const { underlying } = context;
    const rows = [...dates.map((date) => guess(underlying, notice, date)), ...(underlying[name] ?? [])];
    // A date has one entry, and the stored one wins.
    const byDate = [...new Map(rows.map((row) => [cellsOf(row)[0], row]))];
    const sorted = byDate.sort(([one], [other]) => one.localeCompare(other)).map(([, row]) => row);
    editStored(context, name, sorted);
  });
}
