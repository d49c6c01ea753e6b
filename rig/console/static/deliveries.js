// The customers who have certificates to get, each with one button for their zip file.
import { action, get, name, Refused } from "./api.js";
import { choice, h, labelled, panel, show, showChanged, table } from "./dom.js";

const counted = (number, thing) => `${number} ${thing}${number === 1 ? "" : "s"}`;

// The answer is a file, which `request` cannot take.
async function fetchZip(body) {
  const options = {
    method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify({ by: name(), ...body }),
  };
  const response = await fetch("/api/deliveries", options).catch(() => {
    throw new Refused(0, { message: "The console does not answer." });
  });
  if (!response.ok) {
    const answer = await response.json().catch(() => null);
    throw new Refused(response.status, answer?.error ?? { message: `The console failed (${response.status}).` });
  }
  const file = decodeURIComponent(response.headers.get("content-disposition").split("''")[1]);
  return {
    file: h("a", { href: URL.createObjectURL(await response.blob()), download: file }, file),
    warnings: JSON.parse(response.headers.get("flowrig-warnings") ?? "[]"),
  };
}

const draftWarning = ({ drafts }) => drafts.length > 0 && h("p", { class: "warn" },
  `▲ Left out until approved: ${counted(drafts.length, "draft")} (${drafts.slice(0, 5).join(", ")}${drafts.length > 5 ? ", …" : ""}).`);

const contents = (account) => [
  account.new.length > 0 && h("p", {}, counted(account.new.length, "certificate")),
  account.notices.length > 0 && h("p", {}, `A notice of what is now replaced or void: ${account.notices.join(", ")}`),
  draftWarning(account),
];

export function deliveries() {
  const [waiting, again, done] = [h("div", { class: "scroll" }), h("div"), h("div", { role: "status" })];

  async function deliver(account, onlyNew) {
    const line = h("p", {}, `Packing for ${account.customer}…`);
    done.append(line);
    try {
      const { file, warnings } = await fetchZip({ customer: account.customer, new: onlyNew });
      show(line, "Downloaded ", file, `. Send it to ${account.customer}.`);
      line.after(...warnings.map((text) => h("p", { class: "warn" }, `▲ ${text}`)));
      if (account.drafts.length) line.after(draftWarning(account));
      file.click();
    } catch (error) {
      line.remove();
      throw error;
    } finally {
      await refresh();
    }
  }

  const row = (account, index) => [
    h("p", {}, account.customer), contents(account),
    h("div", { class: "row" }, action("Download", () => deliver(account, true), {
      class: "main", "aria-label": `Download for ${account.customer}`, "data-key": `deliver-${index}`,
    })),
  ];

  function everythingAgain(accounts) {
    if (!accounts.length) return null;
    const sorted = accounts.toSorted((a, b) => a.customer.localeCompare(b.customer));
    const chosen = choice(sorted.map((each, index) => [index, each.customer]), { "data-key": "whose" });
    return h("div", { class: "row" }, labelled("All certificates of", chosen),
      action("Get all again", () => deliver(sorted[chosen.value], false), { "data-key": "again" }));
  }

  async function refresh() {
    const accounts = await get("/api/deliveries");
    const open = accounts.filter((each) => each.new.length || each.notices.length);
    showChanged(waiting, open, () => table(["Customer", "Not yet delivered", ""], open.map(row),
      "Nothing is waiting to be delivered. A certificate appears here once it is approved, if it names a customer."));
    const served = accounts.filter((each) => each.issued).map(({ customer, drafts }) => ({ customer, drafts }));
    showChanged(again, served, () => everythingAgain(served));
  }

  const element = panel("Deliver",
    h("p", { class: "soft" }, "Each download is one zip file for one customer: the certificates, a summary, and labels for the items."),
    waiting, done, again);
  element.classList.add("customers");
  return { element, refresh };
}
