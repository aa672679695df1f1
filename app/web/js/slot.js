// A place for an answer. It shows figures at full strength only while they answer the latest request.

import { button, el, fill, message } from "./dom.js";
import { words } from "./format.js";
import { askForKey } from "./key.js";
import { Problem } from "./problem.js";
import { progress } from "./progress.js";

/** @param {unknown} error @param {() => void} [retry] */
export function failure(error, retry) {
  // Anything but a refusal is a fault of the page, and belongs in the console too.
  if (!(error instanceof Problem)) {
    reportError(error);
    return message("bad", "The page met a fault", String(error));
  }
  if (error.status === 401)
    return message(
      "question",
      "This service needs an API key",
      "Yours is missing or was not accepted.",
      button("Enter a key", askForKey, { class: "primary" }),
    );
  const mayPass = retry && (error.code === "no_answer" || error.code === "job_cancelled" || error.status >= 429);
  return message("bad", words(error.code), error.message, mayPass && button("Try again", retry));
}

export class Slot {
  #content = el("div.stack");
  #status = el("div.status", { role: "status" });
  /** @type {AbortController | null} */
  #running = null;
  #closed;
  #beside;
  node = el("div.slot", { tabindex: -1 }, this.#content, this.#status);

  /**
   * `closed` is the signal that its view has been left, and `beside` stands beside a job's progress bar.
   * @param {AbortSignal} closed @param {...Child} beside
   */
  constructor(closed, ...beside) {
    this.#closed = closed;
    this.#beside = beside;
  }

  /** The inputs have moved on: whatever is shown, or on its way, answers the old ones. */
  outdate(note = "Out of date. Press Enter to update.") {
    this.#running?.abort();
    this.#show("stale", el("p", note));
  }

  /**
   * Shows what `build` resolves to. A later call overtakes this one; a failure clears the figures.
   * @param {(task: Task & {signal: AbortSignal}) => Promise<Child>} build
   * @param {(error: unknown, retry: () => void) => Child} explain
   */
  async load(build, explain = failure) {
    // Chromium fires focusout as a view is removed, and that view must not write into the next one's URL.
    if (this.#closed.aborted) return;
    this.#running?.abort();
    this.#running = new AbortController();
    const signal = AbortSignal.any([this.#running.signal, this.#closed]);
    const bar = progress(this.#beside);
    const waiting = el("p", this.#content.firstChild ? "Updating…" : "Loading…");
    /** @param {api.Job} job */
    const report = (job) => {
      if (signal.aborted) return;
      bar.update(job);
      if (!bar.node.isConnected) fill(this.#status, bar.node);
    };
    this.#show("loading", waiting);
    let content;
    try {
      content = await build({ signal, report });
    } catch (error) {
      if (!signal.aborted) content = explain(error, () => this.load(build, explain));
    }
    if (signal.aborted) return;
    fill(this.#content, content);
    this.#show("ready");
  }

  /** @param {"stale" | "loading" | "ready"} state @param {Child} [status] */
  #show(state, status) {
    this.node.dataset.state = state;
    this.node.ariaBusy = String(state === "loading");
    // Whoever pressed a button in here keeps their place on the page.
    if (this.node.contains(document.activeElement)) this.node.focus({ preventScroll: true });
    this.#content.inert = state !== "ready";
    fill(this.#status, status);
  }
}

/** Makes handlers that change something: one runs at a time, and a refusal is shown in `node`. */
export function actions() {
  const node = el("div.stack");
  let busy = false;
  /** @type {Run} */
  const run = (work) => async (event) => {
    if (busy) return;
    const source = (event instanceof SubmitEvent && event.submitter) || event?.currentTarget;
    const pressed = source instanceof Element ? source : null;
    busy = true;
    pressed?.setAttribute("aria-disabled", "true");
    fill(node);
    try {
      await work();
    } catch (error) {
      fill(node, failure(error)).scrollIntoView({ block: "nearest" });
    }
    busy = false;
    pressed?.removeAttribute("aria-disabled");
  };
  return { node, run };
}
