// All drafts on one page. No draft is ticked for the signatory, and none that needs a look with the rest.
import { act, action, confirmed, get, guarded, name, rig } from "../api.js";
import { corrections } from "../corrections.js";
import { deliveries } from "../deliveries.js";
import { choice, h, labelled, link, panel, show, table, word } from "../dom.js";
import { itemLink } from "../tables.js";

const NO_CUSTOMER = "No customer";
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

function grouped(drafts, keyOf) {
  const groups = new Map();
  for (const each of drafts) groups.set(keyOf(each), [...(groups.get(keyOf(each)) ?? []), each]);
  return [...groups];
}

function judgement({ last, exceeds, shown }) {
  if (exceeds === null) return last ? h("span", { class: "soft" }, "No U to judge by") : "";
  return exceeds ? h("b", { class: "warn" }, `▲ No, beyond ±${shown.limit}`) : `Yes, within ±${shown.limit}`;
}

function comparison({ results, last }) {
  const note = last
    ? ["Last issued: ", link("certificate", last.number), ` of ${last.day}`]
    : "The item has no issued certificate to compare with.";
  const header = ["Result", "Now, with U", "Last, with U", "Change", "Within the uncertainties?"];
  const rows = results.map((each) => [each.label, each.shown.now, each.shown.last, each.shown.change, judgement(each)]);
  const columns = (row) => (last ? row : row.slice(0, 2));
  return [rows.length > 0 && table(columns(header), rows.map(columns)), h("p", { class: "soft" }, note)];
}

function question(chosen) {
  const failed = chosen.filter((each) => each.verdict === "fail").length;
  const doubtful = chosen.filter((each) => each.concerns.length).length - failed;
  const among = [failed && `${failed} FAILED`, doubtful && `${doubtful} with something to check`].filter(Boolean);
  return `Issue ${chosen.length}${among.length ? ` (${among.join(", ")})` : ""}? It cannot be undone`;
}

