// The form for a new task, or for changes to an open one. The server checks it, and a refusal leaves it open with the cause.
import { openForm, postForm, taskPath } from "./commands.js";
import { byId, setText, suggest } from "./dom.js";
import { state } from "./state.js";
import { placeInWords } from "./task_words.js";
import { timeOfDay } from "./words.js";

const form = byId("task-form");
let openedAt = 0; // on the fleet's clock
let amended = null; // the task that is being changed, and what the form read as at first

export function setUpTaskForm() {
  byId("new-task").onclick = () => openTaskForm();
  byId("add-stop").onclick = () => addStop().focus();
  suggest(form.elements.robot, () => state.live.robots.map(({ name }) => name));
  form.onsubmit = (event) => {
    event.preventDefault();
    const task = readTask();
    if (!amended) return postForm(form, "tasks", task, `Task ${task.id} is taken.`);
    const changes = Object.entries(task).filter(([key, value]) => JSON.stringify(value) !== JSON.stringify(amended.first[key]));
    if (!changes.length) return byId("task-dialog").close();
    postForm(form, `${taskPath(amended.id)}/amend`, Object.fromEntries(changes), `Task ${amended.id} is changed.`);
  };
}

/** The name and the time are fixed here, so a task that is sent twice is the same, and done once. */
export function openTaskForm({ stops = [], robot = "", priority = "", requires = [] } = {}, open = null) {
  form.reset();
  openedAt = state.live.time;
  byId("stops").replaceChildren();
  for (let i = 0; i < Math.max(stops.length, 2); i++) addStop(stops[i]).required = i === 0;
  form.elements.robot.value = robot;
  form.elements.priority.value = priority || "";
  form.elements.requires.value = requires.join(", ");
  const unique = Math.random().toString(36).slice(2, 6);
  form.elements.name.value = `op-${timeOfDay(openedAt).slice(0, 5).replace(":", "")}-${unique}`;
  for (const label of form.querySelectorAll(".new")) label.hidden = Boolean(open);
  form.elements.due.placeholder = open?.deadline ? "as it is" : "no deadline";
  setText(byId("task-title"), open ? `Change task ${open.id}` : "New task");
  amended = open && { id: open.id, first: readTask() };
  openForm(form);
}

/** What the form does not show of a given stop, such as its actions, is kept while its place is. */
function addStop(given = {}) {
  const row = Object.assign(byId("stop-row").content.firstElementChild.cloneNode(true), { given });
  const [goal, cargo, dwell, wait] = byId("stops").appendChild(row).querySelectorAll("input, select");
  [goal.value, cargo.value, dwell.value] = [placeInWords(given.goal ?? ""), given.cargo ?? "", given.dwell || ""];
  wait.value = given.wait ? "wait" : "";
  suggest(goal, () => (state.floor ? [...(state.floor.groups ?? []), ...state.floor.placeNames()] : []));
  return goal;
}

const listed = ({ value }) => value.split(",").map((each) => each.trim()).filter(Boolean);

/** When the operator's own clock next shows that. The server may be in another time zone. */
function nextTime(hoursAndMinutes) {
  const date = new Date(1000 * openedAt);
  date.setHours(...hoursAndMinutes.split(":").map(Number), 59, 0);
  if (date < 1000 * openedAt) date.setDate(date.getDate() + 1);
  return date.setSeconds(0) / 1000;
}

function readTask() {
  const { name, robot, priority, due, requires, at, every, after } = form.elements;
  const stops = [...byId("stops").children].flatMap((row) => {
    const [goal, cargo, dwell, wait] = [...row.querySelectorAll("input, select")].map(({ value }) => value.trim());
    const place = goal === placeInWords(row.given.goal) ? row.given : { goal };
    return goal ? [{ ...place, dwell: Number(dwell), cargo, wait: Boolean(wait) }] : [];
  });
  return {
    id: name.value.trim(),
    stops,
    robot: robot.value.trim(),
    priority: Number(priority.value),
    requires: listed(requires),
    after: listed(after),
    ...(at.value && { at: nextTime(at.value) }),
    ...(every.value && { every: 60 * Number(every.value) }),
    ...(due.value && { deadline: openedAt + 60 * Number(due.value) }),
  };
}
