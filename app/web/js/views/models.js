// The versions of an underlying: training one, pinning one, and rolling back.

import { address, amend, href } from "../address.js";
import { call, given, list } from "../api.js";
import { button, el, empty, panel, table, toast } from "../dom.js";
import { fixed, moment, span, words } from "../format.js";
import { day, field, form, number, select, valuesOf } from "../forms.js";
import { Slot, actions } from "../slot.js";
import { comparison } from "./comparison.js";
import { versionPanels } from "./version.js";

export function modelsTab(context) {
  const [slot, detail] = [new Slot(context.closed), new Slot(context.closed)];
  const { node: refusal, run } = actions();
  const activate = (version) =>
    run(async () => {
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

  async function build(task) {
    const [versions, log] = await Promise.all([
      list(context.path("/models"), task),
      list(context.path("/models/active/log"), task),
    ]);
    if (!versions.length)
      return el("div.panel", empty("No version yet", "Each training makes a version, which never changes afterwards."));
    const active = versions.find((each) => each.active);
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

function trainingForm(context, run) {
  const method = select("method", ["spliced", "paper"]);
  const state = field("State", select("state", ["auto", "constant", "level", "volatility"]), {
    title: "What the outlook may depend on.",
  });
  const network = field("Network", select("value_network", ["v0", "martingale"]), {
    title: "One network for each maturity, or one across them.",
  });
  const train = run(async () => {
    const { state: chosen, value_network, ...shared } = given(valuesOf(node));
    await call("POST", context.path("/models"), {
      json: { ...shared, ...(method.value === "paper" ? { paper: { value_network } } : { state: chosen }) },
    });
    amend({ model: null });
    await context.refresh();
  });
  const node = form(
    "bar",
    train,
    field("Method", method, {
      title: "spliced is the default. paper is the algorithm as published, which needs a far longer history.",
    }),
    state,
    network,
    field("Learn since", day("since", null, "first date")),
    field("Learn until", day("until", null, "last date")),
    field("Seed", number("seed", null, "0")),
    el("button.primary.wide", "Train a new version"),
  );
  const fit = () => ([state.hidden, network.hidden] = [method.value === "paper", method.value !== "paper"]);
  method.addEventListener("change", fit);
  fit();
  return node;
}

function versionsPanel(symbol, versions, chosen, active, activate) {
  const action = ({ version, pinned }) => {
    if (pinned) return button("Unpin", activate(null), { "aria-label": `Unpin version ${version}` });
    const verb = version < active.version ? "Roll back to" : "Pin";
    return button(verb.replace(" to", ""), activate(version), { "aria-label": `${verb} version ${version}` });
  };
  const columns = [
    [
      "Version",
      ({ version }) => el("a.strong", { href: href({ symbol, view: "models", model: version }) }, `Version ${version}`),
      "text",
    ],
    [
      "Status",
      (row) =>
        row.active && el("span.tag", { class: row.pinned ? "warn" : "good" }, row.pinned ? "Active, pinned" : "Active"),
      "text",
    ],
    ["", action, "text"],
    ["Method", (row) => row.method, "text"],
    ["State", (row) => row.state, "text"],
    ["Learned from", ({ learned_from: from }) => span(from.first, from.last), "text"],
    ["Moves", (row) => fixed(row.learned_from.moves, 0)],
    ["Revision", (row) => row.revision],
    ["Seed", (row) => row.seed],
    ["Took", (row) => `${fixed(row.training_seconds, 1)} s`],
    ["Trained", (row) => moment(row.created_at), "text"],
  ];
  const node = table("Versions", columns, versions, (row) => row === chosen);
  node.classList.add("short");
  return panel({ title: "Versions", hint: "the newest is active, unless one is pinned" }, node);
}

function logPanel(log) {
  const columns = [
    ["When", (row) => moment(row.at), "text"],
    ["Why", (row) => words(row.reason), "text"],
    ["Version", (row) => row.version],
  ];
  const node = table("Changes of the active version", columns, log);
  node.classList.add("short");
  return panel("Changes of the active version", node);
}
