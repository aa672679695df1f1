// The view lives in the URL's query, so that a link shares it and Back returns to it.

import { given, queryOf } from "./api.js";

/** @type {() => Address} */
export const address = () => given(Object.fromEntries(new URLSearchParams(location.search)));

/** @param {Values} values */
export const href = (values) => `?${queryOf(values).replaceAll("%2C", ",").replaceAll("%3A", ":")}`;

/** Notes a change within the view. @param {Values} changes */
export function amend(changes) {
  history.replaceState(null, "", href({ ...address(), ...changes }));
  dispatchEvent(new Event("addressamended"));
}

/** Opens another view. @param {Values} values */
export function go(values) {
  history.pushState(null, "", href(values));
  dispatchEvent(new Event("addresschange"));
}

export function followLinks() {
  let shown = location.search;
  for (const name of ["addressamended", "addresschange"]) addEventListener(name, () => (shown = location.search));
  // A jump within the page pops a state too.
  addEventListener("popstate", () => shown === location.search || dispatchEvent(new Event("addresschange")));
  addEventListener("click", (event) => {
    const link = event.target instanceof Element && event.target.closest("a[href^='?']");
    if (!(link instanceof HTMLAnchorElement) || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    go(Object.fromEntries(new URLSearchParams(link.search)));
  });
}
