// The three charts of the gauge page.
"use strict";

const BLUE = "#14508c";
const BAND = "rgba(20, 80, 140, 0.16)";
const LEVEL_COLOURS = { watch: "#8a6800", warning: "#c2570c", critical: "#b91c1c" };
const DAY_MS = 86400000;

const settings = () => JSON.parse(document.getElementById("summary").dataset.chart);
const { zone, units, mmPerUnit } = settings();
const inUnits = (mm) => (mm === null ? null : mm / mmPerUnit);
const shown = (digits, unit) => (_plot, value) => (value === null ? "-" : `${value.toFixed(digits)} ${unit}`);
const percent = shown(1, "%");
const length = shown(units === "mm" ? 3 : 4, units);
const edge = (label, value) => ({ label, value, stroke: "transparent", points: { show: false } });
const stepped = uPlot.paths.stepped({ align: 1 });
const gridded = (axis) => ({ grid: { stroke: "#eef1f4", width: 1 }, labelFont: "12px system-ui", ...axis });

function drawLevels(plot) {
  const { ctx, bbox } = plot;
  ctx.save();
  ctx.font = `${11 * uPlot.pxRatio}px system-ui`;
  ctx.textAlign = "right";
  ctx.textBaseline = "bottom";
  ctx.lineWidth = uPlot.pxRatio;
  ctx.setLineDash([5, 4]);
  for (const [name, threshold] of Object.entries(settings().levels)) {
    const y = plot.valToPos(threshold, "y", true);
    ctx.strokeStyle = ctx.fillStyle = LEVEL_COLOURS[name];
    ctx.beginPath();
    ctx.moveTo(bbox.left, y);
    ctx.lineTo(bbox.left + bbox.width, y);
    ctx.stroke();
    ctx.fillText(`${name} ${threshold} %`, bbox.left + bbox.width - 4, y - 2);
  }
  ctx.restore();
}

function drawToday(plot) {
  const { today } = settings();
  if (!today) return;
  const { ctx } = plot;
  const [x, y] = [plot.valToPos(inUnits(today[0]), "x", true), plot.valToPos(today[1], "y", true)];
  ctx.save();
  ctx.fillStyle = "#1b2430";
  ctx.beginPath();
  ctx.arc(x, y, 5 * uPlot.pxRatio, 0, 2 * Math.PI);
  ctx.fill();
  ctx.font = `bold ${12 * uPlot.pxRatio}px system-ui`;
  ctx.textAlign = x > plot.bbox.left + 0.7 * plot.bbox.width ? "right" : "left";
  ctx.fillText(" today ", x, y - 12 * uPlot.pxRatio);
  ctx.restore();
}

function chart(id, height, options) {
  const holder = document.getElementById(id);
  const plot = new uPlot({ width: holder.clientWidth, height, ...options }, [[]], holder);
  new ResizeObserver(() => plot.setSize({ width: holder.clientWidth, height })).observe(holder);
  return plot;
}

const capacityParts = (xSeries, xAxis, paths) => ({
  series: [
    xSeries,
    { label: "capacity", value: percent, stroke: BLUE, width: 2, paths, points: { show: false } },
    { ...edge("low", percent), paths },
    { ...edge("high", percent), paths },
  ],
  bands: [{ series: [3, 2], fill: BAND }],
  axes: [gridded(xAxis), gridded({ label: "residual capacity (%)", size: 56 })],
});

let range = null;
let asked = 0;
let lastMs = Date.now();

function inTime(hooks) {
  const zoom = (plot) => {
    const { left, width } = plot.select;
    if (width > 4) load([left, left + width].map((x) => Math.round(plot.posToVal(x, "x"))));
    plot.setSelect({ width: 0, height: 0 }, false);
  };
  return {
    ms: 1,
    tzDate: (ms) => uPlot.tzDate(new Date(ms), zone),
    cursor: { drag: { setScale: false }, bind: { dblclick: () => () => load(null) } },
    hooks: { setSelect: [zoom], ...hooks },
  };
}