export async function reviewPage() {
  const ticked = new Set();
  const cards = new Map(); // by number, so that a half-filled form outlasts a refresh
  const [top, list, bar] = [h("div"), h("div", { class: "stack" }), h("div", { class: "approval row spread" })];
  const outcome = h("div", { role: "status", tabindex: -1 });
  const foot = deliveries();
  let drafts = [];
  let query = {};

  async function changed(...messages) {
    show(outcome, messages);
    await Promise.all([load(), foot.refresh()]);
    outcome.focus();
  }

  // One request each: the page can count them, and no download has to wait for the whole batch.
  async function approve(chosen) {
    name();
    const [issued, refusals] = [[], []];
    list.inert = top.inert = true;
    for (const [index, { number }] of chosen.entries()) {
      show(bar, h("b", { role: "status" }, `Checking and issuing ${index + 1} of ${chosen.length}…`));
      try {
        await act(`/api/certificates/${encodeURIComponent(number)}/approve`);
        issued.push(number);
      } catch (error) {
        refusals.push(error.message.includes(number) ? error.message : `${number}: ${error.message}`);
      }
      ticked.delete(number);
    }
    list.inert = top.inert = false;
    drawBar();
    await changed(
      issued.length > 0 && h("p", { class: "good" }, `✓ Issued ${counted(issued.length, "certificate")}: `,
        issued.map((number, index) => [index > 0 && ", ", link("certificate", number)])),
      refusals.map((text) => h("p", { class: "problem" }, `✕ ${text}`)));
  }

  function drawBar() {
    const chosen = drafts.filter((each) => ticked.has(each.number));
    for (const [number, card] of cards) card.querySelector("input").checked = ticked.has(number);
    bar.hidden = !drafts.length;
    show(bar,
      h("span", {}, `${chosen.length} of ${counted(drafts.length, "draft")} ticked`),
      h("div", { class: "row" },
        action("Untick all", () => tick(chosen, false), { disabled: !chosen.length }),
        confirmed(`Approve ${chosen.length} ticked`, question(chosen), () => approve(chosen), { class: "main", disabled: !chosen.length })));
  }

  function tick(some, on) {
    for (const { number } of some) {
      if (on) ticked.add(number);
      else ticked.delete(number);
    }
    drawBar();
  }

  const tickButton = (text, some) => action(text, () => {
    tick(some, true);
    bar.querySelector(".main").focus({ preventScroll: true });
  });

  // A remark that several drafts share need be read only once. A failure is always ticked by itself.
  function shortcuts() {
    const plain = drafts.filter((each) => !each.concerns.length);
    const doubtful = drafts.filter((each) => each.concerns.length);
    const failed = drafts.filter((each) => each.verdict === "fail").length;
    const routine = doubtful.filter((each) => each.verdict !== "fail" && !each.results.some((result) => result.exceeds));
    const alike = grouped(routine, (each) => each.concerns.join(" ")).filter(([, some]) => some.length > 1);
    return [
      doubtful.length > 0 && h("p", { class: "warn" }, `▲ ${counted(doubtful.length, "draft")} with something to check.`,
        failed > 0 && h("b", { class: "bad" }, ` ✕ ${failed} FAILED.`)),
      plain.length > 0 && h("p", {}, tickButton(`Tick the ${plain.length} with nothing to check`, plain)),
      alike.map(([text, some]) => h("div", { class: "alike" },
        tickButton(`Tick the ${some.length} with this remark`, some), h("p", { class: "warn" }, `▲ ${text}`))),
    ];
  }

  function card(draft) {
    const { number } = draft;
    const { amend, voiding, place } = corrections({ number, status: "draft" }, {
      amended: (next) => changed(h("p", {}, `Draft ${next.number} takes the place of ${number}.`)),
      voided: ({ notes }) => changed(h("p", {}, `${number} is now void. ${notes.join(" ")}`)),
    });
    const box = h("input", {
      type: "checkbox", "aria-label": `Tick ${number}, ${draft.item}`, disabled: rig.role !== "operate",
      onchange: () => tick([draft], box.checked),
    });
    const pdf = `/api/certificates/${encodeURIComponent(number)}/files/pdf?inline=true`;
    const tone = draft.verdict === "fail" ? "failed" : draft.concerns.length ? "doubtful" : "";
    return h("article", { class: `draft ${tone}`, "aria-label": number },
      h("div", { class: "row spread" },
        h("div", { class: "title" },
          h("label", { class: "tick" }, box),
          h("h3", {}, itemLink(draft.item, draft.customer), " · ", link("certificate", number),
            h("small", {}, ` ${draft.procedure_title}, ${draft.day}`))),
        h("div", { class: "row" },
          h("a", { class: "button", href: pdf, target: "_blank", "aria-label": `PDF of ${number}` }, "PDF"), amend, voiding)),
      place,
      h("p", {}, draft.verdict !== "none" && [word(draft.verdict), " "], draft.headline),
      draft.details && h("p", { class: "soft" }, draft.details),
      draft.amendment && h("p", {}, draft.amendment),
      draft.concerns.map((text) => h("p", { class: "warn" }, `▲ ${text}`)),
      comparison(draft));
  }

  function cardOf(draft) {
    const facts = JSON.stringify(draft);
    if (cards.get(draft.number)?.facts !== facts) {
      if (cards.has(draft.number)) ticked.delete(draft.number); // it no longer says what was ticked
      cards.set(draft.number, Object.assign(card(draft), { facts }));
    }
    return cards.get(draft.number);
  }

  function customerChoice(customers) {
    const select = choice([["", "All customers"], ...customers.map((each, index) => [index + 1, each || NO_CUSTOMER])], {
      onchange: guarded(async () => {
        query = select.value ? { customer: customers[select.value - 1] } : {};
        await load();
        top.querySelector("select")?.focus();
      }),
    });
    select.value = customers.indexOf(query.customer) + 1 || "";
    return labelled("Show", select);
  }

  async function load() {
    const found = await get("/api/review", query);
    if (!found.drafts.length && "customer" in query) {
      query = {};
      return load();
    }
    drafts = found.drafts;
    show(top,
      h("div", { class: "row spread" },
        h("h1", {}, drafts.length ? `${counted(drafts.length + found.left_out, "draft")} to review` : "No draft is waiting for approval"),
        found.customers.length > 1 && customerChoice(found.customers)),
      found.left_out > 0 && h("p", { class: "soft" }, `These are the newest ${drafts.length}. The others follow as you deal with these.`),
      shortcuts());
    show(list, grouped(drafts, (each) => each.customer).map(([customer, own]) =>
      panel("", h("h2", { class: "customer" }, customer || NO_CUSTOMER), own.map(cardOf))));
    drawBar();
  }

  // A run that ends leaves new drafts. They are not drawn under a hand that is typing or approving.
  let seen;
  function update({ activity, last, live }) {
    const now = JSON.stringify([activity, last?.run, live?.run]);
    if (now === (seen ??= now) || list.inert || list.querySelector("form")) return;
    seen = now;
    const focused = document.activeElement;
    load().then(() => focused.focus({ preventScroll: true }), () => (seen = ""));
  }

  await Promise.all([load(), foot.refresh()]);
  return { parts: [h("div", { class: "stack review" }, panel("", top, outcome), list, bar), foot.element], update };
}
