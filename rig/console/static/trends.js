// Channels against time. Lines differ by dash, so that colour is left for states.
import { get, rig } from "./api.js";
import { h, panel, svg } from "./dom.js";
import { clock, converted, titled } from "./numbers.js";

const DASHES = [[], [8, 5], [2, 4], [10, 4, 2, 4]];
const SPANS = { "5 min": 300, "1 h": 3600, "Whole run": 1e9 };
const STEPS = [10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14400, 43200, 86400, 345600];
const FONT = "15px system-ui, sans-serif";
const HEIGHT = 170;

const key = (dash) => svg("svg", { class: "key", viewBox: "0 0 28 10", "aria-hidden": "true" },
  svg("path", { d: "M0 5H28", class: "mark", "stroke-dasharray": dash.join(" ") }));

function chart({ title, unit, channels, labels }) {
  let band = null;
  let banded = []; // while a channel settles, the scale is its own
  const note = h("small", { hidden: true }, "\u2003▒ counts as steady");
  const shade = ({ ctx, bbox, valToPos }) => {
    if (!band) return;
    const [low, high] = band.map((each) => valToPos(each, "y", true));
    ctx.fillStyle = "#c3c9cf";
    ctx.fillRect(bbox.left, Math.min(high, low - 3), bbox.width, Math.max(low - high, 3));
  };
  const range = (_, low, high) => {
    const ends = (band ? [...band, ...banded] : [low, high]).filter((each) => each != null);
    return ends.length ? uPlot.rangeNum(Math.min(...ends), Math.max(...ends), 0.1, true) : [0, 1];
  };
  const area = h("div", { role: "img", "aria-label": `Trend of ${title}` });
  const plot = new uPlot({
    width: 300, height: HEIGHT, legend: { show: false }, cursor: { show: false }, padding: [8, 30, 0, 0],
    scales: { x: { time: false }, y: { range } },
    axes: [
      { font: FONT, size: 34, space: 90, incrs: STEPS, values: (_, ticks) => ticks.map(clock) },
      { font: FONT, size: 76, space: 32, values: (_, ticks) => ticks.map((each) => +each.toPrecision(6)) },
    ],
    series: [{}, ...channels.map((_, at) => (
      { stroke: at ? "#4d565f" : "#14181c", width: 2, dash: DASHES[at % 4], points: { show: false } }
    ))],
    hooks: { drawClear: [shade] },
  }, [[], ...channels.map(() => [])], area);
  const watcher = new ResizeObserver(() => area.clientWidth && plot.setSize({ width: area.clientWidth, height: HEIGHT }));
  watcher.observe(area);
  const legend = labels.map((label, at) => [" ", h("small", {}, key(DASHES[at % 4]), label)]);
  return {
    element: h("div", { class: "trend" }, h("h3", {}, titled(title, unit), legend, note), area),
    draw(data, bands) {
      const lines = channels.map((name) => data.lines[name].map((each) => converted(each, unit)));
      const at = channels.findIndex((name) => bands[name]);
      [band, banded] = [bands[channels[at]]?.map((each) => converted(each, unit)), lines[at]];
      note.hidden = !band;
      plot.setData([data.time, ...lines]);
    },
    close() {
      watcher.disconnect();
      plot.destroy();
    },
  };
}

export function trends(first = "5 min") {
  const charts = rig.panels.map(chart);
  let span = first;
  let latest = null;
  async function refresh(run, bands = {}) {
    latest = [run, bands];
    const data = await get(`/page/runs/${run}/trend`, { span: SPANS[span] });
    for (const each of charts) each.draw(data, bands);
  }
  const buttons = Object.keys(SPANS).map((name) => h("button", {
    type: "button",
    "aria-pressed": String(name === span),
    onclick: () => {
      span = name;
      for (const each of buttons) each.ariaPressed = String(each.textContent === name);
      if (latest) refresh(...latest);
    },
  }, name));
  const element = panel("",
    h("div", { class: "row spread" }, h("h2", {}, "Trends"), h("div", { class: "row", role: "group", "aria-label": "Time shown" }, buttons)),
    h("div", { class: "charts" }, charts.map((each) => each.element)));
  element.classList.add("live");
  return { element, refresh, close: () => charts.forEach((each) => each.close()) };
}
