// PRC and margin over time, with their thresholds and the decisions. Live, unless the page fixes a period.
import { MINUTE, OPTIONS, colour, fetched, layout, line, timeAxis, whenDrawable } from "../core/charts.js";
import { centralClock, centralDate, showNumber } from "../core/format.js";
import { current, feed, parts, serverNow } from "./feed.js";

const STEP_MS = 4000;
const { trendUrl } = document.querySelector("[data-trend-url]")?.dataset ?? {};
const fixed = JSON.parse(document.getElementById("trend-period")?.textContent ?? "null");
const slider = document.getElementById("replay-slider");
const period = () => (fixed ? [Date.parse(fixed.start), Date.parse(fixed.end)] : [serverNow() - 60 * MINUTE, serverNow()]);
let trend = { points: [], marks: [], step_seconds: 5 };

function thresholdsOf(key) {
  if (key !== "prc_mw" || !fixed?.with_levels) return (fixed ?? current).lines[key].map(({ mw, label, side }, place) => ({ y: mw, label, side, x: side === "middle" ? place * 0.2 : 0 }));
  // Staggered, because they lie close together.
  return fixed.levels.map(({ mw, label }, place) => ({ y: mw, label, side: "middle", x: place * 0.17 }));
}

function draw(chart) {
  const key = chart.dataset.trend;
  const [text, edge, warn, surface] = ["text", "edge", "warn", "surface"].map(colour);
  const thresholds = thresholdsOf(key);
  // Each step is drawn through its highest and its lowest value, so that no spike is lost.
  const gap = Math.max(3 * trend.step_seconds * 1000, fixed && !fixed.is_recent ? 16 * MINUTE : (fixed ?? current).source === "ercot" ? 3 * MINUTE : MINUTE);
  const values = line(trend.points, [key.replace("_mw", "_high_mw"), key], gap);
  const when = (at) => `${fixed ? centralDate.format(at) : ""} ${centralClock.format(at)}`;
  const heights = [...values.y.filter((y) => y !== null), ...thresholds.map(({ y }) => y)];
  const [low, high] = [Math.min(...heights), Math.max(...heights)];
  const top = high + (high - low) * 0.12;
  const marks = (parts.marks ?? trend.marks).map((mark) => ({ x: Date.parse(mark.at), text: mark.text }));
  const upright = (x, style) => ({ type: "line", yref: "paper", x0: x, x1: x, y0: 0, y1: 1, line: style });
  const traces = [
    {
      ...values,
      text: values.x.map((at, place) => `${when(at)}: ${showNumber(values.y[place])} MW`),
      mode: values.x.length < 30 ? "lines+markers" : "lines",
      line: { color: text, width: 2 },
      hoverinfo: "text",
    },
    {
      x: marks.map(({ x }) => x),
      y: marks.map(() => top),
      text: marks.map((mark) => `${when(mark.x)}: ${mark.text}`),
      mode: "markers",
      marker: { symbol: "triangle-down", size: 12, color: text },
      hoverinfo: "text",
      cliponaxis: false,
    },
  ];
  const arrangement = layout(chart, {
    xaxis: timeAxis(...period(), chart.clientWidth),
    yaxis: { range: [low - (high - low) * 0.08, top] },
    shapes: [
      ...thresholds.map(({ y }) => ({ type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line: { color: edge, width: 1, dash: "dash" } })),
      ...marks.map(({ x }) => upright(x, { color: edge, width: 1, dash: "dot" })),
      ...(slider ? [upright(slider.value * 1000, { color: warn, width: 2 })] : []),
    ],
    annotations: thresholds.map(({ x, y, label, side }) => (
      { xref: "paper", x, xanchor: "left", y, yanchor: side, text: `${label} ${showNumber(y, 0)}`, showarrow: false, bgcolor: side === "middle" ? surface : undefined }
    )),
  });
  Plotly.react(chart, traces, arrangement, OPTIONS);
}

function showProjections() {
  const found = parts.projections ?? [];
  for (const note of document.querySelectorAll("[data-projection]")) {
    const next = found.find(({ figure }) => figure === note.dataset.projection);
    const words = next ? `Estimate: ${showNumber(next.threshold_mw, 0)} MW in about ${Math.ceil(next.minutes)} min` : "";
    if (note.textContent !== words) note.textContent = words;
  }
}

function start() {
  const drawAll = whenDrawable(() => document.querySelectorAll("[data-trend]").forEach(draw));

  async function load() {
    const [start, end] = period().map((at) => new Date(at).toISOString());
    trend = (await fetched(trendUrl, { start, end, source: (fixed ?? current).source ?? "live" })) ?? trend;
    drawAll();
  }

  // The hour is loaded once and then grows with each state, so it is loaded again only to fill in what was missed.
  let heardAt = Date.now();
  function extend() {
    if (Date.now() - heardAt > MINUTE / 4) load();
    heardAt = Date.now();
    showProjections();
    if (current.quality === "good" && addPoint()) drawAll();
  }

  load();
  slider?.addEventListener("input", drawAll);
  if (fixed?.is_recent) setInterval(load, 20000);
  if (!fixed) {
    feed.addEventListener("document", extend);
    document.body.addEventListener("marks-changed", drawAll);
    setInterval(load, 10 * MINUTE);
    setInterval(drawAll, 20000); // time moves on while the data is stale
  }
}

// Within a step, a snapshot only widens its lowest and highest values. True if it began a new step.
function addPoint() {
  const last = trend.points.at(-1);
  const isNewStep = Date.parse(current.computed_at) - Date.parse(last?.at ?? 0) >= STEP_MS;
  if (isNewStep) trend.points.push({ at: current.computed_at });
  const point = trend.points.at(-1);
  for (const [low, high] of [["prc_mw", "prc_high_mw"], ["margin_mw", "margin_high_mw"]]) {
    const known = [point[low], point[high], current[low]].filter(Number.isFinite);
    [point[low], point[high]] = known.length ? [Math.min(...known), Math.max(...known)] : [null, null];
  }
  return isNewStep;
}

if (trendUrl) start();
