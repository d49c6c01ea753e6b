// Builds elements. Text only ever becomes text nodes, so nothing that a user wrote can be markup.

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  return show(element, children);
}

export const h = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export function show(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((each) => each || each === 0));
  return element;
}

const drawn = new WeakMap();

// Rebuilds only when `facts` have changed, so that focus and half-typed text survive a refresh.
export function showChanged(element, facts, build) {
  const key = JSON.stringify(facts);
  if (drawn.get(element) === key) return;
  drawn.set(element, key);
  const focused = element.contains(document.activeElement) && document.activeElement.dataset.key;
  show(element, build());
  if (!focused) return;
  const again = element.querySelector(`[data-key="${focused}"]:not(:disabled)`);
  (again ?? element.closest("section, main"))?.focus({ preventScroll: true });
}

export const panel = (title, ...children) => h("section", { tabindex: -1 }, title && h("h2", {}, title), children);

export const labelled = (label, control, note) =>
  h("label", {}, h("span", {}, label), control, note && h("small", {}, note));

export const choice = (options, attributes = {}) =>
  h("select", attributes, options.map((each) => {
    const [value, text] = Array.isArray(each) ? each : [each, each];
    return h("option", { value }, text);
  }));

export function table(header, rows, empty = "None.", caption = "") {
  if (!rows.length) return h("p", { class: "soft" }, empty);
  return h("div", { class: "wide" }, h("table", {},
    caption && h("caption", {}, caption),
    header && h("thead", {}, h("tr", {}, header.map((text) => h("th", { scope: "col" }, text)))),
    h("tbody", {}, rows.map((row) => h("tr", {}, row.map((cell) => h("td", {}, cell))))),
  ));
}

const TONES = {
  good: ["✓", "pass", "finished", "issued", "ok"],
  bad: ["✕", "fail", "faulted", "stopped", "refused", "fault", "alarm", "interrupted", "void"],
  warn: ["▲", "aborted", "put off", "warning", "superseded", "discarded", "link", "stop"],
};

// A state in words, with its shape and its colour.
export function word(text) {
  const [tone, [mark]] = Object.entries(TONES).find(([, each]) => each.includes(text)) ?? ["", [""]];
  return text === "none" ? "–" : h("span", { class: `word ${tone}` }, `${mark} ${text}`.trim());
}

export const link = (page, key, text = key) => h("a", { href: `#${page}/${encodeURIComponent(key)}` }, text);
