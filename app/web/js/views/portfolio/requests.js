// Reading a blotter, and valuing its trades.

import { call, ended, given, save, send } from "../../api.js";
import { bytesOf } from "../../files.js";

/**
 * `answers` settle what the file leaves open, such as the order of its dates.
 * @typedef {{name: string, bytes: () => Promise<ArrayBuffer>, answers?: Values}} Blotter
 */

/** @returns {Promise<Blob>} */
export const exampleFile = () => call("GET", "blotters/example");

/** @type {Blotter} */
export const EXAMPLE = { name: "example-blotter.csv", bytes: async () => bytesOf(await exampleFile()) };

/** It is read once, since a browser refuses a file that has changed since it was chosen. @param {File} file @returns {Blotter} */
export function blotterOf(file) {
  /** @type {Promise<ArrayBuffer> | undefined} */
  let bytes;
  return { name: file.name, bytes: () => (bytes ??= bytesOf(file)) };
}

/** @param {Blotter} blotter @param {Task} task @returns {Promise<api.Blotter>} */
export const readBlotter = async ({ bytes, answers }, { signal }) =>
  call("POST", "blotters", { query: answers, body: await bytes(), signal });

/** `path` is where the answer is kept, if it took a job. @param {Values} terms @param {Task} task */
async function post(terms, task) {
  const { signal } = task;
  // It is not called off, or a job might start whose id never arrives.
  const { status, content } = await send("POST", "v1/valuations", { json: { ...given(terms), wait: 0 } });
  if (status !== 202) return { content, path: null };
  const path = `valuations/${content.job.id}`;
  // A caller may have only a few under way, so one that nobody waits for is cancelled. If that fails, it runs out.
  const cancel = () => call("DELETE", path, { keepalive: true }).catch(() => {});
  addEventListener("pagehide", cancel);
  try {
    await ended(content.job, task);
  } catch (error) {
    cancel();
    throw error;
  } finally {
    removeEventListener("pagehide", cancel);
  }
  return { content: await call("GET", path, { query: { format: terms.format }, signal }), path };
}

/** What repeats a valuation, whatever is stored meanwhile. @param {api.Portfolio} portfolio */
const pinsOf = ({ as_of, underlyings }) => ({
  as_of,
  markets: Object.fromEntries(
    underlyings.map(({ symbol, version, revision, market }) => [symbol, { version, revision, market }]),
  ),
});

/**
 * The valuation, and a way to save the CSV of those very figures.
 * @param {Values} terms @param {Task} task
 * @returns {Promise<{valuation: api.Portfolio, saveAs: (name: string) => Promise<void>}>}
 */
export async function value(terms, task) {
  const { content: valuation, path } = await post(terms, task);
  const csv = async () =>
    path
      ? call("GET", path, { query: { format: "csv" } })
      : (await post({ ...terms, ...pinsOf(valuation), format: "csv" }, {})).content;
  return { valuation, saveAs: async (name) => save(await csv(), name) };
}
