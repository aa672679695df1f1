// Starts the page, and shows the view that the URL names.

import { address, followLinks } from "./address.js";
import { ask, byId, el, fill, toast } from "./dom.js";
import { acceptDrops } from "./files.js";
import { field } from "./forms.js";
import { askForKey } from "./key.js";
import { refreshSidebar, showSidebar } from "./sidebar.js";
import { portfolioView } from "./views/portfolio/view.js";
import { underlyingView } from "./views/underlying.js";
import { uploadView } from "./views/upload.js";
import { welcomeView } from "./views/welcome.js";

/** The views that are not a tab of an underlying. */
const VIEWS = new Map(Object.entries({ upload: uploadView, portfolio: portfolioView }));

const main = byId("main");
let open = new AbortController();

function route() {
  open.abort();
  open = new AbortController();
  const { symbol, view = "" } = address();
  const hadFocus = main.contains(document.activeElement);
  document.title = [symbol, "kernelquote"].filter(Boolean).join(" · ");
  fill(main, (VIEWS.get(view) ?? (symbol ? underlyingView : welcomeView))(open.signal));
  if (hadFocus && !main.contains(document.activeElement)) main.focus({ preventScroll: true });
  showSidebar();
}

async function share() {
  try {
    await navigator.clipboard.writeText(location.href);
    toast("Link copied. It holds no API key.");
  } catch {
    // Browsers give plain http no clipboard.
    const link = el("input", { readonly: true, value: location.href, onfocus: () => link.select() });
    ask("Link to this view", field("Copy it from here", link));
  }
}

byId("share").addEventListener("click", share);
byId("key").addEventListener("click", askForKey);
byId("theme").addEventListener("click", () => dispatchEvent(new Event("themetoggle")));
addEventListener("addresschange", route);
addEventListener("keychange", () => {
  refreshSidebar();
  route();
});
followLinks();
acceptDrops();
refreshSidebar();
// A canvas does not redraw its text when a font arrives.
await document.fonts.load("11px Inter").catch(() => {});
route();
