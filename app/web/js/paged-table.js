// A table that is drawn a page at a time, so that ten thousand rows cost no more than fifty.

import { button, el, fill, table } from "./dom.js";
import { fixed } from "./format.js";

/** @template Row @param {string} label @param {Column<NoInfer<Row>>[]} columns @param {Row[]} rows @param {number} size */
export function pagedTable(label, columns, rows, size) {
  if (rows.length <= size) return table(label, columns, rows);
  const [body, place] = [el("div"), el("span.muted", { role: "status" })];
  const last = Math.ceil(rows.length / size) - 1;
  let page = 0;
  /** @type {Record<string, () => number>} */
  const targets = {
    First: () => 0,
    Previous: () => Math.max(page - 1, 0),
    Next: () => Math.min(page + 1, last),
    Last: () => last,
  };
  const turns = Object.entries(targets).map(([name, target]) => ({ target, node: button(name, () => show(target())) }));

  /** @param {number} wanted */
  function show(wanted) {
    page = wanted;
    const [from, to] = [page * size, Math.min((page + 1) * size, rows.length)];
    fill(body, table(label, columns, rows.slice(from, to)));
    fill(place, `${fixed(from + 1, 0)} to ${fixed(to, 0)} of ${fixed(rows.length, 0)}`);
    // A disabled button would lose the focus.
    for (const { node, target } of turns) node.ariaDisabled = target() === page ? "true" : null;
  }

  show(0);
  const buttons = turns.map(({ node }) => node);
  return [el("div.pager.row", { role: "group", "aria-label": `Pages of ${label}` }, place, buttons), body];
}
