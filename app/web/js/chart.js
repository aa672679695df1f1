// A line chart with bands, marks and a readout, over uPlot.

import { el, fill } from "./dom.js";
import { exact, figure } from "./format.js";

const FONT = "11px Inter, system-ui, sans-serif";
const COLOURS = 6;

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
const seriesColour = (index) => `series-${index % COLOURS}`;

export const seconds = (date) => Date.parse(date) / 1000;

/** Kinds of axis: how the readout writes a value, and how the ticks are written. */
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

export function swatch(index) {
  const node = el("i.swatch");
  node.style.background = `var(--${seriesColour(index)})`;
  return node;
}

/**
 * Each line is `{label, x, y, band, colour, dash, faint, points}`, with `x` ascending. `band` holds a pair or null
 * for each point. Each mark is `{x, label, tone}`: an upright rule. An axis may add `label`, `log` and `include`.
 */
export function chart({ title, lines, marks = [], x = AXES.plain, y = AXES.plain, height = 190 }) {
  lines = lines.filter((line) => line.y.some(Number.isFinite)).map((line, index) => ({ colour: index, ...line }));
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

  const edges = (line) => [0, 1].map((side) => line.band.map((pair) => pair?.[side] ?? null));
  const banded = lines.filter((line) => line.band?.some(Boolean));
  const data = uPlot.join([
    ...lines.map((line) => [line.x, line.y]),
    ...banded.map((line) => [line.x, ...edges(line)]),
  ]);
  const read = (index) => {
    fill(entries, legend(lines, data, index, y));
    fill(caption, x.label, index != null && el("b", x.write(data[0][index])));
  };
  read(null);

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
      const hooks = { draw: [(drawn) => drawMarks(drawn, marks)], setCursor: [({ cursor }) => read(cursor.idx)] };
      plot = new uPlot({ width, height, hooks, ...options(lines, banded, x, y, marks.length) }, data, holder);
      addEventListener("themechange", redraw);
    }
  });
  observer.observe(holder);
  node.addEventListener("keydown", (event) => step(plot, event));
  node.addEventListener("blur", () => plot?.setCursor({ left: -10, top: -10 }));
  return node;
}

function options(lines, banded, x, y, marked) {
  const drawn = (line) => {
    const stroke = () => colour(seriesColour(line.colour)) + (line.faint ? "77" : "");
    const points = { show: Boolean(line.points), size: 5, fill: stroke };
    return { stroke, points, pxAlign: 0, width: line.x.length > 1000 ? 1 : 1.5, dash: line.dash && [5, 4] };
  };
  const edge = () => ({ stroke: "transparent", pxAlign: 0, points: { show: false } });
  const band = (line, index) => {
    const low = 1 + lines.length + 2 * index;
    return { series: [low + 1, low], fill: () => `${colour(seriesColour(line.colour))}22` };
  };
  const axis = (kind) => ({
    font: FONT,
    stroke: () => colour("muted"),
    grid: {
      stroke: () => colour("grid"),
      width: 1,
      filter: (plot, ...rest) => plot.axes[rest[1]].filter(plot, ...rest),
    },
    ticks: { show: false },
    ...(kind.ticks && {
      values: (_, values) => kind.ticks(values).map((tick, at) => (values[at] == null ? "" : tick)),
    }),
  });
  const widest = (_, ticks) => 14 + 6.4 * Math.max(2, ...(ticks ?? []).map((tick) => tick.length));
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
const dateSpace = (_, __, first, last) => (last - first > 3 * 365 * DAY ? 40 : 64);
const DATE_TICKS = [
  [365 * DAY, "{YYYY}"],
  [28 * DAY, "{YYYY}-{MM}"],
  [0.001, "{MM}-{DD}"],
];

function legend(lines, data, index, y) {
  const value = (number) =>
    index != null && data[number + 1][index] != null && el("b", y.write(data[number + 1][index]));
  return lines.map((line, number) => el("span", swatch(line.colour), line.label, value(number)));
}

function step(plot, event) {
  const direction = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (!direction || !plot) return;
  event.preventDefault();
  const [first, last] = plot.series[0].idxs;
  const stride = Math.ceil((last - first) / (event.shiftKey ? 20 : 400));
  const index = plot.cursor.idx == null ? (first + last) >> 1 : plot.cursor.idx + direction * stride;
  plot.setCursor({
    left: Math.max(plot.valToPos(plot.data[0][Math.min(Math.max(index, first), last)], "x"), 0),
    top: 1,
  });
}

function drawMarks(plot, marks) {
  const { ctx, bbox } = plot;
  const ratio = uPlot.pxRatio;
  ctx.save();
  ctx.font = FONT.replace("11", 11 * ratio);
  ctx.textBaseline = "top";
  ctx.textAlign = "left";
  ctx.lineWidth = ratio;
  ctx.setLineDash([3 * ratio, 3 * ratio]);
  // Where the last label on each line of text ends, so that the next one can go beneath it.
  const ends = [];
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
    labels.push([mark, start, bbox.top + (13 * line - 14) * ratio]);
  }
  // Labels go on last, each with a halo that clears the lines behind it.
  ctx.setLineDash([]);
  ctx.lineWidth = 4 * ratio;
  ctx.lineJoin = "round";
  ctx.strokeStyle = colour("surface");
  for (const [{ label, tone }, ...place] of labels) {
    ctx.fillStyle = colour(tone ?? "muted");
    ctx.strokeText(label, ...place);
    ctx.fillText(label, ...place);
  }
  ctx.restore();
}
