// Adding prices: a dry run shows how the file is read, and only what was shown can be stored.

import { address, go } from "../address.js";
import { call, pathOf } from "../api.js";
import { barFacts } from "../bar-facts.js";
import { el, facts, message, panel, toast } from "../dom.js";
import { bytesOf, chooseFile, dropZone, takeFile } from "../files.js";
import { fixed, price, span, words } from "../format.js";
import { controlsOf, field, form, number, select, TYPING_MS, text, valuesOf } from "../forms.js";
import { priceChart } from "../price-chart.js";
import { Problem } from "../problem.js";
import { offered, question } from "../questions.js";
import { settingsFields } from "../settings-fields.js";
import { knownUnderlyings, refreshSidebar } from "../sidebar.js";
import { actions, failure, Slot } from "../slot.js";
import { faultsOf, isCurable, warningList } from "../warnings.js";

/** @type {[string, string][]} */
const MODES = [
  ["merge", "Merge the file into them"],
  ["overwrite", "Let the file win on its dates"],
  ["replace", "Keep the file only"],
];
const MARKS = new Map([
  [",", "comma"],
  [".", "point"],
  [";", "semicolon"],
  ["\t", "tab"],
  [" ", "space"],
]);

/** @param {AbortSignal} closed */
export function uploadView(closed) {
  const [taken, target] = [takeFile(), address().symbol];
  const heading = el("header.heading", el("div.row", el("h1", "Add prices", target && [" to ", el("bdi", target)])));
  if (!taken) return [heading, dropZone("Drop a price history here")];
  const file = taken;

  const slot = new Slot(closed);
  const { node: refusal, run } = actions();
  const symbol = text("symbol", target ?? guessSymbol(file.name), { required: true, maxlength: 64 });
  const reading = el("div.fields", readingFields());
  const more = el("details.wide", el("summary", "How to read the file"), reading);
  const submit = el("button.primary.wide", { disabled: true }, "Store and train");
  const mode = field("If the symbol has prices already", select("mode", MODES), { wide: true });
  const fields = el(
    "div.fields.padded",
    field("Symbol", symbol, { wide: true }),
    settingsFields({}, "optional"),
    mode,
    more,
    submit,
  );
  const controls = form("stack", run(store), fields);
  /** @type {ArrayBuffer} */
  let bytes;
  let timer = 0;

  /** @param {Values} query @param {Task} task @returns {Promise<api.Uploaded>} */
  async function send(query, task = {}) {
    const { symbol: typed, ...options } = valuesOf(fields);
    const name = String(typed);
    if (name.includes("/"))
      throw new Problem({ code: "bad_symbol", detail: `The symbol “${name}” holds a slash. Leave it out.` });
    // Read once, so that what is stored is what was shown even if the file changes meanwhile.
    bytes ??= await bytesOf(file);
    return call("POST", pathOf(name, "/history"), {
      query: { ...options, ...query },
      body: bytes,
      signal: task.signal,
    });
  }

  function preview() {
    clearTimeout(timer);
    submit.disabled = true;
    /** @param {Task} task */
    const build = async (task) => {
      const [answer, known] = await Promise.all([send({ dry_run: true }, task), knownUnderlyings().catch(() => [])]);
      task.signal?.throwIfAborted();
      submit.disabled = false;
      return previewPanels(
        answer,
        known.find((each) => each.symbol === answer.symbol),
      );
    };
    slot.load(build, (error, retry) => questionOf(error, controls, answerWith) ?? failure(error, retry));
  }

  /** @param {Control} control @param {string} value */
  function answerWith(control, value) {
    if (control.name === "ticker" && !target && symbol.value === guessSymbol(file.name)) symbol.value = value;
    control.value = value;
    more.open ||= reading.contains(control);
    control.focus();
    preview();
  }

  async function store() {
    const answer = await send({});
    await refreshSidebar();
    toast(`${answer.symbol} holds ${fixed(answer.history.rows, 0)} prices, as revision ${answer.history.revision}.`);
    if (!closed.aborted) go({ symbol: answer.symbol, view: answer.warnings.some(isCurable) ? "history" : "quotes" });
  }

  controls.addEventListener("input", () => {
    submit.disabled = true;
    slot.outdate("Reading again…");
    clearTimeout(timer);
    timer = setTimeout(preview, TYPING_MS);
  });
  closed.addEventListener("abort", () => clearTimeout(timer));
  preview();
  const left = panel(
    { title: "File", hint: `${fixed(Math.ceil(file.size / 1000), 0)} kB`, actions: chooseFile("Another file") },
    el("p.padded.file-name", file.name),
    controls,
  );
  return [heading, refusal, el("div.split", left, slot.node)];
}

