// A form from the fields that the console lists for a procedure.
import { choice, h, labelled } from "./dom.js";

function asText(value) {
  if (Array.isArray(value)) return value.map(asText).join("; ");
  return typeof value === "boolean" ? (value ? "yes" : "no") : String(value ?? "");
}

function single(field, start) {
  const attributes = { name: field.name, "aria-required": String(field.required), placeholder: field.default };
  const [text, named] = [asText(start), new Map(field.choices.map(([value, words]) => [String(value), words]))];
  const blank = field.default ? `${named.get(field.default) ?? field.default} (usual)` : "";
  const asSpelled = text && !named.has(text) ? [text] : []; // a file may spell a choice in its own way
  const control = named.size
    ? choice([["", blank], ...named, ...asSpelled], attributes)
    : h(field.paragraph ? "textarea" : "input", attributes);
  control.value = text;
  const how = [field.unit && `With a unit, such as ${field.unit}`, field.several && "Put semicolons between several"];
  const note = [field.about, ...how].filter(Boolean).map((each) => each.replace(/\.?$/, ".")).join(" ");
  return {
    element: labelled(field.label + (field.required ? " *" : ""), control, note),
    value: () => control.value.trim() || undefined,
  };
}

function group(fields, start = {}) {
  const parts = fields.map((field) => [field, (field.fields ? nested : single)(field, start[field.name])]);
  return {
    elements: (wanted = () => true) =>
      h("div", { class: "fields" }, parts.filter(([field]) => wanted(field)).map(([, part]) => part.element)),
    value() {
      const given = parts.map(([field, part]) => [field.name, part.value()]).filter(([, value]) => value !== undefined);
      return given.length ? Object.fromEntries(given) : undefined;
    },
  };
}

function nested(field, start) {
  const groups = [];
  const body = h("div");
  const add = (values) => {
    groups.push(group(field.fields, values));
    body.append(groups.at(-1).elements());
    more.hidden = !field.several;
  };
  const more = h("button", { type: "button", onclick: () => add() }, "Add one");
  for (const each of [start ?? []].flat()) add(each);
  if (field.required && !groups.length) add();
  return {
    element: h("fieldset", {}, h("legend", {}, [field.label, field.about].filter(Boolean).join(": ")), body, more),
    value() {
      const given = groups.map((each) => each.value()).filter(Boolean);
      return field.several && given.length ? given : given[0];
    },
  };
}

// `start` has the values that it opens with, as a campaign's job would hold them.
export function formOf(fields, start) {
  const all = group(fields, start);
  const element = h("div", {},
    all.elements((field) => field.usual),
    h("details", {}, h("summary", {}, "More"), all.elements((field) => !field.usual)));
  return {
    element,
    value: () => all.value() ?? {},
    mark(keys) {
      for (const control of element.querySelectorAll("[name]")) {
        const faulty = keys.some((key) => key.split(/[.[]/)[0] === control.name);
        control.ariaInvalid = String(faulty);
        if (faulty) control.closest("details")?.setAttribute("open", "");
      }
    },
  };
}
