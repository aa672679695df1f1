// A line chart with bands, spans, marks and a readout, over uPlot.

import { el, fill } from "./dom.js";
import { exact, figure } from "./format.js";

/** @import Plot from "uplot" */
/** @typedef {Line & {colour: number}} Drawn */

const FONT = "11px Inter, system-ui, sans-serif";
const COLOURS = 6;

/** @param {string} name */
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
/** @param {number} index */
const seriesColour = (index) => `series-${index % COLOURS}`;

/** @param {string} date */
export const seconds = (date) => Date.parse(date) / 1000;

/** @type {Record<"plain" | "percent" | "date", Axis>} */
export const AXES = {
  plain: { write: figure, ticks: (values) => values.map(exact(values)) },
  percent: {
    write: (value) => `${(100 * value).toFixed(2)}%`,
    ticks: (values) => {
      const scaled = values.map((value) => 100 * value);
      return scaled.map(exact(scaled)).map((tick) => `${tick}%`);
    },
  },
  date: { time: true, write: (value) => new Date(value * 1000).toISOString().slice(0, 10) },
};

/** @param {number} index */
export function swatch(index) {
  const node = el("i.swatch");
  node.style.background = `var(--${seriesColour(index)})`;
  return node;
}

/** @param {Chart & {title: string}} options */
export function chart({ title, lines: all, marks = [], spans = [], x = AXES.plain, y = AXES.plain, height = 190 }) {
  const lines = all.filter((line) => line.y.some(Number.isFinite)).map((line, index) => ({ colour: index, ...line }));
  if (!lines.length) return el("p.note", "There is nothing to draw.");
  const [entries, holder, caption] = [el("div.legend"), el("div.plot"), el("figcaption")];
  const node = el(
    "figure.chart",
    { tabindex: 0, "aria-label": `${title}. The arrow keys read its values.` },
    entries,
    holder,
    caption,
  );
  holder.style.height = `${height}px`;

  /** @param {Line} line */
  const edges = (line) => [0, 1].map((side) => (line.band ?? []).map((pair) => pair?.[side] ?? null));
  const banded = lines.filter((line) => line.band?.some(Boolean));
  /** @type {(line: Line, ys: Line["y"][]) => Plot.AlignedData} */
  const aligned = (line, ys) => [line.x, ...ys];
  const data = uPlot.join([
    ...lines.map((line) => aligned(line, [line.y])),
    ...banded.map((line) => aligned(line, edges(line))),
  ]);
  /** @param {Maybe<number>} index */
  const read = (index) => {
    fill(
      entries,
      legend(lines, data, index, y),
      spans.map((span) => el("span", swatch(span.colour), span.label)),
    );
    fill(caption, x.label, index != null && el("b", x.write(data[0][index])));
  };
  read(null);

  /** @type {Plot | null} */
  let plot = null;
  const redraw = () => plot?.redraw(false, true);
  const observer = new ResizeObserver(() => {
    const width = holder.clientWidth;
    if (!node.isConnected && plot) {
      observer.disconnect();
      removeEventListener("themechange", redraw);
      plot.destroy();
    } else if (plot) {
      plot.setSize({ width, height });
    } else if (width) {
      /** @type {Plot.Hooks.Arrays} */
      const hooks = {
        draw: [(drawn) => drawSpans(drawn, spans), (drawn) => drawMarks(drawn, marks)],
        setCursor: [({ cursor }) => read(cursor.idx)],
      };
      plot = new uPlot({ width, height, hooks, ...options(lines, banded, x, y, marks.length) }, data, holder);
      addEventListener("themechange", redraw);
    }
  });
  observer.observe(holder);
  node.addEventListener("keydown", (event) => step(plot, event));
  node.addEventListener("blur", () => plot?.setCursor({ left: -10, top: -10 }));
  return node;
}

/**
 * @param {Drawn[]} lines @param {Drawn[]} banded @param {Axis} x @param {Axis} y @param {number} marked
 * @returns {Omit<Plot.Options, "width" | "height">}
 */
function options(lines, banded, x, y, marked) {
  /** @param {Drawn} line @returns {Plot.Series} */
  const drawn = (line) => {
    const stroke = () => colour(seriesColour(line.colour)) + (line.faint ? "77" : "");
    const points = { show: Boolean(line.points), size: 5, fill: stroke };
    return { stroke, points, pxAlign: 0, width: line.x.length > 1000 ? 1 : 1.5, dash: line.dash ? [5, 4] : [] };
  };
  const edge = () => ({ stroke: "transparent", pxAlign: 0, points: { show: false } });
  /** @param {Drawn} line @param {number} index @returns {Plot.Band} */
  const band = (line, index) => {
    const low = 1 + lines.length + 2 * index;
    return { series: [low + 1, low], fill: () => `${colour(seriesColour(line.colour))}22` };
  };
  /** @param {Axis} kind @returns {Plot.Axis} */
  const axis = ({ ticks }) => ({
    font: FONT,
    stroke: () => colour("muted"),
    grid: {
      stroke: () => colour("grid"),
      width: 1,
      filter: (plot, ...rest) => plot.axes[rest[1]].filter?.(plot, ...rest) ?? [],
    },
    ticks: { show: false },
    ...(ticks && { values: (_, values) => ticks(values).map((tick, at) => (values[at] == null ? "" : tick)) }),
  });
  /** @type {Plot.Axis.Size} */
  const widest = (_, ticks) => 14 + 6.4 * Math.max(2, ...(ticks ?? []).map((tick) => tick.length));
  /** @type {Plot.Range.Function} */
  const padded = (_, low, high) =>
    uPlot.rangeNum(Math.min(low, y.include ?? low), Math.max(high, y.include ?? high), 0.08, true);
  return {
    legend: { show: false },
    padding: [marked ? 18 : 8, 18, 0, 0],
    cursor: { y: false, points: { size: 6 } },
    tzDate: (time) => uPlot.tzDate(new Date(time * 1000), "Etc/UTC"),
    scales: {
      x: { time: Boolean(x.time) },
      y: y.log ? { distr: 3, range: (_, low, high) => uPlot.rangeLog(low, high, 10, false) } : { range: padded },
    },
    axes: [
      { size: 20, space: 64, ...(x.time && { values: DATE_TICKS, space: dateSpace }), ...axis(x) },
      { size: widest, space: 28, ...axis(y) },
    ],
    series: [{}, ...lines.map(drawn), ...banded.flatMap(() => [edge(), edge()])],
    bands: banded.map(band),
  };
}

