// The tasks: those under way and then those that wait, or the latest that have ended.
import { byId, make, setText, setTexts, showList } from "./dom.js";
import { keepReading } from "./live_feed.js";
import { isSelected, onChange, select, state, update } from "./state.js";
import { isHeldUp, isOpen, lateness, stopsInWords } from "./task_words.js";
import { timeOfDay } from "./words.js";

const MOST_OF_A_STATUS = 100;

const filter = byId("task-filter");
const showsOpen = () => filter.value === "open";

function paths() {
  const statuses = showsOpen() ? ["active", "queued"] : [filter.value];
  return statuses.map((status) => `tasks?status=${status}&limit=${MOST_OF_A_STATUS}&newest_first=${!showsOpen()}`);
}

export function setUpTaskList() {
  const refresh = keepReading(() => state.tab === "tasks" && paths(), 1.5, takeIn);
  filter.onchange = refresh;
  onChange((changes) => {
    if (changes.tab || changes.commanded) refresh();
    if (changes.tasks || "selected" in changes) showList(byId("task-rows"), state.tasks, ({ number }) => number, create, fill);
  });
}

function takeIn(...pages) {
  const inOrder = ({ tasks }) => tasks.sort((a, b) => (a.status === "queued" ? b.priority - a.priority : 0));
  // One that begins between the two answers can be in both.
  const tasks = [...new Map(pages.flatMap(inOrder).map((task) => [task.number, task])).values()];
  const more = pages.some(({ next }) => next !== null) ? "There are more. Find one by its name." : "";
  setText(byId("tasks-note"), tasks.length ? more : `No task is ${filter.value}.`);
  setText(byId("finish-title"), showsOpen() ? "Expected" : "Ended");
  update({ tasks });
}

function create() {
  return make(
    "tr",
    "",
    make("td", "", make("button", "name"), make("span", "note"), make("span", "note")),
    make("td", "", make("span"), make("span", "note")),
    make("td", "number", make("span")),
    make("td", "number", make("span"), make("span", "note bad")),
  );
}

function fill(row, task) {
  const robot = task.status === "queued" ? [task.robot, "queued"].filter(Boolean).join(", ") : task.robot;
  setTexts(row.querySelectorAll("td > *"), [
    task.id,
    task.status === "failed" ? task.message : stopsInWords(task),
    isOpen(task) ? task.message : "",
    robot,
    task.priority ? `priority ${task.priority}` : "",
    timeOfDay(task.promised),
    timeOfDay(isOpen(task) ? task.expected_finish : task.finished),
    isHeldUp(task) ? "held up" : lateness(task),
  ]);
  row.classList.toggle("queued", task.status === "queued");
  row.classList.toggle("selected", isSelected("task", task.id));
  row.onclick = () => select({ kind: "task", name: task.id });
}
