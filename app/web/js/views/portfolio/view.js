// A blotter's values, totals and ladder, all from one valuation.

import { address, amend } from "../../address.js";
import { list, save } from "../../api.js";
import { button, el, empty, fill, message } from "../../dom.js";
import { chooseFile, divertDrops } from "../../files.js";
import { day, field, liveForm, text, valuesOf } from "../../forms.js";
import { readingQuestion } from "../../questions.js";
import { actions, failure, Slot } from "../../slot.js";
import { gridOf, ladderPanel, SPOT_MOVES, scenariosOf, VOL_SHIFTS } from "./ladder.js";
import { leftOutNotice, leftOutPanel, portfolioStamp, portfolioWarnings } from "./notices.js";
import { readingFields } from "./reading.js";
import { blotterOf, EXAMPLE, exampleFile, readBlotter, value } from "./requests.js";
import { currencyPanel, profitPanel, underlyingPanel, withoutEmptyTotals } from "./totals.js";
import { tradesPanel } from "./trades.js";
import { watchUnderlyings } from "./watch.js";

/** @import { Blotter } from "./requests.js" */

/** It outlasts the view, so that a look at an underlying or a new API key does not lose it. @type {Blotter | null} */
let held = null;

/** @param {AbortSignal} closed */
export function portfolioView(closed) {
  const asked = address();
  const { node: refusal, run } = actions();
  const slot = new Slot(closed, button("Cancel", cancel));
  const view = el("div.portfolio.stack");
  const watch = watchUnderlyings(view, load, closed);
  const name = el("bdi.muted.file-name");
  const settings = el(
    "div.contents",
    field("As of", day("as_of", asked.as_of, "last close"), {
      wide: true,
      title: "The valuation date, as YYYY-MM-DD or today. Empty: each underlying's last date.",
    }),
    field("Explain from", day("explain_from", asked.explain_from), {
      wide: true,
      title: "An earlier date. The profit since then is split into its parts.",
    }),
    field("Spot moves %", text("spot_moves", asked.spot_moves, { placeholder: SPOT_MOVES }), {
      wide: true,
      title: "The ladder's rows, with commas between.",
    }),
    field("Vol shifts", text("vol_shifts", asked.vol_shifts, { placeholder: VOL_SHIFTS }), {
      wide: true,
      title: "The ladder's columns, in volatility points, with commas between.",
    }),
  );
  const reading = readingFields();
  const controls = liveForm("bar", { edited: outdate, settled: load }, settings, reading.nodes);
  /** @param {File} file */
  const take = (file) => open(blotterOf(file));
  const tools = el(
    "div.row",
    chooseFile("Another file", {}, take),
    button("Close", () => open(null), { class: "quiet" }),
  );

  /** @param {Blotter | null} blotter */
  function open(blotter) {
    const hadFocus = tools.contains(document.activeElement);
    held = blotter;
    amend({ blotter: blotter?.bytes === EXAMPLE.bytes ? "example" : null });
    fill(name, blotter?.name);
    reading.show(blotter?.answers ?? {});
    controls.hidden = tools.hidden = !blotter;
    load();
    if (hadFocus) slot.node.focus({ preventScroll: true });
  }

  function outdate() {
    watch.stop();
    slot.outdate();
  }

  /** Overtaking the valuation cancels its job. */
  function cancel() {
    slot.load(async () => message("info", "Cancelled", "The blotter was not valued.", button("Value it", load)));
  }

  function load() {
    const blotter = held;
    watch.stop();
    fill(refusal);
    if (!blotter) return void slot.load(async () => invitation());
    slot.load(
      (task) => valued(blotter, task),
      (error, retry) =>
        readingQuestion(error, (answer) => open({ ...blotter, answers: { ...blotter.answers, ...answer } })) ??
        failure(error, retry),
    );
  }

  function invitation() {
    const help =
      "A CSV file or a workbook with a trade on each row, on underlyings whose prices are stored here. You get its " +
      "values, its totals and a ladder of spot against volatility. The example shows the columns.";
    const download = run(async () => save(await exampleFile(), EXAMPLE.name));
    return el(
      "div.drop",
      empty(
        "Drop a blotter here",
        help,
        chooseFile("Choose a file", { class: "primary" }, take),
        button("Try the example", () => open({ ...EXAMPLE })),
        button("Download the example", download, { class: "quiet" }),
      ),
    );
  }

  /** @param {Blotter} blotter @param {Task & {signal: AbortSignal}} task */
  async function valued(blotter, task) {
    const typed = valuesOf(settings);
    amend(typed);
    const grid = gridOf(typed);
    blotter.answers = reading.read();
    const stored = await list("underlyings", task);
    const read = await readBlotter(blotter, task);
    const { as_of, explain_from } = typed;
    const terms = { trades: read.trades, as_of, explain_from, scenarios: scenariosOf(grid) };
    const { valuation, saveAs } = await value(terms, task);
    task.signal.throwIfAborted();
    watch.start(stored, read.trades);
    const download = run(() => saveAs(`${blotter.name.replace(/\.\w+$/, "")}-values.csv`));
    const summed = withoutEmptyTotals(valuation);
    return [
      portfolioStamp(valuation, read),
      leftOutNotice(valuation),
      portfolioWarnings(valuation, read),
      currencyPanel(summed, button("Download CSV", download)),
      underlyingPanel(summed),
      profitPanel(summed),
      ladderPanel(summed, grid),
      leftOutPanel(valuation),
      tradesPanel(valuation),
    ];
  }

  document.title = "Portfolio · kernelquote";
  divertDrops(take, closed);
  open(asked.blotter === "example" ? { ...EXAMPLE } : held);
  const heading = el("header.heading", el("div.row", el("h1", "Portfolio"), name), tools);
  return fill(view, heading, controls, refusal, watch.trouble, slot.node);
}
