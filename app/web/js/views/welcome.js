// The first thing a visitor sees: an underlying if there is one, else where to drop a file.

import { amend } from "../address.js";
import { dropZone } from "../files.js";
import { knownUnderlyings, refreshSidebar } from "../sidebar.js";
import { failure, Slot } from "../slot.js";

/** @param {AbortSignal} closed */
export function welcomeView(closed) {
  const slot = new Slot(closed);
  /** @param {Task} task */
  const build = async ({ signal }) => {
    const underlyings = await knownUnderlyings();
    if (!underlyings.length || signal?.aborted) return dropZone("Drop a price history here to get option quotes");
    amend({ symbol: (underlyings.find((each) => each.active_version) ?? underlyings[0]).symbol });
    dispatchEvent(new Event("addresschange"));
    return null;
  };
  /** @param {unknown} error @param {() => void} retry */
  const explain = (error, retry) =>
    failure(error, () => {
      refreshSidebar();
      retry();
    });
  slot.load(build, explain);
  return slot.node;
}
