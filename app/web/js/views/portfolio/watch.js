// Keeps a valuation from outliving the histories, settings and versions that it rests on.

import { list, WATCH_MS } from "../../api.js";
import { el, fill } from "../../dom.js";
import { failure } from "../../slot.js";

/** @param {api.Underlying[]} stored @param {Set<string | undefined>} symbols */
function stateOf(stored, symbols) {
  const used = stored.filter(({ symbol }) => symbols.has(symbol.toLowerCase()));
  // A new day changes what `today` means, and how stale a history is.
  return JSON.stringify([used, new Date().toDateString()]);
}

/**
 * The figures in `view` fade while the service does not answer, and `changed` runs once they are out of date.
 * @param {HTMLElement} view @param {() => void} changed @param {AbortSignal} closed
 */
export function watchUnderlyings(view, changed, closed) {
  const trouble = el("div.stack");
  /** @type {{symbols: Set<string | undefined>, state: string} | null} */
  let watched = null;

  /** @param {Child} [reason] */
  function showTrouble(reason) {
    fill(trouble, reason);
    view.classList.toggle("offline", Boolean(reason));
  }

  async function check() {
    const asked = watched;
    if (!asked || document.hidden) return;
    try {
      const state = stateOf(await list("underlyings", { signal: closed, patience: WATCH_MS }), asked.symbols);
      if (asked !== watched) return;
      showTrouble();
      if (state !== asked.state) changed();
    } catch (error) {
      if (asked === watched && !closed.aborted) showTrouble(failure(error, check));
    }
  }

  const timer = setInterval(check, WATCH_MS);
  document.addEventListener("visibilitychange", check, { signal: closed });
  closed.addEventListener("abort", () => clearInterval(timer));
  return {
    trouble,
    stop() {
      watched = null;
      showTrouble();
    },
    /**
     * `stored` is from before the valuation, so that a change during it counts too.
     * @param {api.Underlying[]} stored @param {{underlying?: Maybe<string>}[]} trades
     */
    start(stored, trades) {
      const symbols = new Set(trades.map(({ underlying }) => underlying?.toLowerCase()));
      watched = { symbols, state: stateOf(stored, symbols) };
      check();
    },
  };
}
