// The rig's state in a word or two.
import { capital, worded } from "./numbers.js";

export const isEnding = (live) => ["stopping", "finished", "aborted", "faulted"].includes(live?.state);

export const isStopUnheard = ({ stop_sent, live }) => stop_sent && live && !isEnding(live);

export function headline({ live, activity }) {
  return capital(worded(live ? live.state : activity));
}

export function lampOf(state, lost) {
  if (lost || !state) return ["bad", "✕ Offline"];
  const { live } = state;
  if (live?.stale) return ["bad", "✕ No answer"];
  if (state.alarms.length) return ["bad", "✕ Alarm"];
  if (state.latched.length) return ["bad", "■ Look at the rig"];
  if (isStopUnheard(state)) return ["bad", "■ Stop sent"];
  if (live?.question) return ["warn", "? Needs you"];
  if (live?.state === "stopping") return ["warn", "■ Stopping"];
  if (live?.outputs.heater_on) return ["warn", "▲ Heater on"];
  if (live?.paused) return ["warn", "‖ Paused"];
  if (state.activity === "busy") return ["warn", `▲ ${capital(worded(state.activity))}`];
  if (state.activity !== "idle") return ["good", `▶ ${capital(worded(state.activity))}`];
  if (state.last?.state === "interrupted") return ["warn", "▲ Cut off"];
  if (state.notice) return ["warn", "▲ Not started"];
  return state.queue.held ? ["warn", "‖ Queue on hold"] : ["", "○ Idle"];
}
