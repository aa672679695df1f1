// A job's progress bar.

import { el } from "./dom.js";
import { percent } from "./format.js";

/** @param {api.Job} job */
export const jobName = ({ kind }) =>
  ({ training: "Training", backtest: "Backtest", valuation: "Valuing" })[kind] ?? "Training a network";

/** It is updated in place, so that a button beside it keeps the focus. @param {...Child} beside */
export function progress(...beside) {
  const [name, stage, bar] = [el("strong"), el("span.muted"), el("progress", { max: 1, "aria-label": "Progress" })];
  /** @param {api.Job} job */
  const update = (job) => {
    name.textContent = jobName(job);
    stage.textContent = job.status === "queued" ? "waiting for a worker" : `${job.stage}, ${percent(job.progress, 0)}`;
    bar.value = job.progress;
  };
  return { node: el("div.message", el("p", name, " ", stage), el("div.row", bar, beside)), update };
}
