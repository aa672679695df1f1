// Events and ex-dates on the term structure: where to quote round them, their marks, and their key.

import { swatch } from "./chart.js";
import { dayAfter, daysBetween } from "./days.js";
import { el } from "./dom.js";
import { counted, interval, percent, price } from "./format.js";

const MOST_SAMPLED = 12;
const [MOST_LINES, MOST_DATES, MOST_LABELS] = [5, 4, 6];
const DAYS_AFTER = [1, 2, 7, 14, 21, 35];

/** A user may call an event "dividend", so the kind does not tell. @param {api.Ahead} entry */
export const isEvent = (entry) => entry.amount == null;

/** @param {api.Ahead} entry */
const colourOf = (entry) => (isEvent(entry) ? 2 : 1);

/** @param {string} date */
const isWeekday = (date) => new Date(date).getUTCDay() % 6 !== 0;

/**
 * Expiries that show each event's jump, and its fading, which takes about as long as the event is far.
 * @param {api.Chain} answer @returns {string[]}
 */
export function datesAround({ ahead, as_of: today, quotes }) {
  if (!today) return [];
  /** @param {api.Ahead} entry */
  const around = ({ date }) => {
    const far = daysBetween(today, date);
    const eve = [-1, -2, -3].map((days) => dayAfter(date, days)).find(isWeekday) ?? date;
    const later = DAYS_AFTER.filter((days) => days >= far / 8 && days <= 8 * far).map((days) => dayAfter(date, days));
    return [eve, date, ...later.filter(isWeekday)];
  };
  const events = ahead.filter((entry) => entry.move != null).slice(0, MOST_SAMPLED);
  const expiries = quotes.map((row) => row.expiry ?? today).sort();
  // The chart starts at its first point, and must reach back to the first mark.
  const early = ahead.map(({ date }) => date).filter((date) => date < expiries[0]);
  return [...new Set([...early, ...events.flatMap(around)])].filter(
    (date) => date > today && date < expiries[expiries.length - 1] && !expiries.includes(date),
  );
}

/** @param {api.Chain} answer @returns {Mark[]} */
export function aheadMarks({ ahead, as_of: today }) {
  const labelled = ahead.filter(isEvent).length <= MOST_LABELS;
  return ahead.map((entry) => ({
    x: daysBetween(today ?? entry.date, entry.date) / 365,
    tone: `series-${colourOf(entry)}`,
    label: labelled && entry.move != null && `±${percent(entry.move, 1)}`,
  }));
}

/** @param {api.Ahead} entry @param {string | null} currency */
function sizeOf({ amount, move, move_interval: range, past_events: past }, currency) {
  if (amount != null) return [price(amount), currency].filter(Boolean).join(" ");
  if (move == null) return "of unknown size";
  const within = range ? `, 90% within ${interval(range, (end) => percent(end, 1))}` : "";
  return `±${percent(move, 1)} (${past == null ? "stated" : `from ${counted(past, "past one")}${within}`})`;
}

/** One line for all the dates that have the same kind and size. @param {api.Chain} answer */
export function aheadKey({ ahead, currency }) {
  /** @param {api.Ahead} entry */
  const nameOf = (entry) => (isEvent(entry) ? entry.kind : "ex-dividend");
  const groups = [...Map.groupBy(ahead, (entry) => `${nameOf(entry)} ${sizeOf(entry, currency)}`).values()];
  /** @param {api.Ahead[]} entries */
  const line = (entries) => {
    const [[first], dates] = [entries, entries.map(({ date }) => date)];
    const listed = dates.slice(0, MOST_DATES).map((date, index) => [index > 0 && ", ", el("time", date)]);
    return el(
      "li",
      swatch(colourOf(first)),
      el("b", el("bdi", nameOf(first))),
      ` ${sizeOf(first, currency)} on `,
      el(
        "span",
        { title: dates.join(", ") },
        listed,
        dates.length > MOST_DATES && ` and ${dates.length - MOST_DATES} more`,
      ),
    );
  };
  const rest = groups.slice(MOST_LINES);
  return (
    groups.length > 0 &&
    el(
      "ul.ahead",
      { "aria-label": "Events and ex-dates" },
      groups.slice(0, MOST_LINES).map(line),
      rest.length > 0 && el("li", el("details", el("summary", `${rest.length} more`), el("ul", rest.map(line)))),
    )
  );
}
