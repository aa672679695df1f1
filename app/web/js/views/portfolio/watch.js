// Keeps a valuation from outliving the histories, settings and versions that it rests on.

import { list, WATCH_MS } from "../../api.js";
import { el, fill } from "../../dom.js";
import { failure } from "../../slot.js";

/** @param {Set<string | undefined>} symbols @param {Task} task */
async function stateOf(symbols, task) {
  const used = (await list("underlyings", task)).filter(({ symbol }) => symbols.has(symbol.toLowerCase()));
  // A new day changes what `today` means, and how stale a history is.
  return JSON.stringify([used, new Date().toDateString()]);
}

/**
 * `figures` fade while the service does not answer, and `changed` runs once they are out of date.
 * @param {HTMLElement} figures @param {() => void} changed @param {AbortSignal} closed
 */
export function watchUnderlyings(figures, changed, closed) {
  const trouble = el("div.stack");
  /** @type {{symbols: Set<string | undefined>, state: string} | null} */
  let watched = null;

  /** @param {Child} [reason] */
  function showTrouble(reason) {
    fill(trouble, reason);
    figures.parentElement?.classList.toggle("offline", Boolean(reason));
  }

  async function check() {
    const asked = watched;
    if (!asked || document.hidden) return;
    try {
      const state = await stateOf(asked.symbols, { signal: closed, patience: WATCH_MS });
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
     * Notes the state before a valuation, so that a change during it counts too, and gives what starts the watch.
     * @param {{underlying?: Maybe<string>}[]} trades @param {Task} task
     */
    async prepare(trades, task) {
      const symbols = new Set(trades.map(({ underlying }) => underlying?.toLowerCase()));
      const state = await stateOf(symbols, task);
      return () => {
        watched = { symbols, state };
        check();
      };
    },
  };
}
