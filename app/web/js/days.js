// Arithmetic on dates written as YYYY-MM-DD.

const DAY_MS = 86_400_000;

/** @param {string} text */
export const isDate = (text) => /^\d{4}-\d\d-\d\d$/.test(text) && !Number.isNaN(Date.parse(text));

/** @param {string} date @param {number} days */
export const dayAfter = (date, days) => new Date(Date.parse(date) + days * DAY_MS).toISOString().slice(0, 10);

/** @param {string} first @param {string} last */
export const daysBetween = (first, last) => (Date.parse(last) - Date.parse(first)) / DAY_MS;
