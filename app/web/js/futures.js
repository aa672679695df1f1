// The futures prices of a quote. They hold only at one spot, so they live in the URL and are not stored.

import { packed, unpacked } from "./api.js";
import { button, el, fill } from "./dom.js";
import { counted, decimalsFor } from "./format.js";
import { editTable } from "./table-editor.js";

/** @param {string | undefined} asked @param {AbortSignal} closed @param {() => void} changed */
export function futuresField(asked, closed, changed) {
  // Kept as it came, so that the service can name a fault in a link.
  let value = asked || null;
  /** @param {TableRow[]} rows */
  const save = (rows) => {
    set(packed(/** @type {api.ForwardPrice_Output[]} */ (rows)));
    changed();
  };
  const edit = () => editTable("forwards", { current: unpacked(value), confirm: "Use", closed, save });
  const opener = button(null, edit, { "aria-label": "Futures", title: "Futures or forward prices at this spot." });
  /** @param {string | null} to */
  const set = (to) => {
    value = to;
    fill(opener, to ? counted(unpacked(to).length, "price") : "Add…");
  };
  set(value);

  return {
    node: el("div.field", el("span", "Futures"), opener),
    value: () => value,
    /** @param {number} ratio */
    scale(ratio) {
      /** @param {number} price */
      const moved = (price) => Number((price * ratio).toFixed(decimalsFor(price, 7)));
      set(packed(unpacked(value).map(({ maturity, price }) => ({ maturity, price: moved(price) }))));
    },
  };
}
