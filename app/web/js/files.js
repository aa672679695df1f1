// Getting a file from the user, by a drop anywhere on the page or by the file dialog.

import { address, go } from "./address.js";
import { button, el, empty, toast } from "./dom.js";
import { Problem } from "./problem.js";

/** @type {File | null} */
let waiting = null;
let takeDropped = offerPrices;

/** The file that was just offered, once. */
export function takeFile() {
  const file = waiting;
  waiting = null;
  return file;
}

/** A file is meant for the open underlying only if the user is adding to its history. @param {File} file */
function offerPrices(file) {
  const { symbol, view } = address();
  waiting = file;
  go({ view: "upload", symbol: view === "history" || view === "upload" ? symbol : null });
}

/** @param {Maybe<FileList>} files @param {(file: File) => void} take */
function offer(files, take) {
  if (!files?.length) return;
  if (files.length > 1)
    return toast("Drop one file at a time. For a folder of prices, use the command kernelquote upload.");
  take(files[0]);
}

/** @param {string} label @param {Attributes} [attributes] */
export function chooseFile(label, attributes, take = offerPrices) {
  const onchange = () => {
    offer(input.files, take);
    // Or the same file, once corrected, could not be chosen again.
    input.value = "";
  };
  const input = el("input", { type: "file", hidden: true, onchange });
  return [button(label, () => input.click(), attributes), input];
}

/** @param {Blob} file */
export const bytesOf = (file) =>
  file.arrayBuffer().catch(() => {
    const name = file instanceof File ? `“${file.name}”` : "The text";
    throw new Problem({ code: "unreadable_file", detail: `${name} cannot be opened. Choose one file, not a folder.` });
  });

/** @param {string} title */
export function dropZone(title) {
  const help =
    "CSV, Excel, JSON or Parquet, as your vendor exports it. Daily closes are all it needs: ten years is good, and " +
    "101 prices is the least. You see how the file is read before anything is stored.";
  return el("div.drop", empty(title, help, chooseFile("Choose a file", { class: "primary" })));
}

/**
 * A file dropped on `node` goes to `take`, and no further.
 * @param {HTMLElement} node @param {(file: File) => void} take
 */
export function takeDrops(node, take) {
  /** @param {boolean} on */
  const dragging = (on) => node.classList.toggle("dragging", on);
  /** @param {DragEvent} event */
  const claim = (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    event.stopPropagation();
    dragging(event.type === "dragover");
    if (event.type === "drop") offer(event.dataTransfer.files, take);
  };
  node.addEventListener("dragover", claim);
  node.addEventListener("drop", claim);
  node.addEventListener("dragleave", (event) => event.relatedTarget || dragging(false));
}

export const acceptDrops = () => takeDrops(document.documentElement, (file) => takeDropped(file));

/**
 * Until its view is left, a file dropped anywhere on the page goes to `take`, and is not read as prices.
 * @param {(file: File) => void} take @param {AbortSignal} closed
 */
export function divertDrops(take, closed) {
  takeDropped = take;
  closed.addEventListener("abort", () => (takeDropped = offerPrices));
}
