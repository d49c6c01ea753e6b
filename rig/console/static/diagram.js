// The rig as a schematic, with what each part was told and what it reads.
// It draws the description that `flowrig check` prints: rig/lab/drawing.py.
import { rig } from "./api.js";
import { h, svg } from "./dom.js";
import { called, capital, quantity } from "./numbers.js";

const [WIDTH, HEIGHT, MIDDLE, GAP, MARGIN] = [640, 236, 125, 22, 6];

const text = (x, y, content, style = "") => svg("text", { x, y, "text-anchor": "middle", class: style }, content);
const pipe = (d, on) => svg("path", { d, class: `pipe ${on ? "on" : ""}` });
const box = (x, y, width, height, style = "") => svg("rect", { x, y, width, height, rx: 4, class: `part ${style}` });
const centredBox = (width, height, style) => box(0, MIDDLE - height / 2, width, height, style);
const shortened = (name, length) => (name.length > length ? `${name.slice(0, length - 1)}…` : name);

// Where no drive reports its speed, a flow that is held shows that the air moves.
const isBlowing = ({ values, outputs }) => (values["fan.speed"] ?? outputs.flow) > 0;
const flowOf = ({ values, outputs }) => quantity(values[rig.flow.channel] ?? outputs.flow, rig.flow.unit);

// A label in a box, on up to three lines.
function label(width, name, style) {
  const lines = name.match(/\S.{0,12}(?=\s|$)|\S+/g).slice(0, 3);
  const top = MIDDLE + 6 - 10.5 * (lines.length - 1);
  return lines.map((line, index) => text(width / 2, top + 21 * index, shortened(line, 13), style));
}

function fan({ by_hand }, width, { values }) {
  const x = width / 2;
  const on = values["fan.speed"] > 0 ? "on" : "";
  return [
    svg("circle", { cx: x, cy: MIDDLE, r: x, class: `part ${on}` }),
    text(x, MIDDLE - 3, "Fan", on),
    text(x, MIDDLE + 19, on ? "on" : values["fan.speed"] === 0 ? "off" : by_hand ? "by hand" : "–", on || "note"),
    text(x, MIDDLE + 66, on ? quantity(values["fan.speed"], "%") : ""),
  ];
}

// For any part that has no shape of its own. A source is lit while air moves.
function plain({ label: name, place }, width, live) {
  const on = place === "source" && isBlowing(live) ? "on" : "";
  const shown = place === "reference" && live.values[rig.flow.channel] != null;
  return [centredBox(width, 80, on), label(width, name, on), text(width / 2, MIDDLE + 64, shown ? flowOf(live) : "")];
}

function tube(x, name, inside, note, known) {
  const tip = inside ? MIDDLE : MIDDLE - 50;
  return [pipe(`M${x} 52V${tip}h-26`, inside), text(x, 20, name), text(x, 42, known ? note : "–", "note")];
}

function tunnel(_, width, live, known) {
  const { tube: placed, slot, side } = live.outputs.place ?? {};
  const where = live.state === "positioning" ? "moving in" : "in";
  // Where each tube has a gauge of its own, the standard tube stays in beside the probe.
  const standardIsIn = placed === "standard" || (placed === "probe" && rig.drawing.tubing.some((each) => each.tube === "standard"));
  const probeNote = [rig.slots > 0 && `slot ${slot}`, `side ${side}`, where].filter(Boolean).join(", ");
  return [
    centredBox(width, 76),
    text(95, MIDDLE + 7, isBlowing(live) ? `→ ${flowOf(live)}` : ""),
    tube(width - 290, "Standard tube", standardIsIn, standardIsIn ? where : "out", known),
    tube(width - 110, "Probe", placed === "probe", placed === "probe" ? probeNote : "out", known),
    text(width / 2, MIDDLE + 64, quantity(live.values[rig.air], "K")),
    text(width / 2, MIDDLE + 85, "air", "note"),
  ];
}

