// The frame around every page: Stop, the connection, and which page is shown.
import { operator, post, request, rig, tell } from "./api.js";
import { updateBanners } from "./banners.js";
import { h, show, showChanged } from "./dom.js";
import { benchPage } from "./pages/bench.js";
import { certificatePage } from "./pages/certificate.js";
import { duePage } from "./pages/due.js";
import { manualPage } from "./pages/manual.js";
import { itemPage, recordsPage, runPage } from "./pages/records.js";
import { reviewPage } from "./pages/review.js";
import { sheetPage } from "./pages/sheet.js";
import { startPage } from "./pages/start.js";
import { watchPage } from "./pages/watch.js";
import { lampOf } from "./summary.js";

const PAGES = {
  watch: watchPage, bench: benchPage, start: startPage, manual: manualPage, records: recordsPage, sheet: sheetPage,
  certificate: certificatePage, run: runPage, item: itemPage, review: reviewPage, due: duePage,
};
// Asked for, not pushed: a browser has six connections, and streams in six tabs would block Stop.
const PERIOD = 300;
const PATIENCE = 2;
const main = document.querySelector("main");
const stop = document.getElementById("stop");
let page = {};
let state = null;
let lost = null;
let opened = 0;

stop.addEventListener("click", () =>
  post("/api/stop", { by: operator.value }, 2 * PATIENCE).then(
    () => tell(""),
    (error) => tell(`STOP DID NOT GET THROUGH. Use the emergency stop. ${error.message}`),
  ));

addEventListener("keydown", (event) => {
  if (!event.altKey || event.ctrlKey || event.code !== "KeyS") return; // with Ctrl it is AltGr, and a letter
  event.preventDefault();
  stop.click();
});

operator.value = localStorage.getItem("operator") ?? "";
operator.addEventListener("input", () => localStorage.setItem("operator", operator.value));
history.replaceState(null, "", `/${location.hash}`); // the token is in a cookie now

async function open() {
  const [name, key = ""] = location.hash.slice(1).split("/");
  const wanted = Object.hasOwn(PAGES, name) ? name : "watch";
  const tab = document.querySelector(`nav a[href="#${wanted}"]`) ? wanted : "records";
  for (const each of document.querySelectorAll("nav a")) each.ariaCurrent = each.hash === `#${tab}` ? "page" : null;
  const turn = ++opened;
  let next;
  try {
    next = await PAGES[wanted](decodeURIComponent(key));
  } catch (error) {
    next = { parts: h("section", {}, h("p", { class: "problem" }, error.message)) };
  }
  if (turn !== opened) return;
  page.close?.();
  page = next;
  show(main, page.parts);
  if (turn > 1) main.focus({ preventScroll: true });
  scrollTo(0, 0);
  draw();
}

function draw() {
  const [tone, text] = lampOf(state, lost);
  showChanged(document.getElementById("lamp"), text, () => h("span", { class: tone }, text));
  document.title = `${text} · flowrig`;
  document.body.classList.toggle("stale", Boolean(lost || state?.live?.stale));
  updateBanners(state, lost);
  if (state) page.update?.(state);
}

async function meet() {
  const first = !rig.role;
  Object.assign(rig, await request("/page/rig", {}, PATIENCE));
  document.getElementById("lab").textContent = rig.lab;
  document.getElementById("kind").textContent =
    state.simulated ? `SIMULATED${rig.speed ? ` × ${rig.speed}` : ""}` : "";
  if (rig.role !== "operate") Object.assign(stop, { disabled: true, textContent: "Watching only" });
  if (first) {
    addEventListener("hashchange", open);
    open();
  }
}

async function poll() {
  try {
    state = await request("/api/state", {}, PATIENCE);
    if (lost || !rig.role) await meet();
    lost = null;
  } catch (error) {
    lost = { since: lost?.since ?? new Date().toLocaleTimeString("sv-SE"), cause: error.message };
  }
  setTimeout(poll, PERIOD);
  draw();
}

poll();