const time = { label: "time", value: "{YYYY}-{MM}-{DD} {HH}:{mm}" };
const timeAxis = {
  space: 85,
  values: [
    [365 * DAY_MS, "{YYYY}", null, null, null, null, null, null, 1],
    [28 * DAY_MS, "{MMM}", "\n{YYYY}", null, null, null, null, null, 1],
    [DAY_MS, "{D} {MMM}", "\n{YYYY}", null, null, null, null, null, 1],
    [60000, "{HH}:{mm}", "\n{D} {MMM} {YYYY}", null, "\n{D} {MMM}", null, null, null, 1],
    [1, "{HH}:{mm}:{ss}", "\n{D} {MMM} {YYYY}", null, "\n{D} {MMM}", null, null, null, 1],
  ],
};

const capacity = chart("capacity", 230, {
  ...capacityParts(time, timeAxis, stepped),
  ...inTime({ draw: [drawLevels] }),
  scales: { y: { range: [-2, 100] } },
});
const crack = chart("crack", 200, {
  ...inTime({}),
  series: [
    time,
    { label: "crack", value: length, stroke: "#98a3b0", points: { show: false } },
    edge("lowest", length),
    { label: "envelope", value: length, stroke: BLUE, width: 2, paths: stepped, points: { show: false } },
    { label: "forecast", value: length, stroke: "#7a3fa0", dash: [6, 4], width: 2, points: { show: false } },
    edge("5 %", length),
    edge("95 %", length),
  ],
  bands: [
    { series: [1, 2], fill: "rgba(152, 163, 176, 0.5)" },
    { series: [6, 5], fill: "rgba(122, 63, 160, 0.18)" },
  ],
  axes: [gridded(timeAxis), gridded({ label: `crack (${units})`, size: 56 })],
});
const curve = chart("curve", 400, {
  ...capacityParts({ label: "crack", value: length }, { label: `crack (${units})` }),
  scales: { x: { time: false }, y: { range: [-2, 100] } },
  cursor: { drag: { x: false } },
  hooks: { draw: [drawLevels, drawToday] },
});

async function load(wanted) {
  range = wanted;
  const turn = ++asked;
  const { history, forecast, curve: [cracks, ...capacities] } = settings();
  curve.setData([cracks.map(inUnits), ...capacities]);
  const response = await fetch(history + (range ? `?from_ms=${range[0]}&to_ms=${range[1]}` : ""));
  const found = await response.json();
  if (turn !== asked || !response.ok) return;
  if (!range) lastMs = found.time_ms.at(-1) ?? lastMs;

  const ahead = range ? [] : forecast.filter(([day]) => day * DAY_MS > lastMs);
  const times = [...found.time_ms, ...ahead.map(([day]) => day * DAY_MS)];
  const past = (values) => [...values, ...ahead.map(() => null)];
  const future = (column) => [...found.time_ms.map(() => null), ...ahead.map((point) => point[column])];
  capacity.setData([times, ...[found.residual_pct, found.residual_low_pct, found.residual_high_pct].map(past)]);
  const lengths = [past(found.high_mm), past(found.low_mm), past(found.crack_mm), future(2), future(1), future(3)];
  crack.setData([times, ...lengths.map((values) => values.map(inUnits))]);
  const what = found.daily ? "Each day's range is shown." : "Peaks are kept.";
  document.getElementById("caption").textContent = found.time_ms.length
    ? `${what} Times are in ${zone}. Drag across a chart to zoom in.`
    : "There are no readings in this range.";
}

for (const button of document.querySelectorAll("[data-days]")) {
  const days = Number(button.dataset.days);
  button.addEventListener("click", () => load(days ? [lastMs - days * DAY_MS, lastMs] : null));
}
document.addEventListener("refreshed", (event) => event.detail === "summary" && load(range));
load(null);
