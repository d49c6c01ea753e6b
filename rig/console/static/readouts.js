// The large numbers.
import { rig } from "./api.js";
import { h } from "./dom.js";
import { called, digits, quantity, symbol } from "./numbers.js";

const readout = (name, value, unit, note) => h("section", { class: "live" },
  h("h2", {}, name),
  h("div", {}, h("span", { class: "value" }, digits(value, unit)), h("span", { class: "unit" }, symbol(unit))),
  h("div", { class: "soft" }, note || "\u00a0"));

// How hard a part is driven. One with a switch draws nothing while that is off.
function output({ title, channel, switch: key }, live) {
  const value = live?.values?.[channel];
  if (!key || !live) return readout(title, value, "%");
  return live.outputs?.[key] ? readout(title, value, "%", h("b", { class: "warn" }, "▲ on")) : readout(title, 0, "%", "off");
}

export function readouts(live) {
  const { values = {}, outputs = {}, bands = {} } = live ?? {};
  const { channel, unit } = rig.flow;
  const aim = (name, inUnit) => bands[name] && `set to ${quantity((bands[name][0] + bands[name][1]) / 2, inUnit)}`;
  const gauge = outputs.gauge ?? rig.gauges.at(-1);
  return [
    readout(rig.flow.title, values[channel], unit, aim(channel, unit)),
    gauge && readout("Pressure", values[gauge], "Pa", called(gauge) + (outputs.valves?.includes("valves.zero") ? ", at zero" : "")),
    readout(rig.temperature.title, values[rig.temperature.channel], "K", aim(rig.temperature.channel, "K")),
    rig.readouts.map((each) => output(each, live)),
  ];
}
