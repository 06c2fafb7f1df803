// What to say of a robot, a task, a place or a lane, and what can be done with it.
// Each gives a title, `facts` as labels with texts, and `actions`. An empty one is left out.
import { openClosureForm } from "./closure_form.js";
import { cancelTask, closeLanes, closureName, openLanes, pauseRobot, releaseTask, removeRobot, retryTask } from "./commands.js";
import { mayCommand, select, shownFrame, state } from "./state.js";
import { openTaskForm } from "./task_form.js";
import { isOpen, lateness, stopsInWords } from "./task_words.js";
import { duration, percent, stateInWords, termsInWords, timeOfDay } from "./words.js";

const link = (label, selected) => ({ key: label, label, run: () => select(selected) });
const command = (key, label, run, style) => mayCommand() && { key, label, run, style };

function robotDetails({ name }) {
  const frame = shownFrame();
  const robot = frame.robotNamed.get(name);
  if (!robot) return { title: name, facts: [["State", "not in the fleet"]] };
  const followers = frame.robots.filter(({ waitingFor }) => waitingFor === name);
  const work = robot.loaded && !robot.task ? { robot: name, stops: [{ cargo: "drop" }] } : { robot: name };
  return {
    title: name,
    facts: [
      ["State", stateInWords(robot) + (robot.paused && robot.state !== "paused" ? ", paused" : "")],
      ["Why", !robot.waitingFor && robot.reason],
      ["Level", state.floor?.levels.length && robot.level],
      ["Near", robot.point && state.floor?.nearestVertex(robot.point)],
      ["Task", robot.task || "none"],
      ["Load", robot.loaded ? "loaded" : "empty"],
      ["Battery", robot.battery !== null && percent(robot.battery)],
      ["Holds up", followers.map((each) => each.name).join(", ")],
    ],
    actions: [
      command("pause", robot.paused ? "Resume" : "Pause", () => pauseRobot(name, !robot.paused)),
      command("new", "New task", () => openTaskForm(work)),
      robot.task && link("Its task", { kind: "task", name: robot.task }),
      robot.sign === "trouble" && command("remove", "Remove", () => removeRobot(name), "danger"),
    ],
  };
}

/** Once a stop is made, the robot may have the load, and must do the rest itself. */
function restOf({ order, stops_done: made, robot, priority }) {
  return { ...order, priority, stops: order.stops.slice(made), robot: made ? robot : order.robot };
}

const inWords = ([key, value]) => `${key}: ${typeof value === "string" ? value : JSON.stringify(value)}`;

function taskDetails({ name }) {
  const { task } = state;
  if (!task) return { title: `Task ${name}` };
  const isUndone = task.status === "failed" || task.status === "cancelled";
  return {
    title: `Task ${name}`,
    facts: [
      ["Status", [task.status, lateness(task)].filter(Boolean).join(", ")],
      ["Why", task.message],
      ["Stops", stopsInWords(task)],
      ["Robot", task.robot || (isOpen(task) && "not chosen yet")],
      ["Follows", task.order?.after?.join(", ")],
      ["Data", Object.entries(task.order?.metadata ?? {}).map(inWords).join(", ")],
      ["Started", timeOfDay(task.started)],
      ["Promised", timeOfDay(task.promised)],
      isOpen(task) ? ["Expected", timeOfDay(task.expected_finish)] : ["Ended", timeOfDay(task.finished)],
      ["Deadline", timeOfDay(task.deadline)],
      ["Waited", task.waited >= 1 && `${duration(task.waited)} for others`],
      ["Priority", !(isOpen(task) && mayCommand()) && String(task.priority)],
    ],
    actions: [
      task.cause === "awaits_release" && command("release", "Release", () => releaseTask(name), "primary"),
      task.status === "failed" && command("retry", "Try again", () => retryTask(name), "primary"),
      isOpen(task) && task.order && command("amend", "Change", () => openTaskForm(task.order, task)),
      isOpen(task) && command("cancel", "Cancel task", () => cancelTask(name), "danger"),
      isUndone && task.order && command("again", "Send again", () => openTaskForm(restOf(task))),
      task.robot && link("Its robot", { kind: "robot", name: task.robot }),
    ],
  };
}

/** Those of each closure that holds there. */
function termsAt(names) {
  const same = (other) => other.length === names.length && other.every((name) => names.includes(name));
  return shownFrame().closures.find((closure) => same(closure.names))?.terms ?? [];
}

const stateOf = (names) => ["State", termsAt(names).map((terms) => `closed: ${termsInWords(terms)}`).join("; ") || "open"];

function closing(names, what) {
  const opening = ({ owner }) =>
    command(`close${owner}`, owner ? `Open for ${owner}` : `Open ${what}`, () => openLanes(names, owner), "primary");
  const terms = termsAt(names);
  return [
    ...(terms.length ? terms.map(opening) : [command("close", `Close ${what}`, () => closeLanes(names), "danger")]),
    command("timed", "Close for a time", () => openClosureForm(names)),
  ];
}

/** It offers its lanes, so that one can be closed by keyboard. */
function placeDetails({ name }) {
  const { floor } = state;
  if (!floor.pointOf(name)) return { title: name, facts: [["State", "not on the map"]] };
  const vertex = floor.vertexOf(name);
  return {
    title: name,
    facts: [
      stateOf([vertex]),
      ["Use", floor.usesOf(name).join(", ")],
      ["Vertex", vertex !== name && vertex],
    ],
    actions: [
      command("new", "New task here", () => openTaskForm({ stops: [{ goal: name }] })),
      ...closing([vertex], "place"),
      ...floor.neighbours(vertex).map((other) => link(`Lane to ${other}`, { kind: "lane", names: [vertex, other] })),
    ],
  };
}

function laneDetails({ names }) {
  return {
    title: `Lane ${closureName(names)}`,
    facts: [stateOf(names)],
    actions: closing(names, "lane"),
  };
}

function gateDetails({ name }) {
  const gate = shownFrame().gates.find((each) => each.name === name);
  if (!gate) return { title: name, facts: [["State", "the fleet has no link to it"]] };
  const isLift = gate.kind === "lift";
  return {
    title: `${isLift ? "Lift" : "Door"} ${name}`,
    facts: [
      ["State", gate.fault ? "out of use" : gate.open ? "open for the fleet" : gate.robot ? "asked for" : "free"],
      ["Why", gate.fault],
      [isLift ? "Last seen on" : "Level", gate.level],
      ["For", gate.robot],
    ],
    actions: [gate.robot && link("Its robot", { kind: "robot", name: gate.robot })],
  };
}

export function detailsOf(selected) {
  const describe = { robot: robotDetails, task: taskDetails, place: placeDetails, lane: laneDetails, gate: gateDetails }[selected.kind];
  const { title, facts = [], actions = [] } = describe(selected);
  return { title, facts: facts.filter(([, text]) => text), actions: actions.filter(Boolean) };
}
