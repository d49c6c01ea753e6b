import { get, guarded } from "../api.js";
import { h, labelled, link, panel, show, table, word } from "../dom.js";
import { capital, clock, moment } from "../numbers.js";
import { scatter } from "../scatter.js";
import { certificateTable, eventTable, pointsOf } from "../tables.js";
import { trends } from "../trends.js";

const MOST = 100;
const NOTHING = "None was found.";
let asked = {}; // kept while they look at what it found

const runTable = (runs) => table(
  ["Run", "Started", "Campaign", "Items", "Customers", "By", "Status"],
  runs.map((run) => [
    link("run", run.id, `Run ${run.id}`), moment(run.started), run.title, run.items.join(", "),
    run.customers.join(", "), run.by, word(run.status),
  ]),
  NOTHING,
);

export async function recordsPage() {
  const [certificates, runs] = [h("div"), h("div")];
  const field = (label, name, type = "search") => labelled(label, h("input", { name, type, value: asked[name] }));
  async function find() {
    asked = Object.fromEntries([...new FormData(form)].filter(([, value]) => value));
    const found = await Promise.all(["certificates", "runs"].map((kind) => get(`/api/${kind}`, { ...asked, limit: MOST })));
    const more = (some) => some.length === MOST && h("p", { class: "soft" }, `These are the newest ${MOST}. Narrow the search for others.`);
    show(certificates, certificateTable(found[0], NOTHING), more(found[0]));
    show(runs, runTable(found[1]), more(found[1]));
  }
  const form = h("form", { class: "row", onsubmit: guarded(find) },
    field("Item or number", "item"), field("Customer", "customer"), field("From", "since", "date"),
    field("Until", "until", "date"), h("button", { class: "main" }, "Find"));
  const [actions] = await Promise.all([get("/page/actions"), find()]);
  return {
    parts: [
      panel("Find", form), panel("Certificates", certificates), panel("Runs", runs),
      panel("Latest actions at the console", h("div", { class: "scroll", tabindex: 0 },
        table(null, actions.map((each) => [moment(each.utc), each.by, each.action])))),
    ],
  };
}

export async function runPage(id) {
  const path = `runs/${encodeURIComponent(id)}`;
  const [run, preview] = await Promise.all([get(`/api/${path}`), get(`/page/${path}/points`)]);
  const charts = trends("Whole run");
  await charts.refresh(run.id);
  return {
    parts: [
      panel("", h("h1", {}, `Run ${run.id}, ${run.title}: `, word(run.status)),
        h("p", {}, `Started ${moment(run.started)}${run.by && ` by ${run.by}`}; ${clock(run.rig_time_s)} of rig time. ${capital(run.reason)}`),
        table(["Item", "Procedure", "Status", "Reason"], run.jobs.map((job) => [job.item, job.procedure_title, word(job.status === "waiting" && run.status !== "running" ? "unfinished" : job.status), job.reason]), "It had no jobs.")),
      panel("Certificates", certificateTable(run.certificates)),
      charts.element,
      h("div", { class: "columns" }, panel("Events", eventTable(run.events)), panel("Points of the last job", pointsOf(preview))),
    ],
    close: charts.close,
  };
}

const driftPlot = ({ title, unit, values }) => panel(`${title}, with U`, scatter({
  x: { name: `Calibration, ${values[0].day} to ${values.at(-1).day}`, unit: "1" },
  y: { name: title, unit: unit === "K" ? "delta_K" : unit },
  dots: values.map((each, index) => ({ x: index + 1, y: each.value, U: each.U, label: `${each.number}, ${each.day}` })),
}));

// The address is #item/ITEM/CUSTOMER. Without the customer, each one's item has its own part.
export async function itemPage(item) {
  const customer = location.hash.split("/")[2];
  const histories = await get("/page/history", customer === undefined ? { item } : { item, customer: decodeURIComponent(customer) });
  return {
    parts: histories.map(({ title, certificates, charts }) => [
      panel("", h("h1", {}, `History of ${title}`), certificateTable(certificates)),
      h("div", { class: "columns" }, charts.map(driftPlot)),
    ]),
  };
}
