// The list of underlyings.

import { address, go, href } from "./address.js";
import { list } from "./api.js";
import { byId, el, fill } from "./dom.js";

const MOST_SHOWN = 200;

const items = el("ul");
const filter = el("input", {
  type: "search",
  placeholder: "Find a symbol  /",
  "aria-label": "Find a symbol",
  oninput: showSidebar,
});
const add = el("a.button", { href: href({ view: "upload" }) }, "Add prices");
const portfolio = el("a.button", { href: href({ view: "portfolio" }) }, "Portfolio");
/** @type {api.Underlying[]} */
let underlyings = [];
let latest = Promise.resolve(underlyings);
let note = "Loading…";

fill(byId("sidebar"), el("div.rail", add, portfolio, filter, items));

filter.addEventListener("keydown", ({ key }) => {
  const found = key === "Enter" ? matches() : [];
  if (!found.length) return;
  const chosen = found.find(({ symbol }) => same(symbol, filter.value.trim())) ?? found[0];
  filter.value = "";
  go(viewOf(chosen.symbol));
});

addEventListener("keydown", (event) => {
  if (event.key !== "/" || document.activeElement?.closest("input, textarea, select, dialog")) return;
  event.preventDefault();
  filter.select();
});

/** @param {string} one @param {string} [other] */
const same = (one, other) => one.toLowerCase() === other?.toLowerCase();
const matches = () =>
  underlyings.filter(({ symbol }) => symbol.toLowerCase().includes(filter.value.trim().toLowerCase()));

/** The same tab, with none of another underlying's spot or strikes. @param {string} symbol */
function viewOf(symbol) {
  const { symbol: open, view } = address();
  return { symbol, view: open && view !== "upload" ? view : null };
}

export const knownUnderlyings = () => latest;

export async function refreshSidebar() {
  latest = list("underlyings");
  const asked = latest;
  const answer = await asked.catch(() => null);
  if (asked !== latest) return;
  [underlyings, note] = answer ? [answer, "No underlyings yet"] : [[], "The list is not available"];
  showSidebar();
}

/** Keeps the list in step with what an open view has just read. @param {api.Underlying} fresh */
export function noteUnderlying(fresh) {
  const index = underlyings.findIndex(({ symbol }) => symbol === fresh.symbol);
  if (index < 0) return void refreshSidebar();
  const moved = underlyings[index].history.last.date !== fresh.history.last.date;
  underlyings[index] = fresh;
  if (moved) showSidebar();
}

export function showSidebar() {
  const found = matches();
  const focused = items.contains(document.activeElement);
  const { symbol: current, view } = address();
  portfolio.ariaCurrent = view === "portfolio" ? "page" : null;
  /** @param {api.Underlying} underlying */
  const item = ({ symbol, history }) => {
    const attributes = { href: href(viewOf(symbol)), title: symbol, "aria-current": same(symbol, current) && "page" };
    return el(
      "li",
      el("a", attributes, el("bdi", symbol), el("span", { title: "The last date in its history" }, history.last.date)),
    );
  };
  const hidden = found.length - MOST_SHOWN;
  const last =
    hidden > 0
      ? `${hidden} more: type to find one`
      : !found.length && (underlyings.length ? "No symbol matches" : note);
  fill(items, found.slice(0, MOST_SHOWN).map(item), last && el("li.muted", last));
  const link = items.querySelector("[aria-current]");
  if (!(link instanceof HTMLElement)) return;
  if (focused) link.focus();
  items.scrollLeft = link.offsetLeft - 40;
}
