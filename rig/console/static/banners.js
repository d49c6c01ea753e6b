// What needs a person, on whichever page they are.
import { act, action, get, guarded, rig, tell } from "./api.js";
import { h, show, showChanged } from "./dom.js";
import { capital } from "./numbers.js";
import { readingField, revisions, updateRevisions } from "./readings.js";
import { isStopUnheard } from "./summary.js";

const names = ["lost", "unheard", "other", "alarms", "fault", "latched", "question", "reminder", "resume", "notice", "refusal"];
const slots = Object.fromEntries(names.map((name) => [name, h("div", { role: "alert" })]));
const EXPLAINED = "The manual’s page “It stopped: what now?” explains this message.";
let otherRig = false;
let dismissed = null;
let stopSeen = null;

show(document.getElementById("banners"), names.map((name) => [name === "question" && revisions, slots[name]]));

const banner = (tone, title, text, ...controls) =>
  h("div", { class: `banner ${tone}` }, h("b", {}, title), h("p", {}, text), controls);
const put = (name, facts, build) => showChanged(slots[name], facts, () => facts && build());
const dismiss = (text, onclick) => h("button", { type: "button", onclick }, text);
const sentences = (texts) => texts.map((text) => capital(text).replace(/\.?$/, ".")).join(" ");

addEventListener("refusal", ({ detail }) =>
  put("refusal", detail, () => banner("bad passing", "✕ Not done", detail, dismiss("Dismiss", () => tell("")))));

setInterval(async () => (otherRig = await get("/page/other").catch(() => false)), 3000);

// One line for each thing to do, and the question itself in bold.
function inSteps(text) {
  const lines = text.split(/(?<=[^.\s]{2}[.?]|side [AB]\.) (?=[A-Z])/);
  return lines.map((line) => (line.includes("?") ? h("strong", {}, `${line} `) : `${line}\n`));
}

function question(asked) {
  const { id, unit, hint, reads_in } = asked;
  const text = inSteps(asked.text);
  const problem = h("span", { class: "problem", role: "alert" });
  const send = (reply) => guarded(
    () => act("/api/answer", { question: id, text: reply(), last_look: true }),
    (error) => show(problem, error.message),
  );
  scrollTo(0, 0);
  // Not while they are typing elsewhere: those keys would become the answer.
  const mayFocus = rig.role === "operate" && !document.activeElement.matches("main input, main textarea, #operator, .revisions form *");
  if (!unit) {
    const asking = banner("warn question", "? Question", text,
      action("Yes", send(() => "yes"), { class: "main" }), action("No", send(() => "no")), problem);
    asking.tabIndex = -1; // Yes is one Tab away, so that a stray Enter confirms nothing
    if (mayFocus) setTimeout(() => asking.focus());
    return asking;
  }
  const [input, field] = readingField("Reading", asked, { "aria-describedby": "hint" });
  if (mayFocus) setTimeout(() => input.focus());
  return banner("warn question", "? Reading", text,
    h("form", { class: "row", onsubmit: send(() => input.value) }, field, action("Enter", null, { class: "main" })),
    h("small", { id: "hint", hidden: Boolean(reads_in) }, capital(hint)), problem);
}

function resumption({ resumable, last }) {
  const cut = last?.state === "interrupted";
  const since = last?.made_safe
    ? "and the rig has been made safe since."
    : "so the fan may still be running. Press Stop to be sure of the rig.";
  const text = cut
    ? `Run ${last.run} was cut off, ${since}`
    : `Run ${resumable} has work left. Starting another run gives it up.`;
  return banner("warn", "▲ Unfinished", text,
    resumable && action(`Resume run ${resumable}`, () => act("/api/resumption"), { class: "main" }),
    resumable && action("Resume, and ask me questions", () => act("/api/resumption", { unattended: false })),
    dismiss("Not now", () => (dismissed = last.run)));
}

export function updateBanners(state, lost) {
  put("lost", lost, () => banner("bad", "✕ Connection lost",
    `Since ${lost.since}. ${lost.cause} Values are stale, and Stop here cannot reach the rig. A run goes on by itself.`));
  if (!state) return;
  const { live, last, latched, alarms, notice } = state;
  stopSeen = isStopUnheard(state) ? stopSeen ?? performance.now() : null;
  put("unheard", !lost && stopSeen && performance.now() - stopSeen > 1000 * (2 * rig.scan_period + 1), () =>
    banner("bad passing", "✕ STOP NOT OBEYED", "The controller has not acted on it. Use the emergency stop."));
  put("other", otherRig, () => banner("warn", "▲ Other rig",
    `The ${rig.on_twin ? "real rig" : "simulated rig"} is in use. This console does not show it, and cannot stop it.`));
  put("alarms", alarms.length > 0 && alarms, () => banner("bad", "✕ ALARM", `Check the rig now. ${sentences(alarms)} ${EXPLAINED}`));
  put("fault", !lost && (live?.stale ? "stale" : live?.ending), () => live.stale
    ? banner("bad", "✕ No answer", "The controller has fallen silent, so values are stale. If it stays so, use the emergency stop.")
    : banner("bad", "■ Ending", `${sentences([live.ending])} ${EXPLAINED}`));
  put("latched", latched.length > 0 && latched, () => banner("bad", "■ Latched",
    `${sentences(latched)} Nothing starts until someone has looked at the rig. ${EXPLAINED}`,
    action("I have looked: clear", () => act("/api/clear"))));
  updateRevisions(live);
  put("question", live?.state !== "stopping" && live?.question, () => question(live.question));
  const ended = !live && (last || latched.length > 0) && rig.reminder;
  put("reminder", ended, () => banner("warn", "▲ By hand", `flowrig cannot reach the fan. ${rig.reminder}`));
  const open = state.activity === "idle" && (state.resumable || last?.state === "interrupted");
  put("resume", open && !latched.length && dismissed !== last.run && [state.resumable, last], () => resumption(state));
  put("notice", notice, () => banner("warn", "▲ Not started", notice));
}
