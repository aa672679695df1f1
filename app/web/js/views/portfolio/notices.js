// What a valuation rests on, what it leaves out, and what it warns of.

import { el, message, panel } from "../../dom.js";
import { counted, fixed, MISSING, words } from "../../format.js";
import { pagedTable } from "../../paged-table.js";
import { warningList } from "../../warnings.js";

const PAGE = 10;
const MOST_NAMED = 5;

/** @param {api.Portfolio} valuation */
const failed = ({ trades }) => trades.filter(({ error }) => error);

/** @param {Scalar[]} names */
function some(names) {
  const rest = names.length - MOST_NAMED;
  return names.slice(0, MOST_NAMED).join(", ") + (rest > 0 ? ` and ${fixed(rest, 0)} more` : "");
}

/** @param {{line?: Maybe<number>}[]} trades */
const linesOf = (trades) => `${trades.length > 1 ? "Lines" : "Line"} ${some(trades.map(({ line }) => line))}`;

/** @param {api.Portfolio} valuation @param {api.Blotter} read */
export function portfolioStamp({ trades, underlyings }, { columns }) {
  const dates = [...new Set(underlyings.flatMap(({ as_of }) => as_of ?? []))].sort();
  const read = Object.entries(columns).map(([name, header]) => `${words(name)}: “${header}”`);
  return el(
    "details.stamp",
    el(
      "summary",
      el("b", counted(trades.length, "trade")),
      dates.length > 0 && [" · as of ", el("b", dates[0], dates.length > 1 && ` to ${dates.at(-1)}, by underlying`)],
      [" · valued ", el("b", new Date().toLocaleTimeString("en-GB"))],
      ` · ${counted(read.length, "column")} read`,
    ),
    el("p", read.join(" · ")),
  );
}

/** @param {api.Portfolio} valuation */
export function leftOutNotice(valuation) {
  const [trades, all] = [failed(valuation), valuation.trades.length];
  if (!trades.length) return null;
  const title = `The totals leave out ${fixed(trades.length, 0)} of ${counted(all, "trade")}`;
  return message("bad", title, `${linesOf(trades)} could not be valued.`, el("a", { href: "#left-out" }, "See why"));
}

/** @param {api.Portfolio} valuation */
export function leftOutPanel(valuation) {
  const trades = failed(valuation);
  if (!trades.length) return null;
  /** @type {Column<(typeof trades)[0]>[]} */
  const columns = [
    ["Line", (trade) => trade.line, "strong"],
    ["Id", (trade) => el("bdi.clipped", { title: trade.id }, trade.id ?? MISSING), "text"],
    ["Underlying", (trade) => el("bdi.clipped", trade.underlying ?? MISSING), "text roomy"],
    ["Error", ({ error }) => [el("span.bad", words(error?.code ?? "")), " ", error?.detail], "text wraps sentence"],
  ];
  const node = panel(
    { title: "Left out", hint: "in no total, ladder or profit" },
    pagedTable("Trades left out", columns, trades, PAGE),
  );
  return Object.assign(node, { id: "left-out", tabIndex: -1 });
}

/**
 * Each warning with its owner, in groups of the same `key`. One line for each would bury a large blotter's totals.
 * @template {{warnings: api.Notice[]}} Owner @param {Owner[]} owners @param {"code" | "message"} key
 */
function gathered(owners, key) {
  const drawn = owners.flatMap((owner) => owner.warnings.map((warning) => ({ ...warning, owner })));
  return [...Map.groupBy(drawn, (warning) => warning[key]).values()];
}

/** @param {api.Portfolio} valuation @param {api.Blotter} read */
export function portfolioWarnings({ warnings, underlyings, trades }, read) {
  const ofUnderlyings = gathered(underlyings, "message").map((same) => ({
    code: same[0].code,
    message: `${some(same.map(({ owner }) => owner.symbol))}: ${same[0].message}`,
  }));
  const ofTrades = gathered(trades, "code").map(([{ code, message, owner }, ...others]) => {
    const likewise = others.length ? ` Likewise on ${linesOf(others.map(({ owner }) => owner)).toLowerCase()}.` : "";
    return { code, message: `${linesOf([owner])}: ${message}${likewise}` };
  });
  // The trades that are left out have a notice of their own.
  const general = warnings.filter(({ code }) => code !== "trades_left_out");
  return warningList([...read.warnings, ...general, ...ofUnderlyings, ...ofTrades]);
}
