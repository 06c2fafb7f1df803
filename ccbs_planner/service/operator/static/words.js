// Times, numbers and states, as people say them.

const DAY = 86400;
const FIRST_DATE = 1e9; // A fleet's clock below this counts from a start of its own, and is no date.

/** What a robot is used for, as the server groups its states. */
export const USES = {
  working: { label: "working", colour: "#2563c4" },
  waiting: { label: "waiting", colour: "#d98a1f" },
  moving_empty: { label: "repositioning", colour: "#7ba3e0" },
  charging: { label: "charging", colour: "#2f9458" },
  idle: { label: "idle", colour: "#8792a2" },
  paused: { label: "paused", colour: "#414b59" },
  out_of_order: { label: "out of order", colour: "#e01b24" },
};

const STATES = { at_stop: "at a stop", fault: "faulty", joining: "joining a lane", pinned: "idle, pinned" };

export function stateInWords({ state, waitingFor }) {
  return waitingFor ? `waiting for ${waitingFor}` : (STATES[state] ?? state.replaceAll("_", " "));
}

export function timeOfDay(time) {
  if (!Number.isFinite(time)) return "";
  const date = new Date(1000 * time);
  return time < FIRST_DATE ? date.toISOString().slice(11, 19) : date.toTimeString().slice(0, 8);
}

/** Of a closure. */
export function termsInWords({ owner, until, reason, clear }) {
  const parts = [owner && `by ${owner}`, until !== null && `until ${timeOfDay(until)}`, reason];
  return [...parts, clear ? "clear of robots" : "a robot is still inside"].filter(Boolean).join(", ");
}

export function startOfDay(time) {
  return time < FIRST_DATE ? Math.floor(time / DAY) * DAY : new Date(1000 * time).setHours(0, 0, 0, 0) / 1000;
}

export function duration(seconds) {
  const length = Math.abs(seconds);
  if (length < 99.5) return `${Math.round(length)} s`;
  return length < 5970 ? `${Math.round(length / 60)} min` : `${(length / 3600).toFixed(1)} h`;
}

export const number = (value) => Math.round(value).toLocaleString("en");
export const percent = (share) => `${Math.round(100 * share)}%`;
export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
