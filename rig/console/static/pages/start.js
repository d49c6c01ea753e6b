import { act, action, get, guarded, post, rig } from "../api.js";
import { choice, h, labelled, panel, show, table, word } from "../dom.js";
import { formOf } from "../form.js";
import { markingCheck, whyNotLoad } from "../markings.js";
import { capital } from "../numbers.js";
import { queue } from "../queue.js";

const forms = new Map(); // what was typed outlasts a visit to another page

function keptForm(name, fields) {
  const key = JSON.stringify([name, fields]);
  if (!forms.has(key)) forms.set(key, formOf(fields));
  return forms.get(key);
}

function findings({ passed, findings: groups }) {
  const all = Object.entries(groups).flatMap(([group, each]) => each.map((one) => ({ ...one, group })));
  const rows = (some) => table(null, some.map((each) => [word(each.warning ? "warning" : each.passed ? "ok" : "fail"), each.group, each.subject, each.text]));
  const urgent = all.filter((each) => !each.passed || each.warning || each.text.includes("DUE SOON"));
  return [
    h("p", { class: `word ${passed ? "good" : "bad"}` }, passed ? "✓ The rig is ready." : "✕ Some of this must be mended."),
    urgent.length > 0 && rows(urgent),
    h("details", {}, h("summary", {}, `All ${all.length} checks`), rows(all)),
  ];
}

export async function startPage() {
  const { campaigns, procedures, titles } = await get("/page/choices");
  const group = (label, options) => h("optgroup", { label }, [...choice(options).children]);
  const what = h("select", { onchange: pick },
    group("One item, from a form", Object.keys(procedures).map((name) => [`form/${name}`, titles[name]])),
    group("Campaigns", campaigns.map(({ name }) => [`file/${name}`, name])));
  const unattended = h("input", { type: "checkbox" });
  const [start, finishBy] = [h("input", { type: "time" }), h("input", { type: "time" })];
  const [details, planned, checked] = [h("div"), h("div", { role: "status" }), h("div", { role: "status" })];
  const go = action("Start", async () => {
    // An order that waits cannot be loaded yet, so its run asks for each item, if anyone is there.
    const markings = waits ? (unattended.checked ? null : {}) : await check.confirmed();
    if (!waits && !markings) return;
    await act("/api/orders", { ...work(), markings });
    location.hash = "#watch";
  }, { class: "main" });
  const loaded = h("div");
  const orders = queue();
  let check = null;
  let waits = false;
  let form = null;
  let version = 0;
  let free = true;

  function work() {
    const [kind, name] = what.value.split("/");
    const source = kind === "file" ? { campaign: name } : { jobs: [{ procedure: name, ...form.value() }] };
    return { ...source, unattended: unattended.checked, start: start.value || null, finish_by: finishBy.value || null };
  }

  // What is started is what was planned: any change needs a new plan.
  function forget() {
    version += 1;
    go.hidden = true;
    show(loaded);
    show(planned, h("p", { class: "soft" }, "Choose what to run, then press “Plan and check”. That moves nothing."));
    show(checked, h("p", { class: "soft" }, "Not made yet."));
  }

  function pick() {
    const [kind, name] = what.value.split("/");
    localStorage.setItem("work", what.value);
    form = kind === "form" ? keptForm(name, procedures[name]) : null;
    show(details, form ? form.element : h("p", {}, campaigns.find((each) => each.name === name).about));
    forget();
  }

  function refused({ message, problems }) {
    const own = (problems ?? []).map((each) => ({ ...each, key: each.key.replace(/^job 1, /, "") }));
    const text = (each) => (each.source.endsWith("form") ? `${capital(each.key.replaceAll("_", " "))}: ${each.message}` : null);
    form?.mark(own.map((each) => each.key));
    const lines = own.length && own.every(text) ? own.map(text) : [message];
    show(planned, lines.map((line) => h("p", { class: "problem" }, `✕ ${line}`)));
    planned.scrollIntoView({ block: "nearest" });
  }

  async function plan() {
    forget();
    const asked = version;
    const { lines } = await post(`/api/plan?loaded=${!waits}`, work());
    check = await markingCheck(work());
    if (asked !== version) return;
    form?.mark([]);
    show(planned, h("div", { class: "scroll lines", tabindex: 0 }, lines.filter((x) => !x.startsWith("Expected")).join("\n")),
      h("p", { class: "place" }, h("b", {}, lines.find((x) => x.startsWith("Expected")))));
    show(checked, h("p", {}, free ? "Connecting to the instruments…" : "The rig is in use. Its instruments are checked when this starts."));
    if (free) {
      const result = await post("/api/check", {}).then(findings, (error) => h("p", { class: "problem" }, `✕ ${error.message}`));
      if (asked !== version) return;
      show(checked, result);
    }
    go.hidden = false;
    show(loaded, check.element);
    (waits ? go : check).focus();
  }

  what.value = localStorage.getItem("work");
  if (!what.value) what.value = rig.flow.title === "Flow" ? "form/averaging-probe" : "form/type-s";
  pick();
  return {
    parts: [
      h("div", { class: "columns top" },
        panel("1  What to run", h("form", { oninput: forget, onsubmit: guarded(plan, refused) },
          labelled("Procedure or campaign", what), details,
          h("div", { class: "fields" }, labelled("Start at", start, "At once, if empty"), labelled("Finish by", finishBy)),
          h("div", { class: "row spread" },
            h("label", { class: "tick" }, unattended, "Unattended: never wait for a person"),
            action("Plan and check", null)))),
        h("div", { class: "stack" }, panel("2  Plan", planned), panel("3  Check and load the rig", checked, loaded, go), orders.element)),
    ],
    update(state) {
      free = state.activity === "idle";
      check?.update(state);
      waits = Boolean(whyNotLoad(state) || state.queue.orders.length || state.last?.state === "interrupted");
      loaded.hidden = waits;
      go.textContent = waits ? "Add to the queue" : "Start";
      orders.update(state);
    },
  };
}