function plates({ names }, width, live, known) {
  const pitch = Math.min(44, 220 / names.length);
  const pipes = [];
  const boxes = names.map((name, index) => {
    const y = MIDDLE + pitch * (index - (names.length - 1) / 2);
    const open = live.outputs.plates?.includes(name);
    const title = name.length > 3 ? shortened(name, 9) : `Plate ${name}`;
    pipes[open ? "push" : "unshift"](pipe(`M0 ${MIDDLE}V${y}H${width}V${MIDDLE}`, open && isBlowing(live))); // an open one on top
    return [
      box(16, y - pitch / 2 + 4, width - 32, pitch - 8, open ? "on" : ""),
      text(width / 2, y + 6, `${title} ${open ? "open" : known ? "shut" : ""}`, open ? "on" : "note"),
    ];
  });
  return [pipes, boxes];
}

function heater({ outlet }, width, { values, outputs }, known) {
  const x = width / 2;
  return [
    centredBox(width, 80, outputs.heater_on ? "hot" : ""),
    text(x, MIDDLE - 6, "Heater"),
    text(x, MIDDLE + 20, outputs.heater_on ? "▲ ON" : known ? "off" : "–"),
    text(x, MIDDLE + 64, quantity(values[outlet], "K")),
    text(x, MIDDLE + 85, "outlet", "note"),
  ];
}

function probe(x, { values, outputs }, known) {
  const zeroed = outputs.valves?.includes("valves.zero");
  return [
    pipe(`M${x + 20} 71V${MIDDLE}h-26`, outputs.fitted?.probe !== "out" && known),
    text(x, 31, zeroed ? "Probe, at zero" : "Probe"),
    text(x, 57, quantity(values[outputs.gauge ?? rig.gauges[0]], "Pa")),
  ];
}

function duct(_, width, live, known) {
  const { values } = live;
  const x = width / 2;
  return [
    centredBox(width, 52),
    text(40, MIDDLE + 7, isBlowing(live) ? "→" : ""),
    rig.gauges.length > 0 ? probe(x + 18, live, known) : text(x, MIDDLE + 7, "Item"),
    text(x, MIDDLE + 64, quantity(values[rig.temperature.channel], "K")),
    text(x, MIDDLE + 85, rig.temperature.title.toLowerCase(), "note"),
  ];
}

// Each with its least width. The last on the air path takes what is left.
const SHAPES = { fan: [fan, 84], plates: [plates, 174], heater: [heater, 110], duct: [duct, 170], tunnel: [tunnel, 500] };
const shapeOf = (stop) => SHAPES[stop.shape] ?? [plain, 140];

function airPath(live, known) {
  const path = rig.drawing.air_path;
  const whole = Math.max(WIDTH, path.reduce((sum, stop) => sum + shapeOf(stop)[1] + GAP, 2 * MARGIN - GAP));
  let x = MARGIN;
  const stops = path.map((stop, index) => {
    const [draw, least] = shapeOf(stop);
    const isLast = index === path.length - 1;
    const width = isLast ? whole - MARGIN - x : least;
    const group = svg("g", { transform: `translate(${x})`, "aria-label": stop.label },
      !isLast && pipe(`M${width} ${MIDDLE}h${GAP}`, isBlowing(live)), draw(stop, width, live, known));
    x += width + GAP;
    return group;
  });
  return svg("svg", { viewBox: `0 0 ${whole} ${HEIGHT}`, role: "group", "aria-label": "Diagram of the rig" }, stops);
}

function gauge({ gauge: name, connected_to: end }, { values, outputs }) {
  const reading = `${capital(called(name))}: ${quantity(values[name], "Pa")}`;
  return h("p", {}, name === outputs.gauge ? h("b", { class: "on" }, reading) : reading, `, on ${end}`);
}

export function diagram(live) {
  const known = Boolean(live?.outputs.valves);
  const seen = known ? live : { values: {}, outputs: {} };
  const valves = rig.valves.map((key) => {
    const on = seen.outputs.valves?.includes(key);
    return h("span", { class: on ? "on" : "" }, `${on ? "●" : "○"} ${called(key)}${on ? ": on" : known ? ": off" : ""}`);
  });
  const { tubing, by_hand: tasks } = rig.drawing;
  return [
    airPath(seen, known),
    h("div", { class: "tubing" }, tubing.map((each) => gauge(each, seen))),
    h("div", { class: "valves" }, valves.length > 0 && "Valves:", valves),
    tasks.length > 0 && h("p", { class: "tubing" }, `By hand: ${tasks.join("; ")}.`),
  ];
}
