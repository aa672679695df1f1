// Adding prices: a dry run shows how the file is read, and only what was shown can be stored.

import { address, go } from "../address.js";
import { call, pathOf } from "../api.js";
import { button, el, facts, message, panel, toast } from "../dom.js";
import { chooseFile, dropZone, takeFile } from "../files.js";
import { fixed, price, span, words } from "../format.js";
import { field, form, number, select, text, valuesOf } from "../forms.js";
import { priceChart } from "../price-chart.js";
import { Problem } from "../problem.js";
import { settingsFields } from "../settings-fields.js";
import { knownUnderlyings, refreshSidebar } from "../sidebar.js";
import { Slot, actions, failure } from "../slot.js";
import { isCurable, warningList } from "../warnings.js";

const TYPING_MS = 400;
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
const DATE_ORDERS = { d: "day", m: "month", b: "month", y: "year" };

export function uploadView(closed) {
  const [file, target] = [takeFile(), address().symbol];
  const heading = el("header.heading", el("div.row", el("h1", "Add prices", target && [" to ", el("bdi", target)])));
  if (!file) return [heading, dropZone("Drop a price history here")];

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
  let bytes, timer;

  async function send(query, task = {}) {
    const { symbol: name, ...options } = valuesOf(fields);
    if (name.includes("/"))
      throw new Problem({ code: "bad_symbol", detail: `The symbol “${name}” holds a slash. Leave it out.` });
    // Read once, so that what is stored is what was shown even if the file changes meanwhile.
    bytes ??= await file.arrayBuffer().catch(() => {
      throw new Problem({
        code: "unreadable_file",
        detail: `“${file.name}” cannot be opened. Choose one file, not a folder.`,
      });
    });
    return call("POST", pathOf(name, "/history"), {
      query: { ...options, ...query },
      body: bytes,
      signal: task.signal,
    });
  }

  function preview() {
    clearTimeout(timer);
    submit.disabled = true;
    const build = async (task) => {
      const [answer, known] = await Promise.all([send({ dry_run: true }, task), knownUnderlyings().catch(() => [])]);
      task.signal.throwIfAborted();
      submit.disabled = false;
      return previewPanels(
        answer,
        known.find((each) => each.symbol === answer.symbol),
      );
    };
    slot.load(build, (error, retry) => question(error, answerWith) ?? failure(error, retry));
  }

  function answerWith(name, value) {
    const control = controls.elements[name];
    if (name === "ticker" && !target && symbol.value === guessSymbol(file.name)) symbol.value = value;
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

/** The name up to its first space, underscore or extension: "600519.SH_daily.csv" is 600519.SH. */
const guessSymbol = (name) =>
  name
    .replace(/(\.(csv|tsv|txt|dat|prn|json|jsonl|ndjson|xls[xmb]?|ods|parquet|html?|xml|gz|bz2|xz|zip))+$/i, "")
    .split(/[\s_]/)[0]
    .slice(0, 64)
    .toUpperCase() || "NEW";

function readingFields() {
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

/** A refusal that the user can settle with one click, or nothing. */
function question(error, answerWith) {
  const { parameter, choices, code, detail } = error;
  const offer = (name, pairs, text) =>
    message(
      "question",
      words(code),
      text,
      pairs.map(([value, label]) => button(label, () => answerWith(name, value))),
    );
  const withoutCure = () => detail.replace(/ Send (?!.* Send ).*$/, "");
  if (parameter && choices?.length)
    return offer(
      parameter,
      choices.map((choice) => [choice, choiceLabel(parameter, choice)]),
      withoutCure(),
    );
  if (code === "history_conflict") return offer("mode", MODES.slice(1), withoutCure());
  if (code === "cannot_merge") return offer("mode", MODES.slice(2), withoutCure());
  return null;
}

function choiceLabel(parameter, choice) {
  if (parameter === "steps_per_year") return `${choice} prices a year`;
  if (parameter === "decimal") return choice === "," ? "Decimal comma (1.234,5)" : "Decimal point (1,234.5)";
  const order = parameter === "date_format" && [...choice.matchAll(/%([dmby])/gi)].filter(([code]) => code !== "%M");
  return order?.length
    ? `${words(order.map(([, letter]) => DATE_ORDERS[letter.toLowerCase()]).join(", "))} (${choice})`
    : String(choice);
}

function previewPanels({ symbol, history, read_as: readAs, warnings, preview }, stored) {
  const [first, last] = [preview[0], preview.at(-1)];
  const shown = (value) =>
    value == null || typeof value === "string" ? (MARKS.get(value) ?? value) : JSON.stringify(value);
  const outcome = `It holds ${fixed(stored?.history.rows, 0)} prices now. ${history.revision === stored?.history.revision ? "This file changes none of them." : `With this file it will hold ${fixed(history.rows, 0)}, ${span(history.first.date, history.last.date)}.`}`;
  return [
    stored && message("warn", `${symbol} exists`, outcome),
    warningList(warnings, { instead: "settle it under History once the file is stored." }),
    panel(
      { title: "How the file is read", hint: "nothing is stored yet" },
      facts([
        ["Prices", stored ? null : fixed(history.rows, 0)],
        ["First date", first.date],
        ["Last date", last.date],
        ["Last close", price(last.close)],
        ["Steps a year", fixed(history.steps_per_year, 1)],
        ...Object.entries(readAs).map(([name, value]) => [words(name), shown(value)]),
      ]),
      priceChart(preview, warnings),
    ),
  ];
}
