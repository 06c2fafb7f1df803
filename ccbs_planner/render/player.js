// The clock and the controls. Names reach the page only as text.
import { levelAt, offerLevels } from "./building.js";
import { MapView } from "./map.js";
import { lastBegun, locate, wayAhead } from "./motion.js";
import { signOf } from "./robots.js";
import { showTasks } from "./task_table.js";
import { LEGEND, Timeline, stretches } from "./timeline.js";

const element = (id) => document.getElementById(id);
const scene = JSON.parse(element("data").textContent);
const state = { time: 0, playing: false, selected: null, lastFrame: null, requested: false };

function redraw() {
  if (!state.requested) requestAnimationFrame(frame);
  state.requested = true;
}

function frame(now) {
  state.requested = false;
  if (state.playing) {
    // A hidden tab gets no frames; it carries on from where it was.
    const elapsed = Math.min((now - (state.lastFrame ?? now)) / 1000, 0.25);
    state.lastFrame = now;
    seek(state.time + elapsed * element("speed").value);
    if (state.time === scene.duration) play(false);
  }
  map.draw({
    robots: robotsAt(state.time, element("paths").checked),
    closed: scene.closures[lastBegun(scene.closures, state.time)]?.[1],
    gates: scene.gates[lastBegun(scene.gates, state.time)]?.[1],
    selected: state.selected?.name,
  });
  timeline.draw(state.time, state.selected);
  element("time").value = state.time;
  element("clock").textContent = `${state.time.toFixed(2)} / ${scene.duration.toFixed(2)} s`;
  element("details").textContent = state.selected ? describe(state.selected) : "";
}

function robotsAt(time, withPaths) {
  return scene.robots.flatMap((robot) => {
    const at = locate(robot, time);
    if (at.state === "away") return [];
    const hasWay = withPaths || robot === state.selected;
    const way = hasWay ? wayAhead(robot, at.next, time + (scene.lookahead ?? Infinity)) : null;
    const { name, radius, colour } = robot;
    return Object.assign(at, { name, radius, colour, way, sign: signOf(at.state), source: robot });
  });
}

function describe(robot) {
  const { x, y, yaw, state: doing, note, loaded, battery } = locate(robot, state.time);
  const level = levelAt(scene.floor.levels, x, y);
  const [left, bottom] = (level ?? scene.floor).origin;
  const place = `(${(x + left).toFixed(2)}, ${(y + bottom).toFixed(2)})${level ? ` on level ${level.name}` : ""}`;
  const carries = [loaded && "loaded", Number.isFinite(battery) && `battery ${Math.round(100 * battery)}%`];
  const facing = yaw === null ? "" : `, yaw ${Math.atan2(Math.sin(yaw), Math.cos(yaw)).toFixed(2)}`;
  return [
    `${robot.name}, radius ${+robot.radius.toPrecision(4)} m`,
    `at ${place}${facing}`,
    scene.lookahead ? [doing.replace("_", " "), note].filter(Boolean).join(": ") : arrival(robot),
    carries.filter(Boolean).join(", "),
  ].filter(Boolean).join("\n");
}

function arrival(robot) {
  const spans = stretches(robot);
  if (!spans.length) return "does not move";
  const waits = spans.filter(({ moving }) => !moving);
  const waiting = waits.reduce((sum, { begin, end }) => sum + end - begin, 0);
  return `waits ${waiting.toFixed(2)} s, arrives at ${spans.at(-1).end.toFixed(2)} s`;
}

function seek(time) {
  state.time = Math.min(Math.max(time, 0), scene.duration);
  redraw();
}

function play(playing) {
  if (playing && state.time === scene.duration) state.time = 0;
  Object.assign(state, { playing, lastFrame: null });
  element("play").textContent = playing ? "Pause" : "Play";
  redraw();
}

function select(robot) {
  state.selected = robot;
  if (robot) timeline.reveal(robot);
  redraw();
}

const map = new MapView(element("map"), scene.floor, {
  onChange: redraw,
  onTap: (...tap) => select(map.robotAt(...tap)?.source),
});
map.goals = scene.robots.filter(({ goal }) => goal);
showTasks(element("tasks"), scene.tasks, (task) => {
  select(scene.robots.find(({ name }) => name === task.robot));
  seek(task.started ?? task.finished ?? state.time);
});
const timeline = new Timeline(element("timeline"), scene, {
  onChange: redraw,
  onPick(robot, time) {
    state.selected = robot;
    seek(time ?? state.time);
  },
});

for (const fact of scene.facts) {
  element("facts").appendChild(document.createElement("span")).textContent = fact;
}
element("notice").textContent = scene.notice;
for (const [meaning, colour] of LEGEND) {
  element("legend").appendChild(document.createElement("i")).style.background = colour;
  element("legend").append(meaning);
}
const firstSpeed = +scene.speed.toPrecision(2);
for (const speed of [...new Set([0.1, 0.25, 0.5, 1, 2, 5, 10, 25, 100, firstSpeed])].sort((a, b) => a - b)) {
  element("speed").add(new Option(`${speed}\u00d7`, speed, false, speed === firstSpeed));
}
element("paths").checked = scene.robots.length <= 50;
element("paths").onchange = redraw;
element("waits").onchange = () => map.setWaits(element("waits").checked ? scene.waits : []);
element("waits").onchange();
element("time").max = scene.duration;
element("time").oninput = (event) => seek(+event.target.value);
element("play").onclick = () => play(!state.playing);
element("zoom-in").onclick = () => map.view.zoom(1.5);
element("zoom-out").onclick = () => map.view.zoom(1 / 1.5);
offerLevels(element("level"), scene.floor.levels);
element("level").onchange = () => map.showLevel(element("level").value);
element("fit").onclick = () => map.fit();
document.onkeydown = (event) => {
  if (event.target.matches("select") || event.altKey || event.ctrlKey || event.metaKey) return;
  const step = { ArrowLeft: -0.1, ArrowRight: 0.1 }[event.key];
  if (step) {
    play(false);
    seek(state.time + step * element("speed").value);
  } else if (event.key === " " && !event.target.matches("button, [type=checkbox]")) play(!state.playing);
  else return;
  event.preventDefault();
};
play(!matchMedia("(prefers-reduced-motion: reduce)").matches);
