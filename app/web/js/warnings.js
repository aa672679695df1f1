// Warnings, always written out in full view.

import { el, message } from "./dom.js";
import { words } from "./format.js";

/** The service spells out a PATCH request where the page has buttons. */
const PATCH = /PATCH \/v1\/.*?\.(?= \d+ more |$)/;

/** @param {api.Notice} warning */
export const isCurable = (warning) => PATCH.test(warning.message);

/** Those about the prices themselves. Moves on earnings are no fault. @param {api.Notice[]} warnings */
export const faultsOf = (warnings) => warnings.filter(({ code }) => code !== "events_suggested");

/** @param {api.Notice[]} warnings @param {{instead?: string, actions?: (warning: api.Notice) => Child}} options */
export function warningList(warnings, { instead = "settle it under History.", actions = () => [] } = {}) {
  if (!warnings.length) return null;
  /** @param {api.Notice} warning */
  const item = (warning) =>
    el(
      "li",
      message(
        "warn",
        words(warning.code),
        warning.message.replace(PATCH, instead).replace(/`(\w+)`/g, "“$1”"),
        actions(warning),
      ),
    );
  return el("ul.warnings", { "aria-label": "Warnings" }, warnings.map(item));
}
