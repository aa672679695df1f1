// One underlying: its heading, its tabs and its running jobs. It keeps watch, so that no tab outlives its data.

import { address, href } from "../address.js";
import { call, get, JOB_POLL_MS, pathOf, unfinished, WATCH_MS } from "../api.js";
import { button, el, empty, fill, message } from "../dom.js";
import { words } from "../format.js";
import { MARKET } from "../market.js";
import { Problem } from "../problem.js";
import { jobName, progress } from "../progress.js";
import { readSchemas } from "../schema.js";
import { noteUnderlying } from "../sidebar.js";
import { actions, failure } from "../slot.js";
import { backtestsTab } from "./backtests.js";
import { historyTab } from "./history.js";
import { modelsTab } from "./models.js";
import { payoffsTab } from "./payoffs.js";
import { quotesTab } from "./quotes.js";

/** @type {Record<string, (context: Context) => Tab>} */
const TABS = {
  quotes: quotesTab,
  payoffs: payoffsTab,
  history: historyTab,
  models: modelsTab,
  backtests: backtestsTab,
};
/** Their forms are built from the OpenAPI document. */
const DECLARED = ["payoffs", "models"];
const QUOTING = ["quotes", "payoffs"];

/** @param {AbortSignal} closed */
export function underlyingView(closed) {
  const { symbol = "", view = "" } = address();
  const name = Object.hasOwn(TABS, view) ? view : "quotes";
  const [title, tabs] = [el("div.row", el("h1", el("bdi", symbol))), tabLinks(symbol, name, closed)];
  const [trouble, body] = [el("div.stack"), el("div.stack", el("p.empty.muted", "Loading…"))];
  // `refresh` adds the underlying and its jobs before any tab is made.
  const context = /** @type {Context} */ ({ closed, refresh, path: (rest) => pathOf(symbol, rest) });
  const running = jobBars(context);
  const watch = { signal: closed, patience: WATCH_MS };
  /** @type {Tab | null} */
  let tab = null;
  let [timer, asked, seen] = [0, 0, ""];

  async function refresh() {
    clearTimeout(timer);
    const turn = ++asked;
    const overtaken = () => closed.aborted || turn !== asked;
    try {
      // Jobs first: a training that is seen to have ended has its version in what is read next.
      const jobs = (await get("jobs", { symbol, limit: 20 }, watch)).items;
      const underlying = await get(pathOf(symbol), {}, watch);
      if (DECLARED.includes(name)) await readSchemas(watch);
      if (overtaken()) return;
      [context.underlying, context.jobs] = [underlying, jobs];
      show(context);
    } catch (error) {
      if (overtaken()) return;
      showTrouble(error);
      if (error instanceof Problem && [401, 404].includes(error.status)) return;
    }
    const busy = seen && context.jobs.some(unfinished);
    timer = setTimeout(() => document.hidden || refresh(), busy ? JOB_POLL_MS : WATCH_MS);
  }

  /** @param {Context} context */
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
    if (!tab) {
      tab = TABS[name](context);
      fill(body, tab.nodes);
    }
    tab.load();
  }

  /** @param {Child} [content] */
  function replaceTab(content) {
    tab = null;
    fill(body, content);
  }

  /** @param {unknown} error */
  function showTrouble(error) {
    seen = "";
    body.classList.add("offline");
    running.show([]);
    const refusal = error instanceof Problem ? error : null;
    if (!tab || refusal?.status === 404) replaceTab();
    const upload = el("a.button.primary", { href: href({ symbol, view: "upload" }) }, "Add its prices");
    fill(
      trouble,
      refusal?.code === "unknown_underlying"
        ? empty("No such underlying", `Nothing is stored under ${symbol}.`, upload)
        : failure(error, refresh),
    );
  }

  document.addEventListener("visibilitychange", () => document.hidden || refresh(), { signal: closed });
  closed.addEventListener("abort", () => clearTimeout(timer));
  refresh();
  return [el("header.heading", title, tabs), trouble, running.node, body];
}

/** @param {api.Underlying} underlying */
function heading({ symbol, history, active_version: version, pinned }) {
  return [
    el("h1", el("bdi", symbol)),
    version && el("span.tag", { class: pinned && "warn" }, `Version ${version}${pinned ? ", pinned" : ""}`),
    el("span.muted", `${history.rows.toLocaleString("en-US")} prices`, history.last.date && ` to ${history.last.date}`),
  ];
}

/**
 * The spot, date and rates go along between the tabs that quote.
 * @param {string} symbol @param {string} current @param {AbortSignal} closed
 */
function tabLinks(symbol, current, closed) {
  const links = new Map(
    Object.keys(TABS).map((view) => [view, el("a", { "aria-current": view === current && "page" }, words(view))]),
  );
  const point = () => {
    const market = Object.fromEntries(MARKET.map((name) => [name, address()[name]]));
    for (const [view, link] of links) link.href = href({ symbol, view, ...(QUOTING.includes(view) && market) });
  };
  point();
  addEventListener("addressamended", point, { signal: closed });
  if (document.activeElement?.closest(".tabs")) queueMicrotask(() => links.get(current)?.focus());
  return el("nav.tabs", { "aria-label": "Views" }, [...links.values()]);
}

/**
 * A bar for each training and backtest at work, and the reason if the newest training failed.
 * @param {Context} context
 */
function jobBars(context) {
  const [list, failed, { node: refusal, run }] = [el("div.stack"), el("div.stack"), actions()];
  const bars = new Map();
  /** @param {api.Job} job */
  const cancel = (job) =>
    run(async () => {
      await call("DELETE", `jobs/${job.id}`);
      await context.refresh();
    });
  /** @type {string | undefined} */
  let shownFailure;

  /** @param {api.Job[]} jobs */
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
      fill(failed, fault && message("bad", `${jobName(fault)} failed`, fault.error?.detail));
    shownFailure = fault?.id;
  }
  return { node: [list, failed, refusal], show };
}

/** @param {Context} context */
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
