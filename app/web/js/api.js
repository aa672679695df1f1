// Calls to the public API. Paths are relative, so the page also works under a proxy's prefix.

import { el } from "./dom.js";
import { authorization } from "./key.js";
import { Problem } from "./problem.js";

const PATIENCE_MS = 90_000;
export const JOB_POLL_MS = 500;

export const pathOf = (symbol, rest = "") => `underlyings/${encodeURIComponent(symbol)}${rest}`;
export const unfinished = (job) => job.status === "queued" || job.status === "running";

/** Without the entries that are not set. */
export const given = (values) =>
  Object.fromEntries(Object.entries(values).filter(([, value]) => value != null && value !== ""));

async function send(method, path, { query = {}, json, body, signal, patience = PATIENCE_MS }) {
  const headers = { ...authorization(), ...(json && { "Content-Type": "application/json" }) };
  // A file may take long to send. Anything else that hangs must end as an error.
  const signals = [signal, !body && AbortSignal.timeout(patience)].filter(Boolean);
  const search = String(new URLSearchParams(given(query)));
  let response, content;
  try {
    const options = { method, headers, body: json ? JSON.stringify(json) : body, cache: "no-store" };
    response = await fetch(`v1/${path}${search && "?"}${search}`, { ...options, signal: AbortSignal.any(signals) });
    const isJson = /json/.test(response.headers.get("Content-Type")) && response.status !== 204;
    content = await (isJson ? response.json() : response.blob());
  } catch {
    signal?.throwIfAborted();
    throw new Problem({
      code: "no_answer",
      detail: "The service is not answering. Check that it runs and can be reached.",
    });
  }
  if (response.ok) return { status: response.status, content };
  const detail = `The server answered ${response.status} ${response.statusText}.`;
  throw new Problem({ code: "request_failed", status: response.status, detail, ...content });
}

export const call = async (method, path, options = {}) => (await send(method, path, options)).content;

export const get = (path, query, { signal, patience } = {}) => call("GET", path, { query, signal, patience });

/** Every page of a list. */
export async function list(path, task) {
  const items = [];
  let cursor = null;
  do {
    const page = await get(path, { limit: 1000, cursor }, task);
    items.push(...page.items);
    cursor = page.next;
  } while (cursor);
  return items;
}

/** Waits for a job, reporting it to `task`, and gives its result. */
async function follow(job, task = {}) {
  while (unfinished(job)) {
    task.report?.(job);
    job = await get(`jobs/${job.id}`, { wait: JOB_POLL_MS / 1000 }, task);
  }
  if (job.status === "succeeded") return job.result;
  throw new Problem(job.error ?? { code: "job_cancelled", detail: "The job was cancelled." });
}

/** Quotes by GET, or by POST if `terms` holds contracts. If a network must be trained first, it is waited for. */
export async function quote(symbol, terms, task = {}) {
  const asked = { ...given(terms), wait: 1 };
  const [method, options] = terms.contracts ? ["POST", { json: asked }] : ["GET", { query: asked }];
  for (;;) {
    const { status, content } = await send(method, pathOf(symbol, "/quotes"), { ...options, signal: task.signal });
    if (status !== 202) return content;
    await follow(content.job, task);
  }
}

/** The parameters that repeat an answer's valuation. */
export const valuationOf = ({ version, revision, as_of, spot, rate, dividend_yield }) => ({
  version,
  revision,
  as_of,
  spot,
  rate,
  dividend_yield,
});

/** Saves the CSV of the answer on show. The date stays as it was asked, or `stale_history` would be lost. */
export const saveQuotes = async (symbol, terms, answer, name) =>
  save(await quote(symbol, given({ ...terms, ...valuationOf(answer), as_of: terms.as_of, format: "csv" })), name);

/** A plain link could not carry the API key. */
export function save(blob, name) {
  const href = URL.createObjectURL(blob);
  el("a", { href, download: name.replace(/[^\p{L}\p{N}.=^-]+/gu, "_") }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
