// The map: it draws the frame that is shown, and turns clicks and keys into a selection or a view.
import { byId } from "./dom.js";
import { levelAt, offerLevels } from "./drawing/building.js";
import { MapView } from "./drawing/map.js";
import { Glide } from "./glide.js";
import { onChange, select, shownFrame, state } from "./state.js";

const NO_HEAT = [];
const LEGIBLE_RADIUS = 9; // pixels
const LONGEST_GLIDE = 1000; // milliseconds. After a longer gap the robots jump.
const KEY_STEP = 60; // pixels

const canvas = byId("map");
const glide = new Glide();
let map = null;
let requested = false;
let following = false; // whether the view stays on the selected robot

export function setUpMap() {
  onChange((changes) => {
    if (changes.floor && map) map.setFloor(state.floor);
    else if (changes.floor) createMap();
    if (changes.floor) offerLevels(byId("level"), state.floor.levels);
    if (!map || !shownFrame()) return;
    if ("past" in changes || (changes.live && !state.past)) startGlide("past" in changes);
    if ("selected" in changes || (changes.task && !state.selected.isPlaced)) turnToSelection();
    const heat = state.tab === "day" && state.day ? state.day.heat : NO_HEAT;
    if (heat !== map.waits) map.setWaits(heat);
    redraw();
  });
}

function createMap() {
  map = new MapView(canvas, state.floor, {
    onChange: redraw,
    onTap: (...tap) => select(thingAt(...tap), { reveal: false }),
    onPan: () => (following = false),
  });
  const { view } = map;
  const fit = () => {
    following = false;
    map.fit();
  };
  const [zoomIn, zoomOut] = [() => view.zoom(1.5), () => view.zoom(1 / 1.5)];
  const pan = (right, down) => () => view.pan(KEY_STEP * right, KEY_STEP * down);
  const keys = { "+": zoomIn, "=": zoomIn, "-": zoomOut, 0: fit };
  Object.assign(keys, { ArrowLeft: pan(1, 0), ArrowRight: pan(-1, 0), ArrowUp: pan(0, 1), ArrowDown: pan(0, -1) });
  canvas.onkeydown = (event) => {
    if (!(event.key in keys) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
  };
  canvas.onmousemove = ({ offsetX, offsetY, buttons }) => {
    if (!buttons) canvas.classList.toggle("over-something", thingAt(offsetX, offsetY, 8) !== null);
  };
  byId("level").onchange = () => {
    following = false;
    map.showLevel(byId("level").value);
  };
  [byId("zoom-in").onclick, byId("zoom-out").onclick, byId("fit").onclick] = [zoomIn, zoomOut, fit];
}

/** A live glide lasts a little longer than the gap between frames, so that it seldom stalls. */
function startGlide(isOfReplay) {
  const now = performance.now();
  const gap = now - glide.began;
  const length = isOfReplay ? 1000 * (state.past?.glide ?? 0) : gap < LONGEST_GLIDE ? 1.3 * Math.max(gap, 150) : 0;
  glide.begin(shownFrame().robots, now, length);
}

function thingAt(x, y, reach) {
  const { view, floor } = map;
  const point = [(x - view.left) / view.scale, (view.bottom - y) / view.scale];
  const robot = map.robotAt(x, y, reach / 2);
  if (robot) return { kind: "robot", name: robot.name };
  if (!map.isOnShownLevel(...point)) return null;
  const gate = floor.gateAt(point, Math.max(1.8 * floor.rim, reach / view.scale));
  if (gate) return { kind: "gate", name: gate.name, point: gate.point };
  const station = floor.stationAt(point, Math.max(floor.rim, reach / 2 / view.scale));
  if (station) return { kind: "place", name: station.name };
  const names = floor.laneAt(point, reach / view.scale);
  return names && { kind: "lane", names };
}

function selectedRobot() {
  const { selected, task } = state;
  if (selected?.kind === "robot") return selected.name;
  return task?.status === "active" ? task.robot : null;
}

/** The x and y of both ends of the selected lane, or of the selected place or alarm twice. */
function selectedSegment() {
  const { selected, floor } = state;
  const names = selected?.kind === "place" ? [selected.name, selected.name] : (selected?.names ?? []);
  if (selected?.kind === "task" && selected.point && !selectedRobot()) return [...selected.point, ...selected.point];
  const points = names.map((name) => floor.pointOf(name));
  return points.every(Boolean) ? points.flat() : [];
}

/** The view moves only if it must, and the details go to the other side. */
function turnToSelection() {
  const { view, floor } = map;
  const robot = shownFrame().robotNamed.get(selectedRobot());
  const [x0, y0, x1, y1] = selectedSegment();
  const point = robot?.point ?? state.selected?.point ?? (x0 === undefined ? null : [(x0 + x1) / 2, (y0 + y1) / 2]);
  following = false;
  if (!point) return;
  state.selected.isPlaced = true;
  showLevelOf(...point);
  const scale = Math.max(view.scale, LEGIBLE_RADIUS / floor.rim);
  if (state.selected.reveal && (scale > view.scale || !view.isFitted)) {
    view.centreOn(...point, scale);
    following = Boolean(robot);
  }
  byId("card").classList.toggle("on-the-right", view.pixelX(point[0]) < view.width / 2 - 1);
}

/** If only another level is shown. */
function showLevelOf(x, y) {
  if (map.isOnShownLevel(x, y)) return;
  byId("level").value = levelAt(map.floor.levels, x, y)?.name ?? "";
  map.showLevel(byId("level").value);
}

function redraw() {
  if (!requested) requestAnimationFrame(draw);
  requested = true;
}

function draw() {
  const [now, selected] = [performance.now(), selectedRobot()];
  const robots = glide.at(now);
  if (following) keepInView(robots.find(({ name }) => name === selected));
  requested = false;
  const closed = shownFrame()?.closures.flatMap(({ ends }) => ends);
  map.draw({ robots, closed, marked: selectedSegment(), gates: shownFrame()?.gates, selected });
  if (!glide.isOver(now)) redraw();
}

/** By jumps, since the floor is painted anew only when the view rests. */
function keepInView(robot) {
  if (!robot) return;
  showLevelOf(robot.x, robot.y);
  const { view } = map;
  const [x, y] = view.pixel(robot.x, robot.y);
  if (Math.abs(x / view.width - 0.5) > 0.4 || Math.abs(y / view.height - 0.5) > 0.4) view.centreOn(robot.x, robot.y);
}