/** The name up to its first space, underscore or extension: "600519.SH_daily.csv" is 600519.SH. @param {string} name */
const guessSymbol = (name) =>
  name
    .replace(/(\.(csv|tsv|txt|dat|prn|json|jsonl|ndjson|xls[xmb]?|ods|parquet|html?|xml|gz|bz2|xz|zip))+$/i, "")
    .split(/[\s_]/)[0]
    .slice(0, 64)
    .toUpperCase() || "NEW";

function readingFields() {
  /** @param {string} name */
  const found = (name, label = words(name)) => field(label, text(name, null, { placeholder: "automatic" }));
  return [
    found("column", "Price column"),
    found("ticker"),
    found("date_format"),
    found("decimal", "Decimal mark"),
    found("encoding"),
    found("sheet"),
    field("Steps a year", number("steps_per_year", null, "automatic")),
    field("Last traded price", number("last_price", null, "as in the file"), {
      title: "For a file that holds adjusted prices only.",
    }),
  ];
}

/**
 * A refusal that the user can settle with one click. It is nothing if the form has no field for the answer.
 * @param {unknown} error @param {Element} controls @param {(control: Control, value: string) => void} answerWith
 */
function questionOf(error, controls, answerWith) {
  if (!(error instanceof Problem)) return null;
  const modes = { history_conflict: MODES.slice(1), cannot_merge: MODES.slice(2) }[error.code];
  const name = modes ? "mode" : (error.parameter ?? "");
  const pairs = modes ?? offered(error);
  const control = controlsOf(controls).find((each) => each.name === name);
  if (!control || !pairs.length) return null;
  return question(error, pairs, (value) => answerWith(control, value));
}

/** @param {api.Uploaded} uploaded @param {api.Underlying | undefined} stored */
function previewPanels({ symbol, history, read_as: readAs, warnings, preview = [] }, stored) {
  const [first, last] = [preview[0], preview[preview.length - 1]];
  /** @param {[string, unknown]} entry @returns {[string, Child]} */
  const shown = ([name, value]) => [
    words(name),
    typeof value === "string" ? (MARKS.get(value) ?? value) : value == null ? null : JSON.stringify(value),
  ];
  const change =
    history.revision === stored?.history.revision
      ? "This file changes none of them."
      : `With this file it will hold ${fixed(history.rows, 0)}, ${span(history.first.date, history.last.date)}.`;
  return [
    stored && message("warn", `${symbol} exists`, `It holds ${fixed(stored.history.rows, 0)} prices now. ${change}`),
    warningList(warnings, { instead: "settle it under History once the file is stored." }),
    panel(
      { title: "How the file is read", hint: "nothing is stored yet" },
      facts([
        ["Prices", stored ? null : fixed(history.rows, 0)],
        ["First date", first.date],
        ["Last date", last.date],
        ["Last close", price(last.close)],
        ["Steps a year", fixed(history.steps_per_year, 1)],
        ...barFacts(history),
        ...Object.entries(readAs).map(shown),
      ]),
      priceChart(preview, faultsOf(warnings)),
    ),
  ];
}
