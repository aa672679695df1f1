// Refusals that the user can settle with one click.

import { button, message } from "./dom.js";
import { words } from "./format.js";
import { Problem } from "./problem.js";

/** @type {Record<string, string>} */
const DATE_ORDERS = { d: "day", m: "month", b: "month", y: "year" };

/** The values that a refusal offers for its parameter, each with a label. @param {Problem} problem */
export const offered = ({ parameter = "", choices }) => choices.map((choice) => [choice, labelOf(parameter, choice)]);

/** @param {Problem} problem @param {string[][]} pairs @param {(value: string) => void} answer */
export function question(problem, pairs, answer) {
  const buttons = pairs.map(([value, label]) => button(label, () => answer(value)));
  return message("question", words(problem.code), problem.message.replace(/ Send (?!.* Send ).*$/, ""), buttons);
}

/**
 * The question in a refusal to read a file, if it holds one. `answer` is given the parameter to send.
 * @param {unknown} error @param {(parameter: Values) => void} answer
 */
export function readingQuestion(error, answer) {
  if (!(error instanceof Problem && error.parameter && error.choices.length)) return null;
  return question(error, offered(error), (value) => answer({ [String(error.parameter)]: value }));
}

/** @param {string} parameter @param {string} choice */
function labelOf(parameter, choice) {
  if (parameter === "steps_per_year") return `${choice} prices a year`;
  if (parameter === "decimal") return choice === "," ? "Decimal comma (1.234,5)" : "Decimal point (1,234.5)";
  const order = [...choice.matchAll(/%([dmby])/gi)].filter(([code]) => code !== "%M");
  return parameter === "date_format" && order.length
    ? `${words(order.map(([, letter]) => DATE_ORDERS[letter.toLowerCase()]).join(", "))} (${choice})`
    : choice;
}
