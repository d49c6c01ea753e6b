import { act, confirmed, get } from "../api.js";
import { corrections } from "../corrections.js";
import { h, link, panel, show, table, word } from "../dom.js";
import { words } from "../numbers.js";
import { itemLink } from "../tables.js";

function section(part) {
  switch (part.kind) {
    case "heading": return h("h3", {}, part.text);
    case "paragraph": return h("p", {}, part.text);
    case "facts": return table(null, part.rows);
    case "grid": return table(part.header, part.rows, "", part.caption);
    case "side-by-side":
      return [h("h3", {}, part.caption), h("div", { class: "columns" }, part.grids.map(section)), h("p", {}, part.footer)];
    default: return null; // plots are in the PDF
  }
}

const columnText = ({ number, header }) => `${number}. ${header || "No title"}`;

// What a column was taken for is said where its own title does not say it.
function usedColumnText(column) {
  const taken = !column.header.toLowerCase().startsWith(column.name) && `taken as ${words(column.name)}`;
  return [columnText(column), taken, column.unit && `read in ${column.unit}`, column.note].filter(Boolean).join(", ");
}

export async function certificatePage(number) {
  const path = `/api/certificates/${encodeURIComponent(number)}`;
  const body = h("div", { class: "stack" });
  async function load() {
    const { document: found, sections, gaps, notes, amended_by: amendedBy } = await get("/page/certificate", { number });
    const file = (kind, text) => h("a", { class: "button", href: `${path}/files/${kind}`, download: true }, text);
    const facts = [
      ["Item", itemLink(found.item.id, found.customer.name)],
      ["Customer", found.customer.name],
      ["Method", found.method],
      ["Calibrated", found.calibrated],
      ["Readings", found.source.run ? link("run", found.source.run, `Run ${found.source.run}`) : found.source.sheet],
      ["Columns used", found.source.columns?.map(usedColumnText).join("; ")],
      ["Columns not used", found.source.ignored_columns?.map(columnText).join("; ")],
      ["Notes on the file", found.source.notes?.join(" ")],
      ["Approved", found.approval && `by ${found.approval.by}, ${found.approval.date}`],
      ["Replaces", found.replaces && link("certificate", found.replaces.number)],
      ["Superseded by", found.superseded_by && link("certificate", found.superseded_by)],
      ["Amendment that waits for approval", found.status === "issued" && amendedBy && link("certificate", amendedBy)],
    ];
    const approve = () => act(`${path}/approve`).then(load);
    const stands = ["draft", "issued"].includes(found.status);
    const { amend, voiding, place } = corrections(found, {
      amended: (draft) => (location.hash = `#certificate/${encodeURIComponent(draft.number)}`),
      voided: () => load().then(() => body.querySelector("section").focus()),
    });
    show(body,
      panel(found.title,
        h("h1", {}, `${found.number}: `, word(found.status), found.simulated && ", simulated"),
        found.status === "void" && h("p", { class: "problem" }, "This certificate must not be used."),
        notes.map((text) => h("p", { class: "problem" }, text)),
        h("p", { class: found.status === "void" ? "soft" : "waiting" }, found.status !== "void" && found.verdict !== "none" && [word(found.verdict), " "], found.headline),
        found.warnings.map((text) => h("p", { class: "warn" }, `▲ ${text}`)),
        found.status === "draft" && gaps.length > 0 && h("p", { class: "warn" }, `▲ It does not state ${gaps.join(", ")}.`),
        h("div", { class: "row" },
          h("a", { class: "button", href: `${path}/files/pdf?inline=true`, target: "_blank" }, "View PDF"),
          file("pdf", "Download PDF"), file("json", "JSON"), file("dcc", "XML"),
          found.status === "draft" && confirmed("Approve", "Issue it? It cannot be changed after", approve, { class: "main" }),
          stands && !amendedBy && amend, stands && voiding,
          h("a", { class: "button", href: `#bench/${encodeURIComponent(number)}` }, "Calibrate again")),
        place,
        table(null, facts.filter(([, value]) => value))),
      panel("", sections.map(section)));
  }
  await load();
  return { parts: body };
}
