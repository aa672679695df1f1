// The versions of an underlying: training one, pinning one, and rolling back.

import { address, amend, href } from "../address.js";
import { call, given, list } from "../api.js";
import { button, el, empty, fill, panel, table, toast } from "../dom.js";
import { fixed, moment, span, words } from "../format.js";
import { choice, day, field, form, number, valuesOf } from "../forms.js";
import { choicesOf, trainingFields } from "../schema.js";
import { actions, Slot } from "../slot.js";
import { comparison } from "./comparison.js";
import { versionPanels } from "./version.js";

const OUTDATED =
  "A spliced version of format 1 stops at two years and does not use bars, which are each day's high and low. " +
  "Training a new version gives format 2, which quotes five years and can use them.";

/**
 * The paper's method has only the one format, and gains nothing from a retraining.
 * @param {api.VersionSummary} version
 */
const isOutdated = ({ method, format }) => method === "spliced" && format === 1;

/** @param {Context} context */
export function modelsTab(context) {
  const [slot, detail] = [new Slot(context.closed), new Slot(context.closed)];
  const { node: refusal, run } = actions();
  /** @param {number | null} version */
  const activate = (version) =>
    run(async () => {
      /** @type {api.Active} */
      const active = await call(
        version ? "PUT" : "DELETE",
        context.path("/models/active"),
        version ? { json: { version } } : {},
      );
      toast(
        `Quotes now come from version ${active.version}${active.pinned ? ", until you unpin it" : ", the newest"}.`,
      );
      await context.refresh();
    });

  /** @param {Task} task */
  async function build(task) {
    const [versions, log] = await Promise.all([
      list(context.path("/models"), task),
      list(context.path("/models/active/log"), task),
    ]);
    if (!versions.length)
      return el("div.panel", empty("No version yet", "Each training makes a version, which never changes afterwards."));
    const active = versions.find((each) => each.active) ?? versions[0];
    const chosen = versions.find((each) => String(each.version) === address().model) ?? active;
    detail.load((inner) => versionPanels(context, chosen.version, inner));
    return [
      versionsPanel(context.underlying.symbol, versions, chosen, active, activate),
      el("div.split.aside", comparison(context, versions, chosen), logPanel(log)),
      detail.node,
    ];
  }

  return { nodes: [trainingForm(context, run), refusal, slot.node], load: () => slot.load(build) };
}

/** @param {Context} context @param {Run} run */
function trainingForm(context, run) {
  const declared = trainingFields();
  const method = choice(declared.method);
  const own = el("div.contents");
  const train = run(async () => {
    const [all, settings] = [given(valuesOf(node)), given(valuesOf(own))];
    const shared = Object.fromEntries(Object.entries(all).filter(([name]) => !(name in settings)));
    const json = { ...shared, ...(own.firstChild && { [method.value]: settings }) };
    await call("POST", context.path("/models"), { json });
    amend({ model: null });
    await context.refresh();
  });
  const node = form(
    "bar",
    train,
    field("Method", method, { title: declared.method.description }),
    field("State", choice(declared.state), { title: declared.state.description }),
    field("Bars", choice(declared.bars), { title: declared.bars.description }),
    own,
    field("Learn since", day("since", null, "first date")),
    field("Learn until", day("until", null, "last date")),
    field("Seed", number("seed", null, "0")),
    el("button.primary.wide", "Train a new version"),
  );
  const fit = () =>
    fill(
      own,
      choicesOf(method.value).map((each) => field(words(each.name), choice(each), { title: each.description })),
    );
  method.addEventListener("change", fit);
  fit();
  return node;
}

/**
 * @param {string} symbol @param {api.VersionSummary[]} versions @param {api.VersionSummary} chosen
 * @param {api.VersionSummary} active @param {(version: number | null) => EventListener} activate
 */
function versionsPanel(symbol, versions, chosen, active, activate) {
  /** @param {api.VersionSummary} summary */
  const action = ({ version, pinned }) => {
    if (pinned) return button("Unpin", activate(null), { "aria-label": `Unpin version ${version}` });
    const verb = version < active.version ? "Roll back to" : "Pin";
    return button(verb.replace(" to", ""), activate(version), { "aria-label": `${verb} version ${version}` });
  };
  /** @type {Column<api.VersionSummary>[]} */
  const columns = [
    [
      "Version",
      ({ version }) => el("a.strong", { href: href({ symbol, view: "models", model: version }) }, `Version ${version}`),
      "text",
    ],
    [
      "Status",
      (row) => [
        row.active && el("span.tag", { class: row.pinned ? "warn" : "good" }, row.pinned ? "Active, pinned" : "Active"),
        isOutdated(row) && [" ", el("span.tag.warn", "Format 1")],
      ],
      "text",
    ],
    ["", action, "text"],
    ["Method", (row) => row.method, "text"],
    ["State", (row) => row.state, "text"],
    ["Format", (row) => row.format, "text"],
    ["Quotes to", (row) => `${row.max_years} years`, "text"],
    ["Bars", (row) => (row.bars ? "used" : "not used"), "text"],
    ["Learned from", ({ learned_from: from }) => span(from.first, from.last), "text"],
    ["Moves", (row) => fixed(row.learned_from.moves, 0)],
    ["Revision", (row) => row.revision],
    ["Seed", (row) => row.seed],
    ["Took", (row) => `${fixed(row.training_seconds, 1)} s`],
    ["Trained", (row) => moment(row.created_at), "text"],
  ];
  const node = table("Versions", columns, versions, (row) => row === chosen);
  node.classList.add("short");
  return panel(
    { title: "Versions", hint: "the newest is active, unless one is pinned" },
    node,
    versions.some(isOutdated) && el("p.note", OUTDATED),
  );
}

/** @param {api.Activation[]} log */
function logPanel(log) {
  /** @type {Column<api.Activation>[]} */
  const columns = [
    ["When", (row) => moment(row.at), "text"],
    ["Why", (row) => words(row.reason), "text"],
    ["Version", (row) => row.version],
  ];
  const node = table("Changes of the active version", columns, log);
  node.classList.add("short");
  return panel("Changes of the active version", node);
}
