import { act, action, confirmed, get, rig } from "../api.js";
import { diagram } from "../diagram.js";
import { h, panel, show, showChanged, word } from "../dom.js";
import { capital, clock } from "../numbers.js";
import { queue } from "../queue.js";
import { readouts } from "../readouts.js";
import { headline, isEnding } from "../summary.js";
import { certificateTable, eventTable, pointsOf } from "../tables.js";
import { trends } from "../trends.js";

const PERIOD = 1000;

function now(state) {
  const { live, last } = state;
  const title = h("h1", { class: "state" }, headline(state));
  if (live) {
    const place = [`Run ${live.run}`, live.job, live.point].filter(Boolean).join(" · ");
    const doing = capital(live.waiting_for);
    return [
      title,
      h("p", { class: "waiting" }, doing !== headline(state) && doing),
      h("p", { class: "place" }, place),
      live.paused && h("p", { class: "soft" }, "A point that was not complete will be measured again when you resume."),
    ];
  }
  if (state.doing || !last) return [title, h("p", { class: "waiting" }, capital(state.doing || "no run is recorded yet"))];
  const left = last.jobs.filter((job) => job.status !== "finished" && job.reason);
  return [
    title,
    h("p", { class: "waiting" }, `Run ${last.run}: `, word(last.state)),
    last.reason && h("p", { class: "place" }, capital(last.reason)),
    left.map((job) => h("p", {}, `${job.item}: `, word(job.status), job.reason !== last.reason && `. ${capital(job.reason)}`)),
  ];
}

const goTo = (page, text, style = "") => h("a", { class: `button ${style}`, href: `#${page}`, "data-key": page }, text);
const hasCalibrated = ({ last }) => last?.jobs.length > 0; // manual control and drills are runs with no jobs
const hasLooseEnds = ({ resumable, latched, queue: { held } }) => Boolean(resumable || latched.length || held);

function afterARun(first, onTheBench) {
  if (onTheBench === null) return goTo("review", "Review the certificates");
  return onTheBench
    ? [goTo("review", "Review the certificates"), goTo("bench/load", "Load the next items", first)]
    : [goTo("review", "Review the certificates", first), goTo("bench", "Book in items")];
}

function nextSteps(state, visitQueue, onTheBench) {
  const first = hasLooseEnds(state) ? "" : "main"; // a banner or the queue then has the next step
  return [
    state.queue.held && h("button", { type: "button", onclick: visitQueue, "data-key": "queue" }, "Go to the queue"),
    hasCalibrated(state)
      ? afterARun(first, onTheBench)
      : [goTo("bench", "Book in items", first), goTo("start", "Start a calibration")],
  ];
}

function controls(state, visitQueue, onTheBench) {
  const { live, activity } = state;
  if (activity === "idle") return nextSteps(state, visitQueue, onTheBench);
  if (activity === "manual") return goTo("manual", "Go to the rig controls");
  if (!live || isEnding(live)) return null;
  const end = confirmed("End run", "Really end?", () => act("/api/run/abort"), { "data-key": "end" });
  if (!live.job_number) return end;
  return [
    action(live.paused ? "Resume" : "Pause", () => act(`/api/run/${live.paused ? "resume" : "pause"}`),
      { "data-key": "pause" }),
    confirmed("Skip job", "Really skip?", () => act("/api/run/skip"), { "data-key": "skip" }),
    end,
  ];
}

function timeLeft({ elapsed, remaining }) {
  if (rig.read_by_hand) return `${clock(elapsed)} gone. It goes at your pace.`;
  return [
    h("progress", { max: elapsed + remaining || 1, value: elapsed, "aria-label": "Progress" }),
    h("span", {}, `${clock(elapsed)} gone, about `, h("b", {}, clock(remaining)), " left"),
  ];
}

// Lists grow during a run. Whoever is reading one keeps their place in it, and their focus.
function showKeepingPlace(element, facts, build) {
  const stops = () => [...element.querySelectorAll("a, summary, .scroll")];
  const focused = stops().indexOf(document.activeElement);
  const isOpen = element.querySelector("details")?.open;
  const scrolled = element.querySelector(".scroll")?.scrollTop;
  const before = element.firstChild;
  showChanged(element, facts, build);
  if (element.firstChild === before) return;
  if (isOpen) element.querySelector("details")?.setAttribute("open", "");
  element.querySelector(".scroll")?.scrollTo({ top: scrolled });
  stops()[focused]?.focus({ preventScroll: true });
}

export function watchPage() {
  const [status, schematic, points, events, results] = Array.from({ length: 5 }, () => h("div"));
  const [buttons, progress] = [h("div", { class: "row" }), h("div", { class: "row spread place" })];
  const numbers = h("div", { class: "readouts" });
  const [charts, orders] = [trends(), queue()];
  let [due, seen] = [0, null];
  let onTheBench = null; // how many items wait there; not known during a run

  async function refresh({ live, last, activity }) {
    const run = live?.run ?? last?.run;
    const key = live ? null : `${run} ${activity}`; // an ended run is fetched once
    if (!run || performance.now() < due || (key && key === seen)) return;
    due = Infinity;
    try {
      const [details, preview] = await Promise.all([
        get(`/api/runs/${run}`), get(`/page/runs/${run}/points`), charts.refresh(run, live?.bands),
      ]);
      showKeepingPlace(points, preview, () => pointsOf(preview));
      showKeepingPlace(events, details.events, () => eventTable(details.events));
      showKeepingPlace(results, details.certificates, () => details.certificates.length > 0 && certificateTable(details.certificates));
      onTheBench = live ? null : (await get("/api/bookings")).length;
      seen = key;
    } catch {
      // The banner says that the connection is lost.
    }
    due = performance.now() + PERIOD;
  }

  show(points, pointsOf(null));
  return {
    parts: [
      h("section", { class: "live", tabindex: -1 }, h("div", { class: "now" }, status, buttons), progress, results),
      numbers,
      h("div", { class: "columns" },
        h("section", { class: "live" }, h("h2", {}, "Rig"), schematic),
        h("section", { class: "live" }, h("h2", {}, "Points so far, before corrections"), points)),
      charts.element,
      h("div", { class: "columns" }, panel("Events", events), orders.element),
    ],
    update(state) {
      const { live } = state;
      // While idle it is left standing, so that the cause of a stop can be selected and copied.
      showChanged(status, live ?? [state.activity, state.doing, state.last], () => now(state));
      const facts = live
        ? [state.activity, live.paused, live.job_number, isEnding(live)]
        : [state.activity, hasCalibrated(state), hasLooseEnds(state), state.queue.held, onTheBench];
      showChanged(buttons, facts, () => controls(state, orders.visit, onTheBench));
      show(progress, live && state.activity === "running" && timeLeft(live));
      show(numbers, readouts(live));
      show(schematic, diagram(live));
      orders.update(state);
      refresh(state);
    },
    close: charts.close,
  };
}
