// A dialog for typing, pasting or loading a table. The service reads it, and only what was shown can be saved.

import { call } from "./api.js";
import { isDate } from "./days.js";
import { button, el, message, table } from "./dom.js";
import { bytesOf, chooseFile, takeDrops } from "./files.js";
import { counted, words } from "./format.js";
import { field, form, TYPING_MS } from "./forms.js";
import { readingQuestion } from "./questions.js";
import { actions, failure, Slot } from "./slot.js";
import { cellsOf, lineOf, TABLES, textOf } from "./tables.js";
import { warningList } from "./warnings.js";

/**
 * It opens on `proposed`, if there is one, in place of `current`. `ticker` picks the rows of a table that has several.
 * @param {TableName} name
 * @param {{current: TableRow[], proposed?: TableRow[], ticker?: string, confirm: string, closed: AbortSignal,
 *   save: (rows: TableRow[]) => Promise<void> | void}} options
 */
export function editTable(name, { current, proposed, ticker, confirm, closed, save }) {
  if (closed.aborted) return;
  const { title, help, example } = TABLES[name];
  const open = new AbortController();
  const [slot, { node: refusal, run }] = [new Slot(open.signal), actions()];
  const area = el("textarea", { rows: 14, wrap: "off", spellcheck: "false", placeholder: example });
  const submit = el("button.primary", confirm);
  let shown = proposed ?? current;
  let timer = 0;

  function outdate() {
    clearTimeout(timer);
    submit.disabled = true;
    refusal.replaceChildren();
    slot.outdate("Reading again…");
  }

  /** @param {(task: Task) => Promise<api.ReadTable>} reading @param {Parameters<Slot["load"]>[1]} [explain] */
  function show(reading, explain) {
    outdate();
    slot.load(async (task) => {
      const { rows, warnings } = await reading(task);
      task.signal.throwIfAborted();
      [shown, submit.disabled] = [rows, false];
      return [warningList(warnings), preview(name, rows, current)];
    }, explain);
  }

  /** @param {Blob} source @param {Values} answers */
  function read(source, answers = {}) {
    /** @param {Task} task */
    const reading = async ({ signal }) => {
      const [query, body] = [{ ticker, ...answers }, await bytesOf(source)];
      /** @type {api.ReadTable} */
      const answer = await call("POST", `tables/${name}`, { query, body, signal });
      signal?.throwIfAborted();
      // Once written out plainly it needs no answers, which might be wrong for the next thing pasted.
      if (source instanceof File || Object.keys(answers).length) area.value = textOf(name, answer.rows);
      return answer;
    };
    show(reading, (error, retry) => [
      source instanceof File && el("p.muted", "In ", el("bdi", source.name), ":"),
      readingQuestion(error, (answer) => read(source, { ...answers, ...answer })) ?? failure(error, retry),
    ]);
  }

  /** @param {TableRow[]} rows */
  const showRows = (rows) => show(async () => /** @type {api.ReadTable} */ ({ rows, warnings: [] }));

  /** @param {TableRow[]} rows */
  function write(rows) {
    area.value = textOf(name, rows);
    showRows(rows);
  }

  area.addEventListener("input", () => {
    outdate();
    timer = setTimeout(() => (area.value.trim() ? read(new Blob([area.value])) : showRows([])), TYPING_MS);
  });
  const store = run(async () => {
    await save(shown);
    dialog.close();
  });
  const dialog = el(
    "dialog.editor",
    { "aria-label": title },
    form(
      "stack",
      store,
      el("h2", title),
      el("p.muted", help),
      proposed && message("warn", "Estimated", "The new entries are guesses. Correct them before you save."),
      el("div.halves", field("Type, paste or drop a table", area), slot.node),
      refusal,
      el(
        "div.row",
        chooseFile("Load a file", {}, read),
        button("Clear", () => write([]), { class: "quiet apart" }),
        button("Cancel", () => dialog.close()),
        submit,
      ),
    ),
  );
  takeDrops(dialog, read);
  closed.addEventListener("abort", () => dialog.close(), { signal: open.signal });
  dialog.addEventListener("close", () => {
    clearTimeout(timer);
    open.abort();
    dialog.remove();
  });
  document.body.append(dialog);
  dialog.showModal();
  write(shown);
  // Coming dates are at the end.
  area.scrollTop = area.scrollHeight;
}

/** @param {TableName} name @param {TableRow[]} rows @param {TableRow[]} current */
function preview(name, rows, current) {
  const [known, kept] = [new Set(current.map(lineOf)), new Set(rows.map((row) => cellsOf(row)[0]))];
  /** @param {TableRow} row */
  const isNew = (row) => !known.has(lineOf(row));
  const [changed, lost] = [rows.filter(isNew), current.filter((row) => !kept.has(cellsOf(row)[0]))];
  const removal =
    lost.length > 0 &&
    message(
      "warn",
      "Replaces the table",
      `This removes ${counted(lost.length, "entry", "entries")} of the ${current.length}.`,
    );
  if (!rows.length) return removal || el("p.muted", "How the table is read appears here.");

  /** @type {Column<TableRow>[]} */
  const columns = TABLES[name].columns.map((heading, index) =>
    index === 0
      ? [words(heading), (row) => withWeekday(cellsOf(row)[0]), "text"]
      : [words(heading), (row) => cellsOf(row)[index] ?? "learned", heading === "kind" ? "text" : undefined],
  );
  const list = table("As it is read", columns, rows, (row) => current.length > 0 && isNew(row));
  requestAnimationFrame(() => {
    const first = list.querySelector("tr[aria-current]");
    list.scrollTop = first instanceof HTMLElement ? first.offsetTop - list.clientHeight / 2 : list.scrollHeight;
  });
  const news = current.length > 0 && changed.length > 0 && `, ${changed.length} new or changed`;
  return [el("p.muted", counted(rows.length, "entry", "entries"), news), list, removal];
}

/** A slip in a date often shows as a weekend. @param {string} key */
function withWeekday(key) {
  if (!isDate(key)) return key;
  return [key, " ", el("span.muted", new Date(key).toLocaleDateString("en-US", { weekday: "short", timeZone: "UTC" }))];
}
