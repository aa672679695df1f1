// Building elements. A string only ever becomes a text node or an attribute's value, never markup.

/**
 * `el("p.muted", {title}, ...children)`. Attributes named on… are listeners; null and false are left out.
 * @template {string} N @param {N} name @param {Attributes | Child} [first] @param {...Child} children
 */
export function el(name, first, ...children) {
  const [tag, ...classes] = name.split(".");
  const node = document.createElement(tag);
  const isChild = typeof first !== "object" || !first || first instanceof Node || Array.isArray(first);
  for (const [key, value] of Object.entries(isChild ? {} : first)) {
    if (typeof value === "function") node.addEventListener(key.slice(2), value);
    else if (value != null && value !== false) node.setAttribute(key, value === true ? "" : String(value));
  }
  node.classList.add(...classes);
  return /** @type {Named<N>} */ (fill(node, isChild && first, children));
}

/** @param {Child} child @returns {(Node | string)[]} */
function nodesOf(child) {
  if (Array.isArray(child)) return child.flatMap(nodesOf);
  return child == null || child === false ? [] : [child instanceof Node ? child : String(child)];
}

/** @param {HTMLElement} node @param {...Child} children */
export function fill(node, ...children) {
  node.replaceChildren(...nodesOf(children));
  return node;
}

/** An element of index.html. @param {string} id */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {Child} label @param {EventListener} onclick @param {Attributes} attributes */
export const button = (label, onclick, attributes = {}) =>
  el("button", { type: "button", onclick, ...attributes }, label);

/**
 * @param {string | {title: string, hint?: Child, actions?: Child}} heading @param {...Child} content
 */
export function panel(heading, ...content) {
  const { title, hint, actions } = typeof heading === "string" ? { title: heading } : heading;
  const header = el("header", el("h2", title), hint ? el("span.muted", hint) : null, actions && el("div.row", actions));
  return el("section.panel", { "aria-label": title }, header, content);
}

/** @param {string} title @param {string} text @param {...Child} actions */
export const empty = (title, text, ...actions) =>
  el("div.empty", el("h2", title), el("p", text), el("div.row", actions));

/**
 * @param {"warn" | "bad" | "question" | "info"} tone @param {string} title @param {Child} text
 * @param {...Child} actions
 */
export function message(tone, title, text, ...actions) {
  const shown = nodesOf(actions);
  const role = tone === "bad" || tone === "question" ? "alert" : null;
  return el(
    `div.message.${tone}`,
    { role },
    el("p", el("strong", title), " ", text),
    shown.length ? el("div.row", shown) : null,
  );
}

/** Pairs of a name and a value. Those with no value are left out. @param {[string, Child][]} pairs */
export function facts(pairs) {
  const known = pairs.filter(([, value]) => value != null);
  /** @param {Child} value */
  const cell = (value) => (typeof value === "string" && value.length > 60 ? "div.sentence" : "div");
  return el(
    "dl.facts",
    known.map(([name, value]) => el(cell(value), el("dt", name), el("dd", value))),
  );
}

/** @param {string} label @param {Child} content */
export const scroller = (label, content) =>
  el("div.scroll", { tabindex: 0, role: "group", "aria-label": label }, content);

/**
 * @template Row @param {string} label @param {Column<NoInfer<Row>>[]} columns @param {Row[]} rows
 * @param {(row: Row) => boolean} isCurrent
 */
export function table(label, columns, rows, isCurrent = () => false) {
  const head = el(
    "tr",
    columns.map(([name, , kind]) =>
      el("th", { scope: "col", class: kind?.match(/text|edge|roomy/g)?.join(" ") }, name),
    ),
  );
  /** @param {Row} row */
  const line = (row) =>
    el(
      "tr",
      { "aria-current": isCurrent(row) && "true" },
      columns.map(([, cell, kind]) => el("td", { class: kind }, cell(row))),
    );
  return scroller(label, el("table", el("thead", head), el("tbody", rows.map(line))));
}

let toastTimer = 0;

/** @param {string} text */
export function toast(text) {
  const node = byId("toast");
  node.textContent = text;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => fill(node), 3500);
}

/**
 * A modal form. Resolves to true if the user chose `confirm`.
 * @param {string} title @param {Child} content @param {string} [confirm] @returns {Promise<boolean>}
 */
export function ask(title, content, confirm) {
  const buttons = el(
    "div.row",
    button("Close", () => dialog.close()),
    confirm && el("button.primary", confirm),
  );
  /** @param {Event} event */
  const onsubmit = (event) => {
    event.preventDefault();
    dialog.close("yes");
  };
  const dialog = el(
    "dialog",
    { "aria-label": title },
    el("form.stack", { onsubmit }, el("h2", title), content, buttons),
  );
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue === "yes");
    });
  });
}
