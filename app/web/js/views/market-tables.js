// An underlying's stored tables. One that is not set takes up only a button.

import { button, el, panel, table } from "../dom.js";
import { fixed } from "../format.js";
import { editStored } from "../stored-tables.js";
import { cellsOf, extent, TABLES } from "../tables.js";

/** @type {StoredName[]} */
const NAMES = ["events", "dividends", "rate_curve", "yield_curve", "holidays"];

/** @param {Context} context */
export function tablesPanel(context) {
  const { underlying } = context;
  /** @param {StoredName} name @returns {TableRow[]} */
  const rowsOf = (name) => underlying[name] ?? [];
  /** @param {StoredName} name @param {string} label @param {string} verb */
  const opener = (name, label, verb) =>
    button(label, () => editStored(context, name), { "aria-label": `${verb} ${TABLES[name].title.toLowerCase()}` });
  /** @param {StoredName} name */
  const next = (name) => {
    if (name.endsWith("_curve")) return null;
    const dates = rowsOf(name).map((row) => cellsOf(row)[0]);
    return dates.find((date) => date > (underlying.history.last.date ?? "")) ?? "none";
  };
  /** @type {Column<StoredName>[]} */
  const columns = [
    ["Table", (name) => TABLES[name].title, "text"],
    ["Entries", (name) => fixed(rowsOf(name).length, 0)],
    ["Covers", (name) => extent(rowsOf(name)), "text roomy"],
    ["Next", next, "text"],
    ["", (name) => opener(name, "Edit", "Edit")],
  ];
  const stored = NAMES.filter((name) => rowsOf(name).length);
  const adders = NAMES.filter((name) => !stored.includes(name)).map((name) =>
    opener(name, `+ ${TABLES[name].title}`, "Add"),
  );
  return panel(
    { title: "Market", hint: stored.length ? null : "paste or upload a table" },
    adders.length > 0 && el("div.row.padded", adders),
    stored.length > 0 && table("Stored tables", columns, stored),
  );
}
