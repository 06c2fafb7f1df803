// The form for a new task. The server checks it, and a refusal leaves it open with the cause.
import { post, say, whyFailed } from "./commands.js";
import { byId, setText, suggest } from "./dom.js";
import { state } from "./state.js";
import { placeInWords } from "./task_words.js";
import { timeOfDay } from "./words.js";

const form = byId("task-form");
let openedAt = 0; // on the fleet's clock

export function setUpTaskForm() {
  byId("new-task").onclick = () => openTaskForm();
  byId("add-stop").onclick = () => addStop().focus();
  suggest(form.elements.robot, () => state.live.robots.map(({ name }) => name));
  form.onsubmit = async (event) => {
    event.preventDefault();
    const task = readTask();
    try {
      await post("tasks", task);
      byId("task-dialog").close();
      say(`Task ${task.id} is taken.`);
    } catch (error) {
      setText(byId("task-error"), whyFailed(error));
    }
  };
}

/** The name and the time are fixed here, so a task that is sent twice is the same, and done once. */
export function openTaskForm({ stops = [], robot = "", priority = "", requires = [] } = {}) {
  form.reset();
  openedAt = state.live.time;
  byId("stops").replaceChildren();
  for (let i = 0; i < Math.max(stops.length, 2); i++) addStop(stops[i]).required = i === 0;
  form.elements.robot.value = robot;
  form.elements.priority.value = priority || "";
  form.elements.requires.value = requires.join(", ");
  const unique = Math.random().toString(36).slice(2, 6);
  form.elements.name.value = `op-${timeOfDay(openedAt).slice(0, 5).replace(":", "")}-${unique}`;
  setText(byId("task-error"), "");
  byId("task-dialog").showModal();
}

/** What the form does not show of a given stop, such as its actions, is kept while its place is. */
function addStop(given = {}) {
  const row = Object.assign(byId("stop-row").content.firstElementChild.cloneNode(true), { given });
  const [goal, cargo, dwell] = byId("stops").appendChild(row).querySelectorAll("input, select");
  [goal.value, cargo.value, dwell.value] = [placeInWords(given.goal ?? ""), given.cargo ?? "", given.dwell || ""];
  suggest(goal, () => state.floor?.placeNames() ?? []);
  return goal;
}

function readTask() {
  const { name, robot, priority, due, requires } = form.elements;
  const stops = [...byId("stops").children].flatMap((row) => {
    const [goal, cargo, dwell] = [...row.querySelectorAll("input, select")].map(({ value }) => value.trim());
    const place = goal === placeInWords(row.given.goal) ? row.given : { goal };
    return goal ? [{ ...place, dwell: Number(dwell), cargo }] : [];
  });
  return {
    id: name.value.trim(),
    stops,
    robot: robot.value.trim(),
    priority: Number(priority.value),
    requires: requires.value.split(",").map((each) => each.trim()).filter(Boolean),
    ...(due.value && { deadline: openedAt + 60 * Number(due.value) }),
  };
}
