// Fields, and reading what was typed into them.

import { el } from "./dom.js";
import { tidy } from "./format.js";
import { Problem } from "./problem.js";

/** The pause in typing after which a preview is read again. */
export const TYPING_MS = 400;

/** @param {string} label @param {Control} control @param {{wide?: boolean, title?: string}} options */
export const field = (label, control, { wide, title } = {}) =>
  el("label.field", { class: wide && "wide", title }, el("span", label), labelled(control, label));

/** @param {string} label @param {Control} control @param {string} [title] */
export const check = (label, control, title) => el("label.check", { title }, control, label);

/** @param {Control} control @param {string} label */
function labelled(control, label) {
  // A wrapping label alone would put a select's options into its name.
  control.setAttribute("aria-label", label);
  return control;
}

/** @param {string} name @param {Scalar} value @param {Attributes} attributes */
export const text = (name, value, attributes = {}) =>
  el("input", { name, value, autocomplete: "off", spellcheck: "false", ...attributes });

/** @param {string} name @param {Scalar} value @param {string} [placeholder] */
export const number = (name, value, placeholder) => text(name, value, { "data-kind": "number", placeholder });

/**
 * Typed in percent, as a desk speaks of rates, and read as the decimal that the API takes.
 * @param {string} name @param {Scalar} value @param {string} [placeholder]
 */
export function percentage(name, value, placeholder) {
  const shown = value == null || Number.isNaN(Number(value)) ? value : tidy(Number(value) * 100);
  return text(name, shown, { "data-kind": "percent", placeholder });
}

/**
 * A date picker shows the order of the browser's locale. This reads like every other date on the page.
 * @param {string} name @param {Scalar} value
 */
export const day = (name, value, placeholder = "YYYY-MM-DD") => text(name, value, { placeholder });

/**
 * Options are values, or `[value, label]`. A chosen value that is not among them is added, never swapped for another.
 * @param {string} name @param {(Scalar | [Scalar, Scalar])[]} options @param {Scalar} [chosen]
 */
export function select(name, options, chosen) {
  const pairs = options.map((option) => (Array.isArray(option) ? option : [option, option]));
  /** @param {Scalar[]} pair */
  const isChosen = ([value]) => String(value) === String(chosen);
  if (chosen != null && !pairs.some(isChosen)) pairs.push([chosen, chosen]);
  return el(
    "select",
    { name },
    pairs.map((pair) => el("option", { value: pair[0], selected: isChosen(pair) }, String(pair[1]))),
  );
}

/**
 * A select for a field of the OpenAPI document.
 * @param {import("./schema.js").Field} declared @param {Scalar} [chosen]
 */
export function choice({ name, needed, enum: options = [], default: usual }, chosen) {
  return select(name, needed || usual != null ? options : [["", "not set"], ...options], chosen ?? usual);
}

/**
 * Commas are refused: 1,085 is a thousand in London and one in Frankfurt.
 * @param {string} typed @param {string} label
 */
export function parseNumber(typed, label) {
  if (/^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(typed) && Number.isFinite(Number(typed))) return Number(typed);
  const detail = `${label}: “${typed}” is not a number. Write it like 1234.5, with a point and no separators.`;
  throw new Problem({ code: "not_a_number", detail });
}

/** Null if it is empty. @param {Control} control @returns {Scalar} */
export function entered(control) {
  if (control instanceof HTMLInputElement && control.type === "checkbox") return control.checked || null;
  const typed = control.value.trim();
  const { kind } = control.dataset;
  const label = control.getAttribute("aria-label") ?? control.name;
  control.setAttribute("aria-invalid", "true");
  /** @type {Scalar} */
  let value = typed || null;
  if (!typed && control.required)
    throw new Problem({ code: "missing_value", detail: `${label} is empty. Fill it in.` });
  if (typed && kind === "number") value = parseNumber(typed, label);
  if (typed && kind === "percent") value = tidy(parseNumber(typed.replace(/\s*%$/, ""), label) / 100);
  control.removeAttribute("aria-invalid");
  return value;
}

/** @param {Element} container */
export const controlsOf = (container) => /** @type {Control[]} */ ([...container.querySelectorAll("[name]")]);

/** @param {Element} container @returns {Record<string, Scalar>} */
export const valuesOf = (container) =>
  Object.fromEntries(controlsOf(container).map((control) => [control.name, entered(control)]));

/** @param {string} name @param {EventListener} onsubmit @param {...Child} children */
export function form(name, onsubmit, ...children) {
  /** @param {Event} event */
  const submit = (event) => {
    event.preventDefault();
    onsubmit(event);
  };
  return el(`form.${name}`, { onsubmit: submit, novalidate: true }, children);
}

/**
 * A form with no button. `edited` runs at each keystroke, and `settled` on Enter, on leaving a field, or on a choice.
 * @param {string} name @param {{edited: () => void, settled: () => void}} options @param {...Child} children
 */
export function liveForm(name, { edited, settled }, ...children) {
  let dirty = false;
  const settle = () => {
    dirty = false;
    settled();
  };
  const node = form(name, settle, children, el("button", { hidden: true }));
  node.addEventListener("input", ({ target }) => {
    if (target instanceof Element && target.matches("select, [type=checkbox]")) return settle();
    dirty = true;
    edited();
  });
  node.addEventListener("focusout", () => dirty && settle());
  return node;
}
