import { act, action } from "./api.js";
import { h, panel, showChanged, table } from "./dom.js";
import { clock, withProcedureTitle } from "./numbers.js";

function list({ held, orders }) {
  const waiting = orders.filter((each) => each.state === "waiting");
  const rows = orders.map((order) => {
    const place = waiting.indexOf(order);
    const title = withProcedureTitle(order.title);
    const button = (text, name, path, body, disabled) => action(text, () => act(`/api/orders/${order.id}/${path}`, body),
      { "aria-label": `${name}: ${title}`, "data-key": `${name}-${order.id}`, disabled });
    const facts = [order.by && `added by ${order.by}`, order.duration_s && `about ${clock(order.duration_s)}`, order.unattended && "unattended"];
    return [
      place < 0 ? "Now" : String(place + 1),
      [title, h("br"), h("small", {}, facts.filter(Boolean).join(", ")),
        order.reason && h("p", { class: "problem" }, `✕ ${order.reason}`)],
      place >= 0 && h("div", { class: "row" },
        button("↑", "Move up", "move", { position: place - 1 }, place === 0),
        button("↓", "Move down", "move", { position: place + 1 }, place === waiting.length - 1),
        button("Remove", "Remove", "remove")),
    ];
  });
  return [
    held && h("div", { class: "row spread" }, h("b", { class: "warn" }, `‖ On hold: ${withProcedureTitle(held).replace(/\.$/, "")}. Nothing starts until you release the queue.`),
      action("Release the queue", () => act("/api/queue/release"), { class: "main", "data-key": "release" })),
    table(null, rows, "Nothing is waiting to run."),
  ];
}

export function queue() {
  const body = h("div");
  const element = panel("Queue", body);
  return {
    element,
    visit() {
      element.scrollIntoView();
      element.focus({ preventScroll: true });
    },
    update: (state) => showChanged(body, state.queue, () => list(state.queue)),
  };
}
