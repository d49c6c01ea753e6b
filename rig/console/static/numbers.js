// SI numbers in the lab's units, and names in the operator's words.
import { rig } from "./api.js";

const SMALLEST_STEP = { "m/s": 0.01, "m^3/s": 1e-6, Pa: 0.001, K: 0.1, "%": 0.001 };
const unitOf = (unit) => rig.units[unit] ?? { symbol: unit, size: 1, offset: 0 };

export const symbol = (unit) => unitOf(unit).symbol;
export const converted = (value, unit) => (value == null ? null : value / unitOf(unit).size + unitOf(unit).offset);
export const titled = (name, unit) => (symbol(unit) ? `${name} (${symbol(unit)})` : name);

export function digits(value, unit) {
  if (value == null) return "–";
  const shown = converted(value, unit);
  const finest = Math.round(-Math.log10((SMALLEST_STEP[unit] ?? 1e-4) / unitOf(unit).size));
  const decimals = Math.min(finest, 3 - Math.floor(Math.log10(Math.abs(shown) || 1e-9)));
  return shown.toFixed(Math.max(decimals, 0)).replace(/^-(?=[0.]*$)/, "").replace("-", "−");
}

export const quantity = (value, unit) => (value == null ? "–" : `${digits(value, unit)} ${symbol(unit)}`.trim());

export function clock(seconds) {
  const two = (part) => String(Math.floor(part) % 60).padStart(2, "0");
  return `${Math.floor(seconds / 3600)}:${two(seconds / 60)}:${two(seconds)}`;
}

export const moment = (text) => new Date(text).toLocaleString("sv-SE").slice(0, 16); // as ISO 8601
export const words = (key) => key.replace(/[-_.]/g, " ");
// For a state, an ending or a kind of event. rig/control/wording.py has the table.
export const worded = (name) => rig.words?.[name] ?? name;
// For a channel or a valve. One that rig.toml has gained since the page was loaded is not known.
export const called = (name) => rig.called[name] ?? words(name);
// The title of work that came from a form ends in its procedure's name, in brackets.
export const withProcedureTitle = (text) => text.replace(/\(([^()]+)\)(?=[^()]*$)/, (whole, name) =>
  (rig.procedures.includes(name) ? `(${rig.titles[name]})` : whole));
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
