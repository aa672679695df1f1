// Building elements. A string only ever becomes a text node or an attribute's value, never markup.

/** `el("p.muted", {title}, ...children)`. Attributes named on… are listeners; null and false are left out. */
export function el(name, ...children) {
  const [tag, ...classes] = name.split(".");
  const node = document.createElement(tag);
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) node.addEventListener(key.slice(2), value);
    else if (value != null && value !== false) node.setAttribute(key, value === true ? "" : value);
  }
  node.classList.add(...classes);
  return fill(node, children);
}

export function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter((child) => child != null && child !== false));
  return node;
}

export const button = (label, onclick, attributes = {}) =>
  el("button", { type: "button", onclick, ...attributes }, label);

/** `heading` is a title, or `{title, hint, actions}`. */
export function panel(heading, ...content) {
  const { title, hint, actions } = typeof heading === "string" ? { title: heading } : heading;
  const header = el("header", el("h2", title), hint ? el("span.muted", hint) : null, actions && el("div.row", actions));
  return el("section.panel", { "aria-label": title }, header, content);
}

export const empty = (title, text, ...actions) =>
  el("div.empty", el("h2", title), el("p", text), el("div.row", actions));

/** `tone` is "warn", "bad", "question" or "info". */
export function message(tone, title, text, ...actions) {
  const shown = actions.flat().filter(Boolean);
  const role = tone === "bad" || tone === "question" ? "alert" : null;
  return el(
    `div.message.${tone}`,
    { role },
    el("p", el("strong", title), " ", text),
    shown.length ? el("div.row", shown) : null,
  );
}

/** Pairs of a name and a value. Those with no value are left out. */
export function facts(pairs) {
  const known = pairs.filter(([, value]) => value != null);
  const cell = (value) => (typeof value === "string" && value.length > 60 ? "div.sentence" : "div");
  return el(
    "dl.facts",
    known.map(([name, value]) => el(cell(value), el("dt", name), el("dd", value))),
  );
}

export const scroller = (label, content) =>
  el("div.scroll", { tabindex: 0, role: "group", "aria-label": label }, content);

/** Each column is `[heading, row => content, class]`. */
export function table(label, columns, rows, isCurrent = () => false) {
  const head = el(
    "tr",
    columns.map(([name, , kind]) => el("th", { scope: "col", class: kind?.match(/text|edge/)?.[0] }, name)),
  );
  const line = (row) =>
    el(
      "tr",
      { "aria-current": isCurrent(row) && "true" },
      columns.map(([, cell, kind]) => el("td", { class: kind }, cell(row))),
    );
  return scroller(label, el("table", el("thead", head), el("tbody", rows.map(line))));
}

let toastTimer;

export function toast(text) {
  const node = document.getElementById("toast");
  node.textContent = text;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => fill(node), 3500);
}

/** A modal form. Resolves to true if the user chose `confirm`. */
export function ask(title, content, confirm) {
  const buttons = el(
    "div.row",
    button("Close", () => dialog.close()),
    confirm && el("button.primary", confirm),
  );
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
