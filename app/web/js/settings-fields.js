// The fields of an underlying's settings, which an upload and the History tab share.

import { el } from "./dom.js";
import { field, percentage, text } from "./forms.js";

const CALENDARS = {
  XNYS: "New York",
  XLON: "London",
  XETR: "Frankfurt",
  XSHG: "Shanghai",
  XHKG: "Hong Kong",
  XTKS: "Tokyo",
  XBOM: "Mumbai",
  BVMF: "São Paulo",
};

/** @param {Partial<api.Underlying>} underlying @param {string} unset */
export function settingsFields({ rate, dividend_yield, calendar }, unset) {
  return [
    field("Rate %", percentage("rate", rate, unset), { title: "Riskless, yearly, continuously compounded." }),
    field("Yield %", percentage("dividend_yield", dividend_yield, unset), {
      title: "The dividend yield, or a currency's foreign rate.",
    }),
    field("Exchange calendar", text("calendar", calendar, { list: "calendars", placeholder: unset }), {
      title: "An exchange's MIC or name. Without one, the history's trading week counts.",
    }),
    el(
      "datalist",
      { id: "calendars" },
      Object.entries(CALENDARS).map(([code, city]) => el("option", { value: code }, city)),
    ),
  ];
}
