// Figures as text. They read the same in every locale, as the API writes them.

export const MISSING = "–";

/** @param {unknown} value @returns {value is number} */
const isFigure = (value) => Number.isFinite(value);

const formats = new Map();

/** @param {Maybe<number>} value @param {number} decimals @returns {string} */
export function fixed(value, decimals) {
  if (!isFigure(value)) return MISSING;
  if (!formats.has(decimals)) {
    const options = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
    formats.set(decimals, new Intl.NumberFormat("en-US", options));
  }
  return formats
    .get(decimals)
    .format(value)
    .replace(/^-(?=[0.]+$)/, "");
}

/** The decimals that give `size` so many significant digits. @param {number} size @param {number} digits */
export function decimalsFor(size, digits) {
  if (!size || !Number.isFinite(size)) return 2;
  return Math.min(Math.max(digits - 1 - Math.floor(Math.log10(Math.abs(size))), 0), 18);
}

/**
 * Writes amounts in an underlying's units, to about a hundred-thousandth of its spot.
 * @param {number} spot @returns {Write}
 */
export function money(spot) {
  const decimals = Math.max(decimalsFor(spot, 6), 2);
  return (value) => fixed(value, decimals);
}

/**
 * Writes a column with one count of decimals, set by its largest value.
 * @param {Maybe<number>[]} values @returns {Write}
 */
export function column(values, digits = 4) {
  const decimals = decimalsFor(Math.max(0, ...values.map((value) => Math.abs(value || 0))), digits);
  return (value) => fixed(value, decimals);
}

/**
 * Writes round values, such as strikes and ticks, with the fewest decimals that lose nothing.
 * @param {number[]} values @returns {Write}
 */
export function exact(values, digits = 7) {
  /** @param {number} value */
  const needed = (value) => {
    const most = decimalsFor(value, digits);
    return (value.toFixed(most).split(".")[1] ?? "").replace(/0+$/, "").length;
  };
  const decimals = Math.max(0, ...values.filter(Number.isFinite).map(needed));
  return (value) => fixed(value, decimals);
}

/** One price, as it was given. @param {number} value */
export function price(value) {
  const text = exact([value], Math.max(6, Math.floor(Math.log10(value || 1)) + 3))(value);
  return /\.\d\d/.test(text) ? text : fixed(value, 2);
}

/** A figure of unknown size. @param {Maybe<number>} value */
export function figure(value, digits = 4) {
  if (!isFigure(value)) return MISSING;
  if (value && (Math.abs(value) < 1e-7 || Math.abs(value) >= 1e12)) return value.toExponential(digits - 2);
  return fixed(value, Number.isInteger(value) ? 0 : decimalsFor(value, digits));
}

/** @param {Maybe<number>} value */
export const percent = (value, decimals = 2) => (isFigure(value) ? `${fixed(100 * value, decimals)}%` : MISSING);

/** A move, with its sign either way. @param {number} value */
export const signed = (value) => `${value > 0 ? "+" : ""}${tidy(value)}`;

/** @param {Maybe<number[]>} pair @param {(value: number) => string} write */
export const interval = (pair, write) => (pair ? `${write(pair[0])}\u00a0– ${write(pair[1])}` : MISSING);

/** Without the noise of binary fractions: 0.07 * 100 is 7. @param {number} value */
export const tidy = (value, digits = 12) => Number(value.toPrecision(digits));

/** "suspected_split" is "Suspected split". @param {string} code */
export const words = (code) => code.replaceAll("_", " ").replace(/^./, (first) => first.toUpperCase());

/** @param {number} count @param {string} one */
export const counted = (count, one, many = `${one}s`) => `${fixed(count, 0)} ${count === 1 ? one : many}`;

/** In the browser's time zone, to the minute. @param {string} time */
export const moment = (time) => new Date(time).toLocaleString("sv-SE").slice(0, 16);

/** @param {string | null} first @param {string | null} last */
export const span = (first, last) => (first ? `${first} to ${last}` : "no dates");
