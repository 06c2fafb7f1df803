// Tasks, as people say them.
import { state } from "./state.js";
import { duration } from "./words.js";

export const isOpen = ({ status }) => status === "queued" || status === "active";

export const isHeldUp = (task) => isOpen(task) && task.cause && !task.cause.startsWith("awaits_");

/** Such as "2 min late". It is empty for a task that is in time, or was given up. */
export function lateness(task) {
  if (task.deadline === null || !(isOpen(task) || task.status === "done")) return "";
  const finish = isOpen(task) ? Math.max(task.expected_finish ?? 0, state.live.time) : task.finished;
  return finish > task.deadline ? `${duration(Math.max(finish - task.deadline, 1))} late` : "";
}

export const placeInWords = (goal) => (Array.isArray(goal) ? `(${goal.map((value) => value.toFixed(1)).join(", ")})` : goal);

const MOST_STOPS = 6;

/** With a tick after each stop that has been made. */
export function stopsInWords(task) {
  const stops = task.order?.stops ?? [];
  const made = task.status === "done" ? 0 : task.stops_done;
  const first = Math.max(Math.min(made - 1, stops.length - MOST_STOPS), 0);
  const words = stops.slice(first, first + MOST_STOPS).map(({ goal }, i) => {
    const place = placeInWords(goal);
    return first + i < made ? `${place}\u00a0\u2713` : place;
  });
  return [first > 0 && "\u2026", ...words, first + MOST_STOPS < stops.length && "\u2026"].filter(Boolean).join(" \u2192 ");
}
