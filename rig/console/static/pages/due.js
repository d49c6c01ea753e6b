// The customers' items and the lab's references that fall due.
import { get, guarded } from "../api.js";
import { h, labelled, link, panel, show, table } from "../dom.js";

const MOST = 200;
const asked = { byDate: "", customer: "" }; // kept while they look at a certificate

const plain = (text) => text.normalize("NFKC").toLowerCase().split(/\s+/).join(" ").trim();

const when = (each) => [
  h("span", { class: "whole" }, each.due), each.overdue && h("p", { class: "word bad" }, "✕ overdue"),
];

const itemRow = (titles) => (each) => [
  when(each),
  [h("p", {}, h("b", {}, each.item)), each.remarks.map((remark) => h("p", { class: "warn" }, `▲ ${remark}`))],
  h("p", {}, each.customer || "–"),
  [h("span", { class: "whole" }, link("certificate", each.number)), h("p", { class: "soft" }, titles[each.procedure])],
  h("div", { class: "row" }, h("a", {
    class: "button whole", href: `#bench/${encodeURIComponent(each.number)}`, "aria-label": `Calibrate again: ${each.item}`,
  }, "Calibrate again")),
];

function undated(number) {
  const items = number === 1 ? "1 item has no due date, and is" : `${number} items have no due date, and are`;
  return number > 0 && h("p", { class: "soft" }, `${items} never listed. To give an item one, fill in its due date when you book it in.`);
}

export async function duePage() {
  const [items, references] = [h("div"), h("div")];
  const byDate = h("input", { type: "date", value: asked.byDate });
  const customer = h("input", { type: "search", value: asked.customer });

  async function find() {
    Object.assign(asked, { byDate: byDate.value, customer: customer.value });
    const found = await get("/page/due", byDate.value ? { by_date: byDate.value } : {});
    byDate.value = found.by_date;
    const due = found.due.filter((each) => plain(each.customer).includes(plain(customer.value)));
    const none = customer.value.trim() ? "No item of such a customer" : "No item";
    show(items,
      table(["Due", "Item", "Customer", "Certificate", ""], due.slice(0, MOST).map(itemRow(found.titles)), `${none} is due by ${found.by_date}.`),
      due.length > MOST && h("p", { class: "soft" }, `These are the first ${MOST} of ${due.length}. Name a customer to see others.`),
      undated(found.without_due_date));
    show(references,
      table(["Due", "Reference", "Description", "Its certificate"],
        found.references.map((each) => [when(each), each.id, each.description, each.certificate]),
        `No reference is due by ${found.by_date}.`),
      found.references.length > 0 && h("p", { class: "soft" },
        "A calibration that relies on an overdue reference is refused. When the reference has been calibrated, enter its new certificate and due date in rig.toml."));
  }

  const form = h("form", { class: "row", onsubmit: guarded(find) },
    labelled("Due by", byDate), labelled("Customer", customer), h("button", { class: "main" }, "Show"));
  await find();
  return {
    parts: h("div", { class: "stack customers" },
      panel("", h("h1", {}, "What falls due"), form), panel("The lab’s references", references), panel("Items", items)),
  };
}
