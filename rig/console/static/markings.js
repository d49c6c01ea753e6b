// Says what goes where, and has the marking of each item read off it, by eye or by a scanner.
import { guarded, post, rig } from "./api.js";
import { h, show } from "./dom.js";

// `work` is what /api/plan takes. The button that starts it should follow this element.
// What was read for an `earlier` check stays, where the same item is to be in the same place.
export async function markingCheck(work, earlier) {
  // It gets the focus in the end, as a scanner's stray Enter on the button would start the rig.
  const last = h("p", { tabindex: -1 }, "Take your hands out of the rig before you start it.");
  const ask = (markings) => post("/page/markings", { ...work, markings });
  const values = () => Object.fromEntries(rows.map(({ place, input }) => [place, input.value.trim()]));

  // Shows what is wrong with those that `isDue`. Gives the first that is not right yet.
  async function check(isDue) {
    const read = values();
    const found = await ask(read);
    rows.forEach((row, index) => {
      if (read[row.place] !== row.input.value.trim()) return; // they have typed on meanwhile
      const { objection } = found[index];
      const told = objection && isDue(row);
      row.input.ariaInvalid = String(Boolean(told));
      show(row.verdict, told && h("span", { class: "problem" }, `✕ ${objection}`),
        !objection && h("span", { class: "word good" }, "✓ Confirmed"));
    });
    return rows.find((_, index) => found[index].objection);
  }

  const isFilled = (row) => row.input.value.trim();
  const recheck = () => check(isFilled).catch(() => null); // Start checks them again

  // The focus moves at once, as a scanner does not wait for an answer.
  async function enter(event, row) {
    if (event.key !== "Enter") return;
    event.preventDefault();
    const next = rows[rows.indexOf(row) + 1];
    next?.input.select();
    next?.input.focus();
    await guarded(async () => {
      const wrong = await check((each) => isFilled(each) || each === row);
      if (!wrong) return last.focus();
      if (next && rows.indexOf(wrong) > rows.indexOf(row)) return;
      wrong.input.focus();
      wrong.input.select();
    })();
  }

  const rows = (await ask({})).map(({ place, instruction, description }) => {
    const row = { place, instruction, verdict: h("div", { role: "status" }) };
    row.input = h("input", {
      autocomplete: "off", autocapitalize: "off", spellcheck: "false", enterkeyhint: "next", maxlength: 120,
      value: earlier?.readFor(instruction),
      placeholder: "Type or scan its marking", disabled: rig.role !== "operate",
      onkeydown: (event) => enter(event, row), onchange: recheck, oninput: () => { show(row.verdict); row.input.ariaInvalid = null; },
    });
    row.element = h("li", {},
      h("label", {}, h("b", {}, instruction), description && h("small", {}, description), row.input),
      row.verdict);
    return row;
  });

  function forget({ input, verdict }) {
    input.value = "";
    input.ariaInvalid = null;
    show(verdict);
  }

  if (rows.some(isFilled)) recheck();
  let lastUse = null;
  return {
    element: h("div", {},
      h("p", {}, "Read each marking off the item itself, once it is in its place."),
      h("ol", { class: "markings" }, rows.map((row) => row.element)), last),
    focus: () => (rows.find((row) => !isFilled(row)) ?? rows[0]).input.focus(),
    readFor: (instruction) => rows.find((row) => row.instruction === instruction)?.input.value,
    // Markings that were read before someone else used the rig say nothing afterwards.
    update(state) {
      const use = JSON.stringify([whyNotLoad(state), state.last]);
      if (lastUse && use !== lastUse) rows.forEach(forget);
      lastUse = use;
    },
    // The markings by place, or null after showing what is wrong.
    async confirmed() {
      const wrong = await check(() => true);
      wrong?.input.focus();
      return wrong ? null : values();
    },
  };
}

// Why nobody should reach into the rig now, or "" if it may be loaded.
export function whyNotLoad({ activity, doing, latched, last, stop_sent }) {
  if (latched.length || stop_sent) return "The rig has been stopped. Look at it, and clear that stop, before you load it.";
  if (activity === "busy") return `The rig is in use elsewhere: ${doing}.`;
  if (!["idle", "checking"].includes(activity)) return "The rig is in use. Do not load it until it has come to rest.";
  if (last?.state === "interrupted" && !last.made_safe) {
    return `Run ${last.run} was cut off, so the rig may still be running or hot. Resume that run, or press Stop, before you load the rig.`;
  }
  return "";
}
