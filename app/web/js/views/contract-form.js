// The form for one contract. Its fields are those that the service declares for each kind of payoff.

import { address, amend } from "../address.js";
import { given } from "../api.js";
import { el, fill } from "../dom.js";
import { tidy, words } from "../format.js";
import { choice, day, entered, field, number, parseNumber, percentage, select, text, valuesOf } from "../forms.js";
import { hintsOf, isLevel } from "../payoff-kinds.js";
import { Problem } from "../problem.js";
import { payoffKinds } from "../schema.js";

/** @import { Field } from "../schema.js" */

const SHARE = /(?<![\w.,])(\d+\.?\d*) *%/g;

export function contractForm() {
  const [asked, kinds] = [address(), payoffKinds()];
  const kind = select(
    "kind",
    kinds.map(({ name }) => [name, words(name)]),
    kinds.find(({ name }) => name === asked.kind)?.name ?? "barrier",
  );
  const maturity = text("maturity", asked.maturity);
  const [quantity, start] = [number("quantity", asked.quantity, "1"), day("start", asked.start, "not yet")];
  const [about, own] = [el("p.muted.wide"), el("div.fields.wide")];
  const node = el(
    "div.fields.padded",
    field("Payoff", kind),
    field("Maturity", maturity, { title: "A tenor (3m, 5y), a date, or steps (63bd)." }),
    about,
    own,
    field("Quantity", quantity),
    field("Running since", start, {
      title: "The start date of a contract that is already running. Its maturity must be a date.",
    }),
    el("button.primary.wide", "Price"),
  );
  /** @type {ReturnType<typeof term>[]} */
  let terms = [];

  /** @param {Address} values */
  function showKind(values) {
    const declared = kinds[kind.selectedIndex];
    terms = declared.fields.map((each) => term(kind.value, each, values[each.name]));
    maturity.placeholder = hintsOf(kind.value).maturity ?? "3m";
    fill(about, declared.about);
    fill(
      own,
      terms.map((each) => each.node),
    );
  }
  kind.addEventListener("change", () => showKind({}));
  showKind(asked);

  /** @param {number} spot */
  function read(spot) {
    const payoff = { ...given(Object.fromEntries(terms.map((each) => each.read(spot)))), kind: kind.value };
    const unset = kinds.flatMap(({ fields }) => fields.map(({ name }) => [name, null]));
    amend({ ...Object.fromEntries(unset), ...valuesOf(node) });
    return {
      payoff,
      ...given({
        maturity: entered(maturity) ?? maturity.placeholder,
        quantity: entered(quantity),
        start: entered(start),
      }),
    };
  }

  return { node, read };
}

/** @param {string} kind @param {Field} declared @param {string | undefined} asked */
function term(kind, declared, asked) {
  const { name, description } = declared;
  const { first, labels } = hintsOf(kind);
  const label = labels?.[name] ?? words(name);
  const [input, parse] = control(declared, asked ?? first?.[name], label.includes("%"));
  input.required = declared.needed;
  if (isLevel(kind, name)) input.setAttribute("placeholder", "a price, or 105%");
  return {
    node: field(label, input, {
      wide: input.matches("textarea"),
      title: label.includes("%") ? undefined : description,
    }),
    /**
     * Shares of spot become prices, in the form too: the contract must stay the same when the spot moves.
     * @param {number} spot
     */
    read(spot) {
      if (isLevel(kind, name))
        input.value = input.value.replace(SHARE, (_, share) => String(tidy((spot * share) / 100, 7)));
      const value = entered(input);
      return [name, parse && typeof value === "string" ? parse(value, label) : value];
    },
  };
}

/**
 * A control for a field's type, and what turns its text into a value. A type with no control of its own takes JSON.
 * @param {Field} declared @param {string | undefined} value @param {boolean} inPercent
 * @returns {[Control, ((typed: string, label: string) => unknown)?]}
 */
function control(declared, value, inPercent) {
  const { name, type, items } = declared;
  const placeholder = String(declared.default ?? (declared.needed ? "" : "optional"));
  const area = () => el("textarea", { name, rows: 5, spellcheck: "false" }, value);
  if (declared.enum) return [choice(declared, value), type === "string" ? undefined : json];
  if (type === "boolean") return [choice({ ...declared, enum: ["false", "true"] }, value), json];
  if (type === "number" || type === "integer") return [(inPercent ? percentage : number)(name, value, placeholder)];
  if (type === "string") return [text(name, value, { placeholder })];
  if (items?.format === "date") return [text(name, value, { placeholder }), (typed) => typed.match(/[^\s,;]+/g)];
  if (items?.prefixItems?.map((each) => each.type).join() === "number,number") return [area(), pairs];
  return [area(), json];
}

/** @param {string} typed @param {string} label */
function json(typed, label) {
  try {
    return JSON.parse(typed);
  } catch {
    throw new Problem({ code: "not_json", detail: `${label}: “${typed}” is not JSON. Write it as Docs shows it.` });
  }
}

/** @param {string} typed */
const pairs = (typed) =>
  typed.split(/\s*\n\s*/).map((line) => {
    const cells = line.split(/,?\s+/);
    const detail = `The line “${line}” is not a pair. Write two numbers with a space between.`;
    if (cells.length !== 2) throw new Problem({ code: "bad_point", detail });
    return cells.map((cell) => parseNumber(cell, `The line “${line}”`));
  });
