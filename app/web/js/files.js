// Getting a file from the user, by a drop anywhere on the page or by the file dialog.

import { address, go } from "./address.js";
import { button, el, empty, toast } from "./dom.js";

/** @type {File | null} */
let waiting = null;

/** The file that was just offered, once. */
export function takeFile() {
  const file = waiting;
  waiting = null;
  return file;
}

/** A file is meant for the open underlying only if the user is adding to its history. @param {Maybe<FileList>} files */
function offer(files) {
  if (!files?.length) return;
  if (files.length > 1) return toast("Drop one file at a time. For a folder, use the command kernelquote upload.");
  const { symbol, view } = address();
  waiting = files[0];
  go({ view: "upload", symbol: view === "history" || view === "upload" ? symbol : null });
}

/** @param {string} label @param {Attributes} [attributes] */
export function chooseFile(label, attributes) {
  const input = el("input", { type: "file", hidden: true, onchange: () => offer(input.files) });
  return [button(label, () => input.click(), attributes), input];
}

/** @param {string} title */
export function dropZone(title) {
  const help =
    "CSV, Excel, JSON or Parquet, as your vendor exports it. Daily closes are all it needs: ten years is good, and " +
    "101 prices is the least. You see how the file is read before anything is stored.";
  return el("div.drop", empty(title, help, chooseFile("Choose a file", { class: "primary" })));
}

export function acceptDrops() {
  /** @param {DragEvent} event */
  const holdsFiles = (event) => event.dataTransfer?.types.includes("Files");
  /** @param {boolean} on */
  const dragging = (on) => document.body.classList.toggle("dragging", on);
  addEventListener("dragover", (event) => {
    if (!holdsFiles(event)) return;
    event.preventDefault();
    dragging(true);
  });
  addEventListener("dragleave", (event) => event.relatedTarget || dragging(false));
  addEventListener("drop", (event) => {
    if (!holdsFiles(event)) return;
    event.preventDefault();
    dragging(false);
    offer(event.dataTransfer?.files);
  });
}
