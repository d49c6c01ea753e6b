// Shows the start of a file's table, and lets the operator say which column holds what.
import { choice, h, labelled, table } from "./dom.js";

const titleOf = ({ title, unit }, index) =>
  `${index + 1}. ${title || "No title"}${unit && !/[([]/.test(title.replace(/\(\d+\)$/, "")) ? ` (${unit})` : ""}`;

function picker(wanted, headings) {
  const none = ["", wanted.is_missing ? "Choose a column" : "Not used"];
  const column = choice([none, ...headings.map((each, index) => [String(index), titleOf(each, index)])]);
  const unit = h("input", { placeholder: wanted.example_unit && `Such as ${wanted.example_unit.replace(/^deg(?=[CF]$)/, "°").replace("m3", "m³")}` });
  const found = String(wanted.index ?? "");
  let usualUnit = wanted.unit;
  column.value = found;
  unit.value = usualUnit;
  column.addEventListener("change", () => {
    const heading = headings[column.value];
    usualUnit = heading?.unit_is_known ? heading.unit : "";
    unit.value = usualUnit;
  });

  // Only what differs from what flowrig has found is sent.
  function query() {
    if (column.value === "" && (wanted.is_missing || (wanted.required && found !== ""))) {
      column.focus();
      throw new Error(`Choose the column that holds the ${wanted.label}.`);
    }
    const pairs = [];
    if (column.value !== found) pairs.push(["column", `${wanted.name}=${headings[column.value]?.header ?? ""}`]);
    if (column.value !== "" && unit.value.trim() !== usualUnit) pairs.push(["unit", `${wanted.name}=${unit.value}`]);
    return pairs;
  }
  const parts = h("div", { class: "stack" },
    labelled(`Column for ${wanted.label}${wanted.required ? " *" : ""}`, column),
    wanted.has_unit && labelled(`Unit of ${wanted.label}`, unit));
  return { parts, query };
}

// Its usual answers are offered, but the file may have stated it in other words.
function detail({ name, label, about, unit, choices }, stated = "") {
  const list = `choices-${name}`;
  const input = h("input", { value: stated, list: choices.length > 0 && list });
  const note = [about, unit && `Add a unit, such as ${unit}`].filter(Boolean).join(" ");
  return {
    parts: [labelled(label, input, note), h("datalist", { id: list }, [...choice(choices).options])],
    query: () => (input.value.trim() && input.value !== stated ? [["set", `${name}=${input.value}`]] : []),
  };
}

export function columnPicker(found, showTab) {
  const pickers = found.wanted.map((each) => picker(each, found.headings));
  const tab = choice(found.tabs, { "data-key": "tab", onchange: () => showTab(tab.value) });
  tab.value = found.tab;
  const average = choice([["", "Only if it is a logged series"], ["true", "Yes"], ["false", "No, each row is a point"]]);
  const saveAs = h("input");
  const details = found.details.map((each) => detail(each, found.stated[each.name]));

  function query() {
    return [
      ...[...pickers, ...details].flatMap((each) => each.query()),
      ...[["tab", found.tabs.length > 1 && tab.value], ["average", average.value], ["save_mapping", saveAs.value.trim()]]
        .filter(([, value]) => value),
    ];
  }
  const caption = `The first rows${found.logger ? ` of this ${found.logger} file` : ""}`;
  const parts = [
    found.tabs.length > 1 && h("div", { class: "fields" }, labelled("Worksheet or group", tab)),
    table(["Row", ...found.headings.map(titleOf)], found.rows, "No table of numbers was found in this file.", caption),
    found.doubts.map((text) => h("p", { class: "warn" }, `▲ ${text}`)),
    h("fieldset", {}, h("legend", {}, "Which column holds what"),
      h("div", { class: "fields" }, pickers.map((each) => each.parts)),
      h("div", { class: "fields" },
        found.averages && labelled("Average by set point", average),
        labelled("Save this mapping as", saveAs, "Give these choices a name, to use them for later files"))),
    h("details", { open: !found.stated.item }, h("summary", {}, "Details for the certificate"),
      h("div", { class: "fields" }, details.map((each) => each.parts))),
  ];
  return { parts, query };
}
