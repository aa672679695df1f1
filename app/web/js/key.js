// The API key. It lives in the browser's storage and in the Authorization header, and never in a URL.

import { ask, el } from "./dom.js";
import { check, field } from "./forms.js";

const NAME = "kernelquote.key";

/**
 * Storage throws where the browser forbids it. The key then lasts as long as the page.
 * @template T @param {() => T} use
 */
function stored(use) {
  try {
    return use();
  } catch {
    return null;
  }
}

let key = stored(() => sessionStorage.getItem(NAME) ?? localStorage.getItem(NAME)) ?? "";

/** @returns {Record<string, string>} */
export const authorization = () => (key ? { Authorization: `Bearer ${key}` } : {});

export async function askForKey() {
  const input = el("input", { type: "password", autocomplete: "off", pattern: "[ -~]*", title: "ASCII characters" });
  input.value = key;
  const keep = el("input", { type: "checkbox", checked: Boolean(stored(() => localStorage.getItem(NAME))) });
  const help = el("p.muted", "Whoever runs this service has the keys. Save an empty field to forget yours.");
  if (!(await ask("API key", [help, field("Key", input), check("Remember it after this tab closes", keep)], "Save")))
    return;
  key = input.value.trim();
  stored(() => {
    for (const storage of [sessionStorage, localStorage]) storage.removeItem(NAME);
    if (key) (keep.checked ? localStorage : sessionStorage).setItem(NAME, key);
  });
  dispatchEvent(new Event("keychange"));
}
