// The form for one contract.

import { address, amend } from "../address.js";
import { given } from "../api.js";
import { el, fill } from "../dom.js";
import { tidy, words } from "../format.js";
import { day, field, number, parseNumber, percentage, select, text, valueOf, valuesOf } from "../forms.js";
import { KINDS } from "../payoff-kinds.js";
import { Problem } from "../problem.js";

const SHARE = /(?<![\w.,])(\d+\.?\d*) *%/g;
const EVERY_FIELD = Object.fromEntries(
  Object.values(KINDS).flatMap(({ fields }) => fields.map(({ name }) => [name, null])),
);

export function contractForm() {
  const asked = address();
  const kind = select(
    "kind",
    Object.keys(KINDS).map((name) => [name, words(name)]),
    Object.hasOwn(KINDS, asked.kind) ? asked.kind : null,
  );
  const maturity = text("maturity", asked.maturity);
  const [quantity, start] = [number("quantity", asked.quantity, "1"), day("start", asked.start, "not yet")];
  const [about, own] = [el("p.muted.wide"), el("div.fields.wide")];
  const node = el(
    "div.fields.padded",
    field("Payoff", kind),
    field("Maturity", maturity, { title: "A tenor (3m), a date, or steps (63bd)." }),
    about,
    own,
    field("Quantity", quantity),
    field("Running since", start, {
      title: "The start date of a contract that is already running. Its maturity must be a date.",
    }),
    el("button.primary.wide", "Price"),
  );

  function showKind(values) {
    const spec = KINDS[kind.value];
    about.textContent = spec.about;
    maturity.placeholder = spec.maturity ?? "3m";
    fill(
      own,
      spec.fields.map((each) =>
        field(each.label ?? words(each.name), control(each, values[each.name] ?? each.value), {
          wide: each.kind === "points",
        }),
      ),
    );
  }
  kind.addEventListener("change", () => showKind({}));
  showKind(asked);

  /** Shares of spot become prices, in the form too: the contract must stay the same when the spot moves. */
  function read(spot) {
    const entries = KINDS[kind.value].fields.map((spec) => {
      const input = own.querySelector(`[name=${spec.name}]`);
      if (spec.kind === "level" || spec.kind === "points")
        input.value = input.value.replace(SHARE, (_, share) => tidy((spot * share) / 100, 7));
      return [spec.name, parsed(spec, valueOf(input))];
    });
    amend({ ...EVERY_FIELD, ...valuesOf(node) });
    const payoff = { kind: kind.value, ...given(Object.fromEntries(entries)) };
    return given({
      payoff,
      maturity: valueOf(maturity) ?? maturity.placeholder,
      quantity: valueOf(quantity),
      start: valueOf(start),
    });
  }

  return { node, read };
}

function control({ name, options, kind, placeholder }, value) {
  if (options) return select(name, options, value);
  if (kind === "points") return el("textarea", { name, rows: 5, required: true, spellcheck: "false" }, value);
  if (kind === "dates") return text(name, value, { placeholder: "optional" });
  const input = kind === "percent" ? percentage(name, value) : number(name, value, placeholder ?? "a price, or 105%");
  input.required = !placeholder;
  return input;
}

function parsed({ kind }, value) {
  if (kind === "dates") return value?.split(/[\s,;]+/).filter(Boolean);
  if (kind !== "points") return value;
  return value.split(/\s*\n\s*/).map((line) => {
    const cells = line.split(/,?\s+/);
    if (cells.length !== 2)
      throw new Problem({
        code: "bad_point",
        detail: `The line “${line}” is not a price and a payoff. Write two numbers with a space between.`,
      });
    return cells.map((cell) => parseNumber(cell, "Points"));
  });
}
