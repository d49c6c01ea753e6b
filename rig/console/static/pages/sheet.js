import { action, get, guarded, name, request, rig } from "../api.js";
import { choice, h, labelled, panel, show } from "../dom.js";
import { columnPicker } from "../columns.js";

export async function sheetPage() {
  const blank = h("a", { class: "button", download: true }, "Get an empty sheet");
  const point = () => (blank.href = `/page/blank?${new URLSearchParams({ procedure: procedure.value })}`);
  const procedures = rig.procedures.map((each) => [each, rig.titles[each]]).sort((a, b) => a[1].localeCompare(b[1]));
  const procedure = choice(procedures, { onchange: () => (point(), look()) });
  const file = h("input", { type: "file", required: true, onchange: () => look() });
  const encoding = h("input", { placeholder: "Found automatically", onchange: () => look() });
  const names = await get("/page/mappings");
  const saved = choice([["", "None"], ...names], { onchange: () => look() });
  const contents = h("div", { class: "stack" });
  const outcome = h("p", { role: "status" });
  const refused = (error) => show(outcome, h("span", { class: "problem" }, `✕ ${error.message}`));
  let picker = null;
  let looks = 0;

  async function send(path, more) {
    const [sheet] = file.files;
    const query = new URLSearchParams([["procedure", procedure.value], ["name", sheet.name.slice(-120)], ...more]);
    if (encoding.value) query.set("encoding", encoding.value);
    if (saved.value) query.set("mapping", saved.value);
    if (sheet.size > rig.largest_file) throw new Error(`${sheet.name} is larger than the limit of ${rig.largest_file / 1e6} MB.`);
    const body = await sheet.arrayBuffer().catch(() => {
      file.value = "";
      throw new Error(`${sheet.name} has changed since it was chosen. Choose it again.`);
    });
    return request(`${path}?${query}`, { method: "POST", body });
  }

  async function look(tab = "") {
    const own = ++looks;
    const focused = contents.contains(document.activeElement) && document.activeElement.dataset.key;
    picker = null;
    show(contents);
    show(outcome);
    if (!file.files.length || rig.role !== "operate") return;
    try {
      const found = await send("/page/sheet", [["tab", tab]]);
      if (own !== looks || !found.wanted.length) return;
      picker = columnPicker(found, look);
      show(contents, picker.parts);
      if (focused) contents.querySelector(`[data-key="${focused}"]`)?.focus();
    } catch (error) {
      if (own === looks) refused(error);
    }
  }

  async function upload() {
    const query = [["by", name()], ...(picker?.query() ?? [])];
    show(outcome, "Working it out…");
    const { number } = await send("/api/sheets", query);
    location.hash = `#certificate/${encodeURIComponent(number)}`;
  }

  procedure.value = "type-s";
  point();
  return {
    parts: panel("A certificate from a sheet or a logger's file", h("form", { onsubmit: guarded(upload, refused) },
      h("div", { class: "fields" },
        labelled("Procedure", procedure), labelled("Sheet", file, "CSV, xlsx, or a logger's file"),
        names.length > 0 && labelled("Saved mapping", saved, "Columns and units from an earlier file"),
        labelled("Text encoding", encoding, "Only if letters look wrong: for example, cp1251 for Cyrillic")),
      contents,
      h("div", { class: "row" }, action("Make a draft", null, { class: "main" }), blank),
      outcome)),
  };
}