const DAY = 86_400;
/** @type {Plot.Axis.Space} */
const dateSpace = (_, __, first, last) => (last - first > 3 * 365 * DAY ? 40 : 64);
const DATE_TICKS = [
  [365 * DAY, "{YYYY}"],
  [28 * DAY, "{YYYY}-{MM}"],
  [0.001, "{MM}-{DD}"],
];

/** @param {Drawn[]} lines @param {Plot.AlignedData} data @param {Maybe<number>} index @param {Axis} y */
function legend(lines, data, index, y) {
  return lines.map((line, number) => {
    const value = index == null ? null : data[number + 1][index];
    return el("span", swatch(line.colour), line.label, value != null && el("b", y.write(value)));
  });
}

/** @param {Plot | null} plot @param {KeyboardEvent} event */
function step(plot, event) {
  const direction = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (!direction || !plot) return;
  event.preventDefault();
  const [first, last] = plot.series[0].idxs ?? [0, 0];
  const stride = Math.ceil((last - first) / (event.shiftKey ? 20 : 400));
  const index = plot.cursor.idx == null ? (first + last) >> 1 : plot.cursor.idx + direction * stride;
  plot.setCursor({
    left: Math.max(plot.valToPos(plot.data[0][Math.min(Math.max(index, first), last)], "x"), 0),
    top: 1,
  });
}

/** Each has a solid bar along its foot, one above another. @param {Plot} plot @param {Span[]} spans */
function drawSpans(plot, spans) {
  const { ctx, bbox } = plot;
  const bar = 3 * uPlot.pxRatio;
  ctx.save();
  for (const [index, span] of spans.entries()) {
    const [from, to] = [span.from, span.to].map((end) => plot.valToPos(end, "x", true));
    const [left, right] = [Math.max(from, bbox.left), Math.min(to, bbox.left + bbox.width)];
    if (right < left) continue;
    const [width, solid] = [Math.max(right - left, uPlot.pxRatio), colour(seriesColour(span.colour))];
    ctx.fillStyle = `${solid}22`;
    ctx.fillRect(left, bbox.top, width, bbox.height);
    ctx.fillStyle = solid;
    ctx.fillRect(left, bbox.top + bbox.height - (2 * index + 1) * bar, width, bar);
  }
  ctx.restore();
}

/** @param {Plot} plot @param {Mark[]} marks */
function drawMarks(plot, marks) {
  const { ctx, bbox } = plot;
  const ratio = uPlot.pxRatio;
  ctx.save();
  ctx.font = FONT.replace("11", String(11 * ratio));
  ctx.textBaseline = "top";
  ctx.textAlign = "left";
  ctx.lineWidth = ratio;
  ctx.setLineDash([3 * ratio, 3 * ratio]);
  // Where the last label on each line of text ends, so that the next one can go beneath it.
  const ends = /** @type {number[]} */ ([]);
  const labels = [];
  for (const mark of marks.toSorted((one, other) => one.x - other.x)) {
    const left = Math.round(plot.valToPos(mark.x, "x", true));
    if (left < bbox.left - 1 || left > bbox.left + bbox.width + 1) continue;
    ctx.strokeStyle = colour(mark.tone ?? "muted");
    ctx.beginPath();
    ctx.moveTo(left, bbox.top - 14 * ratio);
    ctx.lineTo(left, bbox.top + bbox.height);
    ctx.stroke();
    if (!mark.label) continue;
    const width = ctx.measureText(mark.label).width + 4 * ratio;
    const start = left + width > bbox.left + bbox.width ? left - width : left + 4 * ratio;
    const free = ends.findIndex((end) => end < start);
    const line = free < 0 ? ends.length : free;
    ends[line] = start + width;
    labels.push({ label: mark.label, tone: mark.tone, x: start, y: bbox.top + (13 * line - 14) * ratio });
  }
  // Labels go on last, each with a halo that clears the lines behind it.
  ctx.setLineDash([]);
  ctx.lineWidth = 4 * ratio;
  ctx.lineJoin = "round";
  ctx.strokeStyle = colour("surface");
  for (const { label, tone, x, y } of labels) {
    ctx.fillStyle = colour(tone ?? "muted");
    ctx.strokeText(label, x, y);
    ctx.fillText(label, x, y);
  }
  ctx.restore();
}
