// Lists that several pages show.
import { h, link, table, word } from "./dom.js";
import { clock, quantity, titled, digits } from "./numbers.js";
import { scatter } from "./scatter.js";

const whole = (content) => h("span", { class: "whole" }, content);

// An item belongs to a customer, so its address names both.
export const itemLink = (item, customer) =>
  h("a", { href: `#item/${encodeURIComponent(item)}/${encodeURIComponent(customer)}` }, item);

export const certificateTable = (certificates, empty) => h("div", { class: "certificates" }, table(
  ["Number", "Item", "Customer", "Procedure", "Date", "Verdict", "Status"],
  certificates.map((each) => [
    whole(link("certificate", each.number)), itemLink(each.item, each.customer), each.customer, each.procedure_title,
    whole(each.calibrated ?? each.prepared), word(each.status === "void" ? "none" : each.verdict), word(each.status),
  ]),
  empty,
));

export const eventTable = (events) => h("div", { class: "scroll", tabindex: 0 },
  table(null, events.map((each) => [clock(each.time), word(each.kind), each.message])));

export function pointsOf(preview) {
  if (!preview) return h("p", { class: "soft" }, "No points yet.");
  const { x, y, dots } = preview;
  const rows = dots.map((dot) => [dot.label, quantity(dot.x, x.unit), digits(dot.y, y.unit)]).reverse();
  return [
    scatter(preview),
    rows.length > 0 && h("p", { class: "soft" }, `${preview.item}, ${rows.length} so far. Latest: ${rows[0][0]}, ${y.name} ${rows[0][2]}`),
    h("details", {}, h("summary", { "data-key": "points" }, "All points"),
      h("div", { class: "scroll", tabindex: 0 }, table(["Point", x.name, titled(y.name, y.unit)], rows))),
  ];
}
