import { act, action, guarded, rig } from "../api.js";
import { diagram } from "../diagram.js";
import { choice, h, labelled, panel, show, showChanged } from "../dom.js";
import { capital, clock, symbol } from "../numbers.js";
import { readouts } from "../readouts.js";
import { headline, isEnding } from "../summary.js";

const set = (wish) => act("/page/manual/set", wish);

// A bare number is in the unit that the label names.
function amount(label, unit, note) {
  const input = h("input", { autocomplete: "off", size: 10 });
  const value = () => (/^[-+\d.,\s]+$/.test(input.value) ? `${input.value} ${symbol(unit)}` : input.value.trim() || null);
  return [labelled(`${label} (${symbol(unit)})`, input, note), value];
}

function control({ label, unit, note, choices }) {
  if (!choices) return amount(label, unit, note);
  const input = choice(choices);
  return [labelled(label, input), () => input.value || null];
}

function airControls() {
  const flowKey = rig.flow.title.toLowerCase();
  const [flowField, flow] = amount(rig.flow.title, rig.flow.unit);
  const others = rig.controls.map((each) => [each.key, ...control(each)]);
  const wish = () => {
    if (!flow()) throw new Error(`Enter a ${flowKey} first.`);
    if (/^0+([.,]0*)? /.test(flow())) return { fan_off: true };
    return { [flowKey]: flow(), ...Object.fromEntries(others.map(([key, , value]) => [key, value()])) };
  };
  return h("form", { onsubmit: guarded(() => set(wish())) },
    h("div", { class: "fields" }, flowField, others.map(([, field]) => field)),
    h("div", { class: "row" },
      action("Set", null, { class: "main" }),
      action(rig.stop_label, () => set({ fan_off: true }))));
}

function stageControls() {
  const slot = choice(Array.from({ length: rig.slots }, (_, index) => String(index + 1)));
  const side = choice(["A", "B"]);
  return [
    h("div", { class: "fields" }, labelled("Slot", slot), labelled("Side", side)),
    h("div", { class: "row" },
      action("Probe in", () => set({ tube: "probe", slot: slot.value, side: side.value })),
      action("Standard tube in", () => set({ tube: "standard" })),
      action("Both out", () => set({ tube: "none" }))),
  ];
}

function whyNotYet({ activity, latched }) {
  if (latched.length) return "The rig was stopped. Look at it, and clear the message at the top of the page.";
  if (activity === "idle") return "Press “Take manual control” to see the settings.";
  return "The rig is in use. The settings can be changed only under manual control.";
}

export function manualPage() {
  const [status, controls, schematic] = [h("div"), h("div"), h("div")];
  const [buttons, numbers] = [h("div", { class: "row" }), h("div", { class: "readouts" })];
  const minutes = Math.round(rig.manual_timeout / 6) / 10;
  const rule = `The safety interlocks stay on. If you set nothing for ${minutes} min, the rig is stopped safely.`;
  return {
    parts: [
      h("section", { class: "live", tabindex: -1 }, h("div", { class: "now" }, status, buttons)),
      numbers,
      h("div", { class: "columns top" }, panel("Settings", controls), h("section", { class: "live" }, h("h2", {}, "Rig"), schematic)),
    ],
    update(state) {
      const { live, activity } = state;
      const mine = activity === "manual" && !isEnding(live) && live.point !== "parking";
      const free = activity === "idle" && !state.latched.length;
      const left = mine && live.remaining > 0 && `If you set nothing more, the rig is stopped in ${clock(live.remaining / (rig.speed || 1))}.`;
      show(status,
        h("h1", { class: "state" }, headline(state)),
        h("p", { class: "waiting" }, capital(live?.waiting_for ?? state.doing) || (live ? "" : "Run the rig by hand here, to set it up or to check it.")),
        h("p", { class: "place" }, left ? [live.point && `Asked for: ${live.point}. `, left] : rule));
      showChanged(buttons, [mine, free], () => (mine
        ? [action("More time", () => set({})), action("End manual control", () => set({ end: true }), { class: "main", "data-key": "turn" })]
        : action("Take manual control", () => act("/page/manual/begin"), { class: "main", "data-key": "turn", disabled: !free })));
      showChanged(controls, mine || whyNotYet(state), () => (mine
        ? [airControls(), rig.slots > 0 && stageControls()]
        : h("p", { class: "soft" }, whyNotYet(state))));
      show(numbers, readouts(live));
      show(schematic, diagram(live));
    },
  };
}
