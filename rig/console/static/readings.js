// What was last entered, and the ways to correct a reading or to measure the last point again.
import { act, action, guarded, rig } from "./api.js";
import { h, labelled, show, showChanged, table } from "./dom.js";
import { capital } from "./numbers.js";

const [strip, editor, said] = [h("div"), h("div"), h("div", { "aria-live": "polite" })];
export const revisions = h("div", { class: "revisions" }, strip, editor, said);
let editing = null; // says whether what is being edited is still on offer
let isListOpen = false;
let saidAt = null; // the number of the last reading when the run last said something
let lastNumber = 0;

// A tablet's number pad has no letters, and often no minus sign.
export function readingField(label, { reads_in, may_be_negative }, attributes = {}) {
  const input = h("input", {
    "aria-label": label, inputmode: reads_in ? "decimal" : "text", enterkeyhint: "done",
    autocomplete: "off", autocapitalize: "off", spellcheck: "false", required: true, ...attributes,
  });
  const changeSign = () => {
    input.value = input.value.startsWith("-") ? input.value.slice(1) : `-${input.value}`;
    input.focus();
  };
  const sign = reads_in && may_be_negative &&
    h("button", { type: "button", tabindex: -1, "aria-label": "Change the sign", onclick: changeSign }, "±");
  return [input, h("span", { class: "reading" }, sign, input, reads_in?.replace(/^deg(?=[CF]$)/, "°"))];
}

function close() {
  const hadFocus = revisions.contains(document.activeElement);
  editing = null;
  show(editor);
  if (hadFocus) (document.querySelector(".question input") ?? document.querySelector(".question, main")).focus();
}

function open(title, fields, verb, send, isOffered) {
  const problem = h("p", { class: "problem", role: "alert" });
  const reason = h("input", { maxlength: 120, autocomplete: "off" });
  const onsubmit = guarded(async () => {
    const { message } = await send(reason.value.trim() || null);
    close();
    show(said, h("p", {}, `✓ ${message}`));
    saidAt = lastNumber;
  }, (error) => show(problem, error.message));
  editing = isOffered;
  strip.querySelector("details")?.removeAttribute("open"); // a tablet needs the room for its keys
  show(said);
  show(editor, h("form", { onsubmit, onkeydown: (event) => event.key === "Escape" && close() },
    h("p", {}, title),
    h("div", { class: "row" }, fields, labelled("Why (optional)", reason),
      action(verb, null, { class: "main" }), h("button", { type: "button", onclick: close }, "Cancel")),
    problem));
  editor.querySelector("input").focus();
}

function correct(reading) {
  const [input, field] = readingField("Right value", reading, { placeholder: reading.reads_in ? null : "Number and unit" });
  open(
    [`${reading.label} was entered as `, h("b", {}, reading.text), ". The record keeps that value, and the certificate says that it was corrected."],
    h("div", {}, h("span", { "aria-hidden": "true" }, "Right value"), h("div", {}, field)),
    "Save the correction",
    (reason) => act("/api/correction", { number: reading.number, text: input.value, reason }),
    (now) => now.readings.some((each) => each.number === reading.number),
  );
}

function repeat({ job, point, key }) {
  open(
    ["Measure ", h("b", {}, point), " again? Its earlier readings stay in the record, and the certificate says that it was repeated. Keep clear of the rig."],
    null,
    "Measure it again",
    (reason) => act("/api/repetition", { key, reason }),
    (now) => now.job === job,
  );
}

function list(readings) {
  const rows = readings.map((each) => [
    each.number, capital(each.label), `${each.text}${each.corrected ? " (corrected)" : ""}`,
    action("Correct", () => correct(each), { "aria-label": `Correct number ${each.number}`, "data-key": `correct-${each.number}` }),
  ]);
  return h("details", { open: isListOpen, ontoggle: (event) => (isListOpen = event.target.open) },
    h("summary", { "data-key": "all" }, `All ${readings.length} readings`),
    h("div", { class: "scroll" }, table(["Number", "What was read", "Value", ""], rows.reverse())));
}

function summary(revisable) {
  const { readings, point } = revisable;
  const last = readings.at(-1);
  return [
    h("div", { class: "row" },
      last
        ? h("p", {}, "Last entered: ", h("b", {}, last.text), last.corrected && " (corrected)", h("small", {}, ` ${last.label}`))
        : h("p", {}, `Last point: ${point}`),
      last && action("Correct", () => correct(last), { "data-key": "correct" }),
      point && action("Measure again", () => repeat(revisable), { "data-key": "again", title: point })),
    readings.length > 1 && list(readings),
  ];
}

export function updateRevisions(live) {
  const now = live?.state !== "stopping" && rig.role === "operate" ? live?.revisable : null;
  if (editing && !(now && editing(now))) close();
  lastNumber = now?.readings.at(-1)?.number ?? now?.key;
  if (saidAt !== lastNumber) show(said);
  // On a rig that works by itself, it would only be in the way of the other pages.
  const isWanted = now && (now.readings.length > 0 || (now.point && ["", "#watch"].includes(location.hash)));
  revisions.hidden = !isWanted;
  showChanged(strip, now, () => now && summary(now));
}
