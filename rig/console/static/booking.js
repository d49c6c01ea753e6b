// The form that books in a batch of items, with a preview of what it would book.
import { act, action, guarded, post } from "./api.js";
import { choice, h, labelled, panel, show, table } from "./dom.js";
import { formOf } from "./form.js";

// These are said of each item, of the whole batch, or when the rig is loaded.
const NO_SETTINGS = ["item", "description", "manufacturer", "serial_number", "customer", "customer_address",
  "condition", "due", "operator", "slot", "also"];
const USUAL_CAMPAIGNS = ["type-s.toml", "room.toml", "flow-meter.toml", "type-s-2g.toml"];
const TYPING = 250; // ms without a key, before the preview is asked for
let typed = {}; // it outlasts a visit to another page

function settingsChoice({ campaigns, procedures, titles }, changed) {
  const usable = campaigns.filter((each) => Object.hasOwn(procedures, each.settings?.procedure ?? ""));
  const group = (label, options) => h("optgroup", { label }, [...choice(options).children]);
  const what = h("select", { onchange: () => { pick(); localStorage.setItem("booking", what.value); } },
    group("Like one of your campaigns", usable.map(({ name, settings }) => [`file/${name}`, `${titles[settings.procedure]}, like ${name}`])),
    group("From an empty form", Object.keys(procedures).map((name) => [`form/${name}`, titles[name]])));
  const fields = h("div");
  const details = h("details", {}, h("summary", {}, "Settings for new items"), fields);
  let procedure, form;

  function pick(values) {
    const [kind, name] = what.value.split("/");
    const start = kind === "file" ? usable.find((each) => each.name === name).settings : { procedure: name };
    procedure = start.procedure;
    form = formOf(procedures[procedure].filter((each) => !NO_SETTINGS.includes(each.name)), values ?? start);
    details.open ||= procedures[procedure].some((each) => each.required && each.name !== "item");
    show(fields, form.element);
    changed();
  }

  const wanted = [localStorage.getItem("booking"), ...USUAL_CAMPAIGNS.map((name) => `file/${name}`)];
  what.value = wanted.find((value) => [...what.options].some((each) => each.value === value)) ?? what.options[0].value;
  pick(typed.choice === what.value ? typed.settings : null);
  return {
    element: [labelled("New items are calibrated as", what, "An item that is known keeps last time’s settings."), details],
    choice: () => what.value,
    value: () => ({ procedure, ...form.value() }),
  };
}

function preview({ entries, notes }) {
  const warning = (text) => h("p", { class: "warn" }, `▲ ${text}`);
  return [
    notes.map(warning),
    table(["Item", "How it will be calibrated"], entries.map((each) => [
      [h("b", { class: "marking" }, each.job.item), h("br"), h("small", {}, each.job.description)],
      [h("p", {}, each.standing), h("p", { class: "soft" }, each.how), each.notes.map(warning),
        each.problems.map((text) => h("p", { class: "problem" }, `✕ ${text}`))],
    ])),
  ];
}

// Gives the reason, if it cannot. A batch has one customer, and what was typed is never thrown away.
function addToTyped({ customer, item }) {
  const lines = (typed.text ?? "").split("\n").filter((line) => line.trim());
  if (!lines.length) typed = { customer, text: item };
  else if (typed.customer !== customer) return `${item} of ${customer} was not added, as this form holds another customer’s items. Book those in first.`;
  else if (!lines.includes(item)) typed.text = [...lines, item].join("\n");
  return "";
}

// `again` is an item to start with. `booked` is called after each batch.
export function bookingForm(choices, again, booked) {
  const refusal = again && addToTyped(again);
  const customer = h("input", { list: "customers", autocomplete: "off", maxlength: 1000, value: typed.customer });
  const known = h("datalist", { id: "customers" });
  const address = h("textarea", { rows: 2 }, typed.address);
  const items = h("textarea", { rows: 4, spellcheck: "false", autocapitalize: "off", wrap: "off" }, typed.text);
  const [condition, due] = [h("input", { value: typed.condition }), h("input", { type: "date", value: typed.due })];
  const anew = h("input", { type: "checkbox" });
  const [shown, done] = [h("div"), h("p", { role: "status", class: "good" })];
  const addressField = labelled("Address", address, "Leave it empty for a customer whose address flowrig has.");
  let timer;
  let asked = 0;
  const later = () => {
    clearTimeout(timer);
    timer = setTimeout(look, TYPING);
  };
  const settings = settingsChoice(choices, later);

  function batch() {
    const forAll = Object.entries({ condition, due }).filter(([, field]) => field.value.trim());
    return {
      customer: customer.value, address: address.value, for_known_items: anew.checked,
      settings: { ...settings.value(), ...Object.fromEntries(forAll.map(([key, field]) => [key, field.value])) },
    };
  }

  function remember() {
    typed = {
      customer: customer.value, address: address.value, text: items.value, condition: condition.value,
      due: due.value, choice: settings.choice(), settings: settings.value(),
    };
  }

  // Gives what would be booked, or null if something is wrong with it.
  async function look() {
    clearTimeout(timer);
    remember();
    const turn = ++asked;
    if (!items.value.trim()) {
      show(shown);
      return null;
    }
    try {
      const found = await post("/page/bench/preview", { ...batch(), text: items.value });
      if (turn === asked) show(shown, preview(found));
      return found.entries.some((each) => each.problems.length) ? null : found;
    } catch (error) {
      if (turn === asked) show(shown, h("p", { class: "problem" }, `✕ ${error.message}`));
      return null;
    }
  }

  async function book() {
    show(done);
    if (!items.value.trim()) throw new Error("Scan or type the items’ markings first, or paste their rows.");
    const found = await look();
    if (!found) throw new Error("Nothing was booked in. Mend what is marked with ✕ first.");
    const made = await act("/api/bookings", { ...batch(), items: found.items });
    for (const field of [customer, address, items, condition, due]) field.value = "";
    anew.checked = false;
    notice.hidden = true;
    await look();
    show(done, `✓ Booked in: ${made.map((each) => each.job.item).join(", ")}.`);
    customer.focus();
    await booked();
  }

  const notice = h("p", { class: "warn", hidden: !refusal }, `▲ ${refusal}`);
  const form = h("form", { oninput: later, onsubmit: guarded(book) },
    notice,
    h("div", { class: "fields" }, labelled("Customer", customer, "Choose one, or type a new name."), addressField), known,
    labelled("Items", items, "Scan or type one marking on each line, or paste rows from a spreadsheet, with their titles."),
    h("div", { class: "fields" },
      labelled("Condition as received", condition, "For all of these items."),
      labelled("Next calibration due", due, "Only if the customer has asked for a date.")),
    settings.element,
    h("label", { class: "tick" }, anew, "Use these settings for known items too"),
    shown, h("div", { class: "row spread" }, action("Book in", null, { class: "main" }), done));
  // Enter after a name leads on to the items; it would otherwise send a batch that has none.
  customer.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || items.value.trim()) return;
    event.preventDefault();
    items.focus();
  });
  return {
    element: panel("1  Book in", form),
    offer: (names) => show(known, names.map((name) => h("option", { value: name }))),
    close: () => { clearTimeout(timer); remember(); },
  };
}
