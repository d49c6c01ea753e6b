// The next load from the bench: what goes where, the check of its markings, and its start.
import { act, action, post } from "./api.js";
import { h, labelled, panel, show, showChanged } from "./dom.js";
import { markingCheck, whyNotLoad } from "./markings.js";

const soft = (text) => h("p", { class: "soft" }, text);

export function loading() {
  const unattended = h("input", { type: "checkbox" });
  const [start, finishBy] = [h("input", { type: "time" }), h("input", { type: "time" })];
  const [barred, steps, planned, leftOver] = [h("div", { role: "status" }), h("div"), h("div"), h("div")];
  const go = action("Start this load", async () => {
    const markings = await check.confirmed();
    if (!markings) return;
    const times = { start: start.value || null, finish_by: finishBy.value || null };
    await act("/api/orders", { jobs, markings, unattended: unattended.checked, ...times });
    location.hash = "#watch";
  }, { class: "main" });
  const body = h("div", { hidden: true }, planned, leftOver,
    h("details", {}, h("summary", {}, "For a run at night"),
      h("div", { class: "fields" }, labelled("Start at", start, "At once, if empty"), labelled("Finish by", finishBy)),
      h("label", { class: "tick" }, unattended, "Unattended: never wait for a person")),
    steps, go);
  let jobs = [];
  let check = null;
  let proposal = null;
  let trouble = null;
  let why = "";

  function draw() {
    body.hidden = Boolean(why) || !check;
    const empty = !jobs.length && "No item is waiting. Book some in.";
    showChanged(barred, [why, trouble, empty], () =>
      (empty && soft(empty)) || (why && soft(why)) || (trouble && h("p", { class: "problem" }, `✕ ${trouble}`)));
  }

  // A refusal names "job 2", which the operator knows by its marking.
  const inWords = ({ message, problems = [] }) => problems.map((each) => {
    const [, number, key] = each.key.match(/^job (\d+), (.*)/) ?? [];
    const where = number ? `${jobs[number - 1].item}, ${key.replaceAll("_", " ")}` : `${each.source}, ${each.key}`;
    return `${where}: ${each.message}`;
  }).join("\n") || message;

  async function propose(next, cautions) {
    const key = JSON.stringify([next, cautions]);
    if (key === proposal) return; // what was typed stays
    const earlier = check;
    [proposal, jobs, check, trouble] = [key, next, null, null];
    draw();
    if (!jobs.length) return;
    try {
      const [found, { lines }] = await Promise.all([markingCheck({ jobs }, earlier), post("/api/plan?loaded=true", { jobs })]);
      if (key !== proposal) return;
      check = found;
      show(steps, cautions.map((text) => h("p", { class: "warn" }, `▲ ${text}`)), check.element);
      show(planned, h("details", { open: lines.some((line) => line.includes("Warning")) },
        h("summary", {}, lines.find((line) => line.startsWith("Expected"))),
        h("div", { class: "scroll lines", tabindex: 0 }, lines.filter((line) => !line.startsWith("Expected")).join("\n"))));
    } catch (error) {
      if (key !== proposal) return;
      [proposal, trouble] = [null, inWords(error)];
    }
    draw();
  }

  return {
    element: panel("2  Load the rig", barred, body),
    propose,
    focus: () => check?.focus(),
    update(state) {
      const before = why;
      why = whyNotLoad(state);
      if (why && !before) [proposal, check] = [null, null]; // its plan is made anew after the run
      check?.update(state);
      showChanged(leftOver, state.resumable, () => state.resumable
        && h("p", { class: "warn" }, `▲ Run ${state.resumable} has work left. It cannot be resumed after this load.`));
      draw();
    },
  };
}
