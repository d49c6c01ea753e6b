// The items that wait for calibration: booking them in, and loading the rig with them.
import { act, action, confirmed, get, guarded } from "../api.js";
import { bookingForm } from "../booking.js";
import { h, panel, show, showChanged, table } from "../dom.js";
import { formOf } from "../form.js";
import { loading } from "../loading.js";
import { whyNotLoad } from "../markings.js";

const SET_WHEN_LOADING = ["slot", "operator"];
const PERIOD = 3000; // ms; someone else may book items in
const leftOut = new Set(); // bookings that the operator keeps out of the next load

// `key` is "load" to go straight to the loading, or the certificate of an item to book in again.
export async function benchPage(key) {
  let goesToLoading = key === "load";
  const number = !goesToLoading && key;
  const [choices, again] = await Promise.all([get("/page/choices"), number && get("/page/bench/again", { number })]);
  if (key) history.replaceState(null, "", "#bench");
  const [list, editor] = [h("div", { class: "waiting-items" }), h("div")];
  const next = loading();
  const booking = bookingForm(choices, again, refresh);
  let barred = null;
  let asked = 0;

  async function refresh() {
    const turn = ++asked;
    const found = await get("/page/bench", { without: [...leftOut].join(",") });
    if (turn !== asked) return;
    booking.offer(found.customers);
    showChanged(list, found.items, () => table(["Load", "Item", "How it will be calibrated", ""], found.items.map(row), "No item is on the bench."));
    await next.propose(found.next, found.cautions);
  }

  function row({ id, job, how, load, trouble }) {
    const name = `${job.item} of ${job.customer}`;
    const about = (text) => ({ "aria-label": `${text}: ${name}`, "data-key": `${text.replaceAll(" ", "-")}-${id}` });
    const toggle = () => {
      if (!leftOut.delete(id)) leftOut.add(id);
      return refresh();
    };
    const later = load ? "Not now" : "Load it";
    return [
      load ?? "–",
      [h("b", { class: "marking" }, job.item), h("br"), job.customer, h("br"), h("small", {}, job.description)],
      [h("p", { class: "soft" }, how), trouble && h("p", { class: "warn" }, `▲ ${trouble}`)],
      h("div", { class: "row whole" },
        action(later, toggle, { ...about(later), "data-key": `later-${id}` }),
        action("Change", () => edit(id, job, name), about("Change")),
        confirmed("Take off", "Take it off?", () => act(`/api/bookings/${id}/remove`).then(refresh), { title: name, "data-key": `off-${id}` })),
    ];
  }

  function edit(id, job, name) {
    const fields = choices.procedures[job.procedure];
    if (!fields) throw new Error("This rig no longer offers that procedure. Take the item off, and book it in again.");
    const form = formOf(fields.filter((each) => !SET_WHEN_LOADING.includes(each.name)), job);
    const problem = h("p", { class: "problem", role: "alert" });
    const close = () => {
      show(editor);
      list.closest("section").focus();
    };
    async function save() {
      await act(`/page/bookings/${id}/change`, { job: { procedure: job.procedure, ...form.value() } });
      close();
      await refresh();
    }
    show(editor, panel(`Change ${name}`, h("form", { onsubmit: guarded(save, (error) => show(problem, `✕ ${error.message}`)) },
      form.element, problem,
      h("div", { class: "row" }, action("Save", null, { class: "main" }), h("button", { type: "button", onclick: close }, "Cancel")))));
    editor.querySelector("input").focus();
  }

  await refresh();
  const quietly = () => refresh().catch(() => null); // the banner tells of a lost connection
  const timer = setInterval(quietly, PERIOD);
  return {
    parts: [h("div", { class: "columns top" }, booking.element, next.element), editor, panel("On the bench", list)],
    update(state) {
      next.update(state);
      if (goesToLoading) next.focus();
      goesToLoading = false;
      const before = barred;
      barred = whyNotLoad(state);
      if (before && !barred) quietly(); // a run has ended, and its items have left the bench
    },
    close() {
      clearInterval(timer);
      booking.close();
    },
  };
}
