// Reading a blotter, and valuing its trades.

import { call, follow, given, save, send } from "../../api.js";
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

/** @param {Values} terms @param {Task} task */
async function post(terms, task) {
  const { signal } = task;
  const { status, content } = await send("POST", "v1/valuations", { json: { ...given(terms), wait: 1 }, signal });
  if (status !== 202) return { content, path: null };
  await follow(content.job, task);
  const path = `valuations/${content.job.id}`;
  return { content: await call("GET", path, { query: { format: terms.format }, signal }), path };
}

/**
 * The valuation, and a way to save its CSV.
 * @param {Values} terms @param {Task} task
 * @returns {Promise<{valuation: api.Valuation, saveAs: (name: string) => Promise<void>}>}
 */
export async function value(terms, task) {
  const { content: valuation, path } = await post(terms, task);
  const csv = async () =>
    path ? call("GET", path, { query: { format: "csv" } }) : (await post({ ...terms, format: "csv" }, {})).content;
  return { valuation, saveAs: async (name) => save(await csv(), name) };
}
