// Figures as text. They read the same in every locale, as the API writes them.

export const MISSING = "–";

const formats = new Map();

export function fixed(value, decimals) {
  if (!Number.isFinite(value)) return MISSING;
  if (!formats.has(decimals)) {
    const options = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
    formats.set(decimals, new Intl.NumberFormat("en-US", options));
  }
  return formats
    .get(decimals)
    .format(value)
    .replace(/^-(?=[0.]+$)/, "");
}

/** The decimals that give `size` so many significant digits. */
export function decimalsFor(size, digits) {
  if (!size || !Number.isFinite(size)) return 2;
  return Math.min(Math.max(digits - 1 - Math.floor(Math.log10(Math.abs(size))), 0), 18);
}

/** Writes amounts in an underlying's units, to about a hundred-thousandth of its spot. */
export function money(spot) {
  const decimals = Math.max(decimalsFor(spot, 6), 2);
  return (value) => fixed(value, decimals);
}

/** Writes a column with one count of decimals, set by its largest value. */
export function column(values, digits = 4) {
  const decimals = decimalsFor(
    values.reduce((most, value) => Math.max(most, Math.abs(value ?? 0)), 0),
    digits,
  );
  return (value) => fixed(value, decimals);
}

/** Writes round values, such as strikes and ticks, with the fewest decimals that lose nothing. */
export function exact(values, digits = 7) {
  const needed = (value) => {
    const most = decimalsFor(value, digits);
    return (value.toFixed(most).split(".")[1] ?? "").replace(/0+$/, "").length;
  };
  const decimals = Math.max(0, ...values.filter(Number.isFinite).map(needed));
  return (value) => fixed(value, decimals);
}

/** One price, as it was given. */
export function price(value) {
  const text = exact([value], Math.max(6, Math.floor(Math.log10(value || 1)) + 3))(value);
  return /\.\d\d/.test(text) ? text : fixed(value, 2);
}

/** A figure of unknown size. */
export function figure(value, digits = 4) {
  if (!Number.isFinite(value)) return MISSING;
  if (value && (Math.abs(value) < 1e-7 || Math.abs(value) >= 1e12)) return value.toExponential(digits - 2);
  return fixed(value, Number.isInteger(value) ? 0 : decimalsFor(value, digits));
}

export const percent = (value, decimals = 2) => (Number.isFinite(value) ? `${fixed(100 * value, decimals)}%` : MISSING);

export const interval = (pair, write) => (pair ? `${write(pair[0])}\u00a0– ${write(pair[1])}` : MISSING);

/** Without the noise of binary fractions: 0.07 * 100 is 7. */
export const tidy = (value, digits = 12) => Number(value.toPrecision(digits));

/** "suspected_split" is "Suspected split". */
export const words = (code) => code.replaceAll("_", " ").replace(/^./, (first) => first.toUpperCase());

/** In the browser's time zone, to the minute. */
export const moment = (time) => new Date(time).toLocaleString("sv-SE").slice(0, 16);

export const span = (first, last) => (first ? `${first} to ${last}` : "no dates");
