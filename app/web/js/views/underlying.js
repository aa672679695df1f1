// One underlying: its heading, its tabs and its running jobs. It keeps watch, so that no tab outlives its data.

import { address, href } from "../address.js";
import { JOB_POLL_MS, call, get, pathOf, unfinished } from "../api.js";
import { button, el, empty, fill, message } from "../dom.js";
import { MARKET } from "../market.js";
import { words } from "../format.js";
import { jobName, progress } from "../progress.js";
import { noteUnderlying } from "../sidebar.js";
import { actions, failure } from "../slot.js";
import { backtestsTab } from "./backtests.js";
import { historyTab } from "./history.js";
import { modelsTab } from "./models.js";
import { payoffsTab } from "./payoffs.js";
import { quotesTab } from "./quotes.js";

const WATCH_MS = 10_000;

/**
 * A tab takes the context `{underlying, jobs, closed, refresh, path}` and gives `{nodes, load}`. `load` runs at
 * first and whenever the underlying has changed.
 */
const TABS = {
  quotes: quotesTab,
  payoffs: payoffsTab,
  history: historyTab,
  models: modelsTab,
  backtests: backtestsTab,
};
const QUOTING = ["quotes", "payoffs"];

export function underlyingView(closed) {
  const { symbol, view } = address();
  const name = Object.hasOwn(TABS, view) ? view : "quotes";
  const [title, tabs] = [el("div.row", el("h1", el("bdi", symbol))), tabLinks(symbol, name, closed)];
  const [trouble, body] = [el("div.stack"), el("div.stack", el("p.empty.muted", "Loading…"))];
  const context = { closed, refresh, path: (rest) => pathOf(symbol, rest) };
  const running = jobBars(context);
  const watch = { signal: closed, patience: WATCH_MS };
  let tab, timer, seen;
  let asked = 0;

  async function refresh() {
    clearTimeout(timer);
    const turn = ++asked;
    const overtaken = () => closed.aborted || turn !== asked;
    try {
      // Jobs first: a training that is seen to have ended has its version in what is read next.
      const jobs = (await get("jobs", { symbol, limit: 20 }, watch)).items;
      const underlying = await get(pathOf(symbol), {}, watch);
      if (overtaken()) return;
      show(Object.assign(context, { underlying, jobs }));
    } catch (error) {
      if (overtaken()) return;
      showTrouble(error);
      if (error.status === 401 || error.status === 404) return;
    }
    const busy = seen && context.jobs.some(unfinished);
    timer = setTimeout(() => document.hidden || refresh(), busy ? JOB_POLL_MS : WATCH_MS);
  }

  function show({ underlying, jobs }) {
    fill(trouble);
    body.classList.remove("offline");
    running.show(jobs);
    const ended = jobs.filter(
      (job) => !unfinished(job) && (job.kind === "training" || (job.kind === "backtest" && name === "backtests")),
    );
    const lacksModel = QUOTING.includes(name) && !underlying.active_version;
    // A new day changes what `today` means, and how stale the history is.
    const today = new Date().toDateString();
    const now = JSON.stringify([underlying, ended[0]?.id, lacksModel && jobs.some(unfinished), today]);
    if (now === seen) return;
    seen = now;
    noteUnderlying(underlying);
    fill(title, heading(underlying));
    if (lacksModel) return replaceTab(untrained(context));
    if (!tab) fill(body, (tab = TABS[name](context)).nodes);
    tab.load();
  }

  function replaceTab(content) {
    tab = null;
    fill(body, content);
  }

  function showTrouble(error) {
    seen = null;
    body.classList.add("offline");
    running.show([]);
    if (!tab || error.status === 404) replaceTab();
    const upload = el("a.button.primary", { href: href({ symbol, view: "upload" }) }, "Add its prices");
    fill(
      trouble,
      error.code === "unknown_underlying"
        ? empty("No such underlying", `Nothing is stored under ${symbol}.`, upload)
        : failure(error, refresh),
    );
  }

  document.addEventListener("visibilitychange", () => document.hidden || refresh(), { signal: closed });
  closed.addEventListener("abort", () => clearTimeout(timer));
  refresh();
  return [el("header.heading", title, tabs), trouble, running.node, body];
}

function heading({ symbol, history, active_version: version, pinned }) {
  return [
    el("h1", el("bdi", symbol)),
    version && el("span.tag", { class: pinned && "warn" }, `Version ${version}${pinned ? ", pinned" : ""}`),
    el("span.muted", `${history.rows.toLocaleString("en-US")} prices`, history.last.date && ` to ${history.last.date}`),
  ];
}

/** The spot, date and rates go along between the tabs that quote. */
function tabLinks(symbol, current, closed) {
  const links = Object.keys(TABS).map((view) => [
    view,
    el("a", { "aria-current": view === current && "page" }, words(view)),
  ]);
  const point = () => {
    const market = Object.fromEntries(MARKET.map((name) => [name, address()[name]]));
    for (const [view, link] of links) link.href = href({ symbol, view, ...(QUOTING.includes(view) && market) });
  };
  point();
  addEventListener("addressamended", point, { signal: closed });
  const nodes = links.map(([, link]) => link);
  if (document.activeElement.closest(".tabs")) queueMicrotask(() => nodes.find((link) => link.ariaCurrent).focus());
  return el("nav.tabs", { "aria-label": "Views" }, nodes);
}

/** A bar for each training and backtest at work, and the reason if the newest training failed. */
function jobBars(context) {
  const [list, failed, { node: refusal, run }] = [el("div.stack"), el("div.stack"), actions()];
  const bars = new Map();
  const cancel = (job) =>
    run(async () => {
      await call("DELETE", `jobs/${job.id}`);
      await context.refresh();
    });
  let shownFailure;

  function show(jobs) {
    const live = jobs.filter((job) => unfinished(job) && ["training", "backtest"].includes(job.kind));
    for (const [id, bar] of bars) {
      if (live.some((job) => job.id === id)) continue;
      bar.node.remove();
      bars.delete(id);
    }
    for (const job of live) {
      if (!bars.has(job.id)) list.append(bars.set(job.id, progress(button("Cancel", cancel(job)))).get(job.id).node);
      bars.get(job.id).update(job);
    }
    const newest = jobs.find((job) => job.kind === "training");
    const fault = newest?.status === "failed" ? newest : null;
    if (fault?.id !== shownFailure)
      fill(failed, fault && message("bad", `${jobName(fault)} failed`, fault.error.detail));
    shownFailure = fault?.id;
  }
  return { node: [list, failed, refusal], show };
}

function untrained({ underlying, jobs, path, refresh }) {
  if (jobs.some((job) => job.kind === "training" && unfinished(job))) {
    return el(
      "div.panel",
      empty("Learning from the history", "Quotes appear here as soon as the first version is trained."),
    );
  }
  const { symbol, history } = underlying;
  if (history.rows <= 100) {
    const more = el("a.button.primary", { href: href({ symbol, view: "upload" }) }, "Add more prices");
    return el(
      "div.panel",
      empty("Too short to learn from", `The history holds ${history.rows} prices, and training needs 101.`, more),
    );
  }
  const { node, run } = actions();
  const train = run(async () => {
    await call("POST", path("/models"), { json: {} });
    await refresh();
  });
  return [
    node,
    el(
      "div.panel",
      empty(
        "No model yet",
        "Quotes come from a version that is trained on this history.",
        button("Train", train, { class: "primary" }),
      ),
    ),
  ];
}
