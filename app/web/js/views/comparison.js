// Two versions' smiles at one date, spot and maturity.

import { address, amend } from "../address.js";
import { quote, valuationOf } from "../api.js";
import { AXES, chart } from "../chart.js";
import { deviation, isCostly, smile, strikeGrid } from "../curves.js";
import { el, panel } from "../dom.js";
import { price } from "../format.js";
import { field, liveForm, select, text, valuesOf } from "../forms.js";
import { Slot } from "../slot.js";
import { warningList } from "../warnings.js";
import { STRIKES } from "./quotes.js";

const TITLE = "Compare smiles";

/** @param {Context} context @param {api.VersionSummary[]} versions @param {api.VersionSummary} chosen */
export function comparison(context, versions, chosen) {
  const others = versions.filter((each) => each !== chosen);
  if (!others.length) return panel(TITLE, el("p.note", "Train a second version to compare it with this one."));
  const { symbol } = context.underlying;
  const asked = address();
  const slot = new Slot(context.closed);
  const usual =
    others.find((each) => each.active) ??
    others.find((each) => each.version < chosen.version) ??
    others[others.length - 1];
  /** @type {[number, string][]} */
  const options = others.map(({ version, method }) => [version, `${version} ${method}`]);
  const controls = liveForm(
    "bar.padded",
    { edited: () => slot.outdate(), settled: load },
    field(`Version ${chosen.version} against`, select("against", options, asked.against ?? usual.version), {
      wide: true,
    }),
    field("Maturity", text("maturity", asked.maturity, { placeholder: "3m" })),
  );

  function load(remember = true) {
    slot.load(async (task) => {
      const values = valuesOf(controls);
      if (remember) amend(values);
      const pair = [chosen.version, values.against];
      const terms = { maturity: values.maturity ?? "3m", type: "otm" };
      const ladder = await quote(symbol, { ...terms, version: chosen.version }, task);
      const sparse =
        versions.some((each) => pair.map(String).includes(String(each.version)) && isCostly(each)) ||
        !(deviation(ladder.quotes) > 0);
      const strike = sparse ? ladder.quotes.map((row) => row.strike) : strikeGrid(ladder.spot, [ladder.quotes]);
      // Each version keeps the revision that it fits.
      const shared = { ...terms, ...valuationOf(ladder), revision: null, strike };
      const answers = await Promise.all(pair.map((version) => quote(symbol, { ...shared, version }, task)));
      const lines = answers.map((answer, colour) => ({
        label: `Version ${answer.version}`,
        colour: 2 * colour,
        ...smile(answer.quotes, sparse, ladder.quotes),
      }));
      const warnings = new Map(
        [ladder, ...answers].flatMap((answer) => answer.warnings).map((warning) => [warning.message, warning]),
      );
      return [
        chart({
          title: TITLE,
          lines,
          marks: [{ x: ladder.spot, label: `spot ${price(ladder.spot)}` }],
          x: STRIKES,
          y: AXES.percent,
        }),
        warnings.size > 0 && el("div.padded", warningList([...warnings.values()])),
      ];
    });
  }

  load(false);
  return panel({ title: TITLE, hint: "implied volatility, 90% bands" }, controls, slot.node);
}
