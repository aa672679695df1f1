// What an answer was valued on, in its own words rather than the form's.

import { address, href } from "./address.js";
import { isEvent } from "./ahead.js";
import { valuationOf } from "./api.js";
import { el } from "./dom.js";
import { counted, fixed, price, tidy } from "./format.js";

/** @param {Answer} answer @param {api.Underlying} underlying */
export function stamp(answer, underlying) {
  const paths = Math.max(0, ...answer.quotes.map((row) => row.paths ?? 0));
  /** @param {string} name @param {Child} value */
  const part = (name, value) => value != null && [el("span", name, " ", el("b", value), " ·"), " "];
  /** @param {number | null} scalar @param {"rate_curve" | "yield_curve"} curve */
  const level = (scalar, curve) => {
    if (scalar == null) return "from the stored curve";
    // A frozen market may be older than the curve.
    const overrides = underlying[curve] && answer.market === underlying.market;
    return `${tidy(100 * scalar)}%${overrides ? ", in place of the stored curve" : ""}`;
  };
  const events = answer.ahead.filter(isEvent).length;
  const exDates = answer.ahead.length - events;
  const ahead = [events && counted(events, "event"), exDates && counted(exDates, "ex-date")].filter(Boolean);
  return el(
    "p.stamp",
    part("Spot", [price(answer.spot), answer.currency && [" ", el("bdi", answer.currency)]]),
    answer.hold_state && part("state", "held"),
    part("as of", answer.as_of),
    answer.close_date !== answer.as_of && part("last close", answer.close_date),
    part("rate", level(answer.rate, "rate_curve")),
    answer.forwards?.length
      ? part("yield and dividends", `from ${counted(answer.forwards.length, "futures price")}`)
      : part("yield", level(answer.dividend_yield, "yield_curve")),
    part("over", ahead.join(" and ") || null),
    part("price limit", answer.price_limit ? `${tidy(100 * answer.price_limit)}%` : null),
    part("vol marked at", answer.vol ? `${tidy(100 * answer.vol)}%` : null),
    part("vol shifted by", answer.vol_shift ? `${tidy(100 * answer.vol_shift)} points` : null),
    part("two-way at Sharpe", answer.sharpe),
    part("trading cost", answer.trading_cost == null ? null : `${tidy(100 * answer.trading_cost)}%`),
    part("simulated on", paths ? `${fixed(paths, 0)} paths` : null),
    part("version", `${answer.version} (${answer.method})`),
    part("revision", answer.revision),
    part("quoted", new Date().toLocaleTimeString("en-GB")),
    el(
      "a",
      {
        href: href({ ...address(), ...valuationOf(answer) }),
        title: "Fixes the version, history, date, spot and market in the URL.",
      },
      "Freeze these numbers",
    ),
  );
}
