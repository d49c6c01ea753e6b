// The buttons and forms that amend or void a certificate. The forms are no dialogs, so Stop stays in reach.
import { act, action, get, guarded, Refused } from "./api.js";
import { h, labelled, show } from "./dom.js";

const WHEN_ISSUED = "It has been issued, so you must also tell the customer.";

function control({ name, kind, value }) {
  const element = kind === "lines" ? h("textarea", { name }) : h("input", { name, type: kind });
  element.value = value;
  return element;
}

function settingsIn(text) {
  return text.split("\n").filter((line) => line.trim()).map((line) => {
    const [key, ...value] = line.split("=");
    if (!value.length) throw new Refused(0, { message: `Write "${line.trim()}" as KEY=VALUE.` });
    return [key.trim(), value.join("=").trim()];
  });
}

// A refusal names the option of a command. Here it names the field.
function inWords({ message, problems = [] }, fields) {
  const told = problems.map((each) => {
    const label = fields.find((field) => field.name === each.key)?.label ?? each.key;
    const source = { "--set": "", "--reason": "Reason", "--by": "Your name" }[each.source] ?? each.source;
    return [source, label, each.message].filter(Boolean).join(": ");
  });
  return told.join("\n") || message;
}

// `amended` is given the new draft, and `voided` the answer of the console.
export function corrections({ number, status }, { amended, voided }) {
  const path = `/api/certificates/${encodeURIComponent(number)}`;
  const place = h("div");

  function open(opener, { title, about, parts, button, fields = [], send }) {
    const reason = h("input", { name: "reason", maxlength: 1000, "aria-required": "true" });
    const problem = h("p", { class: "problem", role: "alert" });
    const close = () => {
      show(place);
      opener.focus();
    };
    const complain = (error) => {
      show(problem, inWords(error, fields));
      const keys = (error.problems ?? []).map((each) => each.key || each.source.replace("--", ""));
      for (const each of place.querySelectorAll("[name]")) each.ariaInvalid = String(keys.includes(each.name));
    };
    show(place, h("form", {
      class: "correction",
      "aria-label": title,
      onsubmit: guarded(() => send(reason.value), complain),
      onkeydown: (event) => event.key === "Escape" && close(),
    },
    h("h3", {}, title), h("p", {}, about), labelled("Reason *", reason), parts, problem,
    h("div", { class: "row" },
      action(button, null, { class: "main" }), h("button", { type: "button", onclick: close }, "Cancel"))));
    reason.focus();
  }

  async function openAmendment() {
    const fields = await get("/page/amendable", { number });
    const controls = fields.map(control);
    const references = h("input", { type: "checkbox" });
    const others = h("textarea", { name: "others" });
    const changes = () => Object.fromEntries([
      ...controls.filter((each, index) => each.value !== fields[index].value).map((each) => [each.name, each.value]),
      ...settingsIn(others.value),
    ]);
    open(amend, {
      title: `Amend ${number}`,
      about: "This makes a new draft from the same readings. Change what is wrong. The reason is printed on it.",
      fields,
      parts: [
        h("div", { class: "fields" }, fields.map((field, index) => labelled(field.label, controls[index], field.note))),
        h("details", {}, h("summary", {}, "More"),
          h("label", { class: "tick" }, references, "Take the references’ values from today’s rig.toml"),
          labelled("Other settings of the job or the sheet", others, "One on each line, as KEY=VALUE")),
      ],
      button: "Make the new draft",
      send: (reason) => act(`${path}/amend`, { reason, changes: changes(), references: references.checked }).then(amended),
    });
  }

  const openVoiding = () => open(voiding, {
    title: `Void ${number}`,
    about: `A void certificate stays in the record, and can never be used. This cannot be undone. ${status === "issued" ? WHEN_ISSUED : ""}`,
    button: "Void it for good",
    send: (reason) => act(`${path}/void`, { reason }).then(voided),
  });

  const amend = action("Amend", openAmendment, { "aria-label": `Amend ${number}` });
  const voiding = action("Void", openVoiding, { "aria-label": `Void ${number}` });
  return { amend, voiding, place };
}
