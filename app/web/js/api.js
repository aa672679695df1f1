// Calls to the public API. Paths are relative, so the page also works under a proxy's prefix.

import { el } from "./dom.js";
import { authorization } from "./key.js";
import { Problem } from "./problem.js";

/** @typedef {Task & {query?: Values, json?: object, body?: ArrayBuffer, keepalive?: boolean}} Request */

const PATIENCE_MS = 90_000;
export const JOB_POLL_MS = 500;
/** How often a view checks that its figures still rest on what is stored. */
export const WATCH_MS = 10_000;

/** @template {string} [R=""] @param {string} symbol @param {R} [rest] */
export const pathOf = (symbol, rest) =>
  /** @type {PathOf<R>} */ (`underlyings/${encodeURIComponent(symbol)}${rest ?? ""}`);
/** @param {api.Job} job */
export const unfinished = (job) => job.status === "queued" || job.status === "running";

/** Without the entries that are not set. @template T @param {Record<string, T>} values */
export const given = (values) =>
  Object.fromEntries(Object.entries(values).filter(([, value]) => value != null && value !== ""));

/** @param {Values} values */
export const queryOf = (values) =>
  String(new URLSearchParams(Object.entries(given(values)).map(([name, value]) => [name, String(value)])));

/** @param {string} method @param {string} url @param {Request} options */
export async function send(method, url, { query = {}, json, body, keepalive, signal, patience = PATIENCE_MS }) {
  const headers = { ...authorization(), ...(json && { "Content-Type": "application/json" }) };
  // A file may take long to send. Anything else that hangs must end as an error.
  const signals = [signal ?? [], body ? [] : AbortSignal.timeout(patience)].flat();
  const search = queryOf(query);
  let response, content;
  try {
    const options = { method, headers, body: json ? JSON.stringify(json) : body, signal: AbortSignal.any(signals) };
    response = await fetch(`${url}${search && "?"}${search}`, { ...options, keepalive, cache: "no-store" });
    const isJson = /json/.test(response.headers.get("Content-Type") ?? "") && response.status !== 204;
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

/** @param {string} method @param {string} path @param {Request} options */
export const call = async (method, path, options = {}) => (await send(method, `v1/${path}`, options)).content;

/** @template {string} P @param {P} path @param {Values} query @param {Task} task @returns {Promise<Got<P>>} */
export const get = (path, query = {}, { signal, patience } = {}) => call("GET", path, { query, signal, patience });

/** Every page of a list. @template {string} P @param {P} path @param {Task} [task] @returns {Promise<Items<P>>} */
export async function list(path, task) {
  const items = [];
  let cursor = null;
  do {
    /** @type {{items: unknown[], next: string | null}} */
    const page = await call("GET", path, { ...task, query: { limit: 1000, cursor } });
    items.push(...page.items);
    cursor = page.next;
  } while (cursor);
  return /** @type {Items<P>} */ (items);
}

/** Waits for a job, reporting it to `task`, and gives it as it ended. @param {api.Job} job @param {Task} task */
export async function ended(job, task) {
  while (unfinished(job)) {
    task.report?.(job);
    job = await get(`jobs/${job.id}`, { wait: JOB_POLL_MS / 1000 }, task);
  }
  return job;
}

/** Waits for a job, and gives its result. @param {api.Job} started @param {Task} task */
async function follow(started, task = {}) {
  const job = await ended(started, task);
  if (job.status === "succeeded") return job.result;
  throw new Problem(job.error ?? { code: "job_cancelled", detail: "The job was cancelled." });
}

/** Futures prices as a query takes them. Null if there are none. @param {Maybe<api.ForwardPrice_Output[]>} rows */
export const packed = (rows) => rows?.map(({ maturity, price }) => `${maturity}:${price}`).join(",") || null;

/** @param {string | null} text @returns {api.ForwardPrice_Output[]} */
export const unpacked = (text) =>
  (text?.split(",") ?? [])
    .filter((row) => row.trim())
    .map((row) => row.split(":"))
    .map(([maturity, price]) => ({ maturity: maturity.trim(), price: Number(price) }));

/**
 * Quotes by GET, or by POST if `terms` holds contracts. If a network must be trained first, it is waited for.
 * @template {Values} T @param {string} symbol @param {T} terms @param {Task} task
 * @returns {Promise<T extends {format: "csv"} ? Blob : T extends {contracts: object} ? api.Sheet : api.Chain>}
 */
export async function quote(symbol, terms, task = {}) {
  const asked = { ...given(terms), wait: 1 };
  const forwards = terms.forwards ? unpacked(String(terms.forwards)) : undefined;
  const [method, options] = terms.contracts ? ["POST", { json: { ...asked, forwards } }] : ["GET", { query: asked }];
  for (;;) {
    const { status, content } = await send(method, `v1/${pathOf(symbol, "/quotes")}`, {
      ...options,
      signal: task.signal,
    });
    if (status !== 202) return content;
    await follow(content.job, task);
  }
}

/**
 * The parameters that repeat an answer's valuation. A rate or yield is null under a curve, and so is never sent.
 * @param {Answer} answer
 */
export function valuationOf({
  version,
  revision,
  market,
  as_of,
  spot,
  rate,
  dividend_yield,
  forwards,
  vol,
  vol_shift,
}) {
  const carry = { rate, dividend_yield, forwards: packed(forwards) };
  return { version, revision, market, as_of, spot, ...carry, vol, vol_shift: vol_shift || null };
}

/**
 * Saves the CSV of the answer on show. The date stays as it was asked, or `stale_history` would be lost.
 * @param {string} symbol @param {Values} terms @param {Answer} answer @param {string} name
 */
export const saveQuotes = async (symbol, terms, answer, name) =>
  save(
    await quote(symbol, /** @type {const} */ ({ ...terms, ...valuationOf(answer), as_of: terms.as_of, format: "csv" })),
    name,
  );

/** A plain link could not carry the API key. @param {Blob} blob @param {string} name */
export function save(blob, name) {
  const href = URL.createObjectURL(blob);
  el("a", { href, download: name.replace(/[^\p{L}\p{N}.=^-]+/gu, "_") }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
