// The controls for the market to value in: spot, date, rates, futures, version, volatility, engine and sides.

import { address, amend, go } from "./address.js";
import { given, list } from "./api.js";
import { dayAfter, isDate } from "./days.js";
import { button, el } from "./dom.js";
import { decimalsFor, price, tidy } from "./format.js";
import { check, day, entered, field, number, percentage, select, valuesOf } from "./forms.js";
import { futuresField } from "./futures.js";
import { TWO_WAY, twoWayFields } from "./two-way.js";

/** Few users want these, so their fields stay folded away until they are asked for or set. */
const FOLDED = ["forwards", "vol", "vol_shift", "engine", "paths"];
export const MARKET = [
  "spot",
  "as_of",
  "rate",
  "dividend_yield",
  "version",
  "revision",
  "market",
  "hold_state",
  ...FOLDED,
  ...TWO_WAY,
];

const RATE_STEP = 0.25;

/**
 * `changed` runs when a button or an arrow key has moved a value.
 * @param {Context} context @param {() => void} changed
 */
export function marketFields(context, changed) {
  const asked = address();
  const spot = number("spot", asked.spot);
  const asOf = day("as_of", asked.as_of);
  const rate = percentage("rate", asked.rate);
  const dividendYield = percentage("dividend_yield", asked.dividend_yield);
  const version = select("version", [["", "Active"]], asked.version);
  const futures = futuresField(asked.forwards, context.closed, changed);
  const twoWay = twoWayFields(asked);
  const holdState = el("input", { type: "checkbox", name: "hold_state", checked: asked.hold_state === "true" });

  /**
   * From what is typed, else from the default that the placeholder shows.
   * @param {HTMLInputElement} input @param {(from: string) => string | number | null} move
   */
  const nudge = (input, move) => {
    const from = input.value.trim() || input.placeholder;
    const to = move(from);
    if (!from || to == null || Number.isNaN(to)) return;
    input.value = String(to);
    // Futures that stayed behind would hold every forward still.
    if (input === spot && +from > 0) futures.scale(+to / +from);
    changed();
  };
  /** @param {number} by */
  const moveSpot = (by) => nudge(spot, (from) => Number((+from * (1 + by / 100)).toFixed(decimalsFor(+from, 6))));
  const steps = new Map([[spot, moveSpot]]).set(asOf, (by) =>
    nudge(asOf, (date) => (isDate(date) ? dayAfter(date, by) : null)),
  );
  for (const input of [rate, dividendYield])
    steps.set(input, (by) => nudge(input, (from) => tidy(+from + by * RATE_STEP)));
  for (const [input, step] of steps) {
    input.addEventListener("keydown", (event) => {
      const by = { ArrowUp: 1, ArrowDown: -1 }[event.key];
      if (!by) return;
      event.preventDefault();
      step(by);
    });
  }

  const nodes = [
    field("Spot", spot, { title: "Empty: the latest close. The up and down keys move it by 1%." }),
    el(
      "div.joined",
      [-1, 1].map((by) =>
        button(`${by > 0 ? "+" : "−"}1%`, () => moveSpot(by), { "aria-label": `Spot ${by > 0 ? "up" : "down"} 1%` }),
      ),
    ),
    field("As of", asOf, { title: "A date, or today. The up and down keys move it by a day." }),
    field("Rate %", rate, { title: "Yearly, continuously compounded. It overrides a stored curve." }),
    field("Yield %", dividendYield, {
      title: "The dividend yield, or a currency's foreign rate. It overrides a stored curve.",
    }),
    field("Version", version),
  ];
  const hold = check(
    "Hold state",
    holdState,
    "Keep the move to this spot out of the volatility state, as for a risk ladder.",
  );
  const vol = percentage("vol", asked.vol, "the model's");
  const paths = number("paths", asked.paths, "automatic");
  const folded = el(
    "div.contents",
    { hidden: !FOLDED.some((name) => asked[name]) },
    field("Vol mark %", vol, { title: "Your own at-the-forward volatility. The smile keeps its shape." }),
    field("Vol shift", percentage("vol_shift", asked.vol_shift, "0 points"), {
      title: "In volatility points, added after any mark.",
    }),
    futures.node,
    field("Engine", select("engine", [["", "auto"], "network", "simulation"], asked.engine), {
      title: "A simulation needs no training, and checks a network's price.",
    }),
    field("Paths", paths, {
      title: "For a simulation. Four times as many halve its error.",
    }),
  );
  const unfold = button(
    "Vol and futures…",
    () => {
      [folded.hidden, unfold.hidden] = [false, true];
      vol.focus();
    },
    { class: "quiet unfold", title: "Your own volatility, futures prices, and the engine.", hidden: !folded.hidden },
  );
  const reset = button("Reset", () => go({ symbol: asked.symbol, view: asked.view }), { class: "quiet" });

  return {
    nodes,
    extras: [
      folded,
      hold,
      unfold,
      twoWay.nodes,
      (asked.revision || asked.market) &&
        el("p.check", el("span.tag.warn", asked.revision ? `Frozen at revision ${asked.revision}` : "Frozen market")),
      reset,
    ],
    /** What is set, which also goes into the URL. */
    read() {
      /** @type {Record<string, Scalar>} */
      const values = Object.assign(
        { hold_state: entered(holdState) },
        twoWay.read(),
        ...[...nodes, folded].map(valuesOf),
      );
      // The service refuses paths for a network, and they stay in their field for the next simulation.
      paths.disabled = values.engine === "network";
      if (paths.disabled) values.paths = null;
      values.forwards = futures.value();
      dividendYield.disabled = Boolean(values.forwards);
      if (values.forwards) [values.dividend_yield, dividendYield.value] = [null, ""];
      amend(values);
      /** @param {Scalar} value */
      const whole = (value) => (/^\d+$/.test(String(value)) ? Number(value) : value);
      const frozen = { revision: whole(asked.revision), market: asked.market };
      return given({ ...values, version: whole(values.version), ...frozen });
    },
    /** An empty field shows the default that the answer used. @param {Answer} answer */
    answered(answer) {
      /** @param {number | null} scalar */
      const level = (scalar) => (scalar == null ? "curve" : tidy(100 * scalar));
      /** @type {[HTMLInputElement, string | number][]} */
      const defaults = [
        [spot, price(answer.spot).replaceAll(",", "")],
        [asOf, answer.as_of ?? "no dates"],
        [rate, level(answer.rate)],
        [dividendYield, answer.forwards?.length ? "futures" : level(answer.dividend_yield)],
      ];
      for (const [input, value] of defaults) if (!input.value.trim()) input.placeholder = String(value);
      twoWay.suggest(answer.two_way ? answer : context.underlying);
    },
    async listVersions() {
      const versions = await list(context.path("/models"), { signal: context.closed }).catch(() => []);
      /** @type {[Scalar, string][]} */
      const options = versions.map((each) => [each.version, `${each.version} ${each.method}`]);
      version.replaceChildren(...select("version", [["", "Active"], ...options], version.value).children);
      version.value = address().version ?? "";
    },
  };
}
