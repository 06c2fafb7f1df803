// The robots on the map. Each has a name, x, y, radius and colour, and may have:
//   yaw, way (x and y of each point ahead), waitingFor (a name), battery (0 to 1),
//   loaded, and a sign: "trouble", "paused" or "charging".
import { levelAt } from "./building.js";
import { ALARM, AMBER, ARROWHEAD, BOLT, GREEN, INK, circle, fillShape, ring, shortened, write } from "./canvas.js";

export const LOW_BATTERY = 0.15;

const FEW_ROBOTS = 60; // With more in view, names and batteries would hide the map.
const NOSE = [[0.92, 0], [-0.25, 0.36], [-0.25, -0.36]];
const SMALLEST = 2; // pixels of radius
const LONG_ARROW = 60; // pixels. In a crowd, longer ones would hatch the whole map.
const SIGN_COLOURS = { trouble: ALARM, paused: INK, charging: GREEN };

/** The sign of a robot in that state, if it has one. */
export function signOf(state) {
  if (["stuck", "silent", "fault"].includes(state)) return "trouble";
  return state in SIGN_COLOURS ? state : null;
}

/** Returns the boxes that they and their names cover. */
export function paintRobots(pen, view, robots, selected) {
  const disks = robots.map((robot) => ({
    robot,
    level: levelAt(view.levels, robot.x, robot.y),
    x: view.pixelX(robot.x),
    y: view.pixelY(robot.y),
    radius: Math.max(robot.radius * view.scale, SMALLEST),
  }));
  const shown = disks.filter(({ x, y, radius }) => view.shows(x - radius, y - radius, x + radius, y + radius));
  const few = shown.length <= FEW_ROBOTS;
  Object.assign(pen, { lineJoin: "round", font: "bold 11px sans-serif" });
  const isNamed = ({ robot, radius }) =>
    robot.name === selected || (few ? radius >= 4 || robot.sign === "trouble" : radius >= 16);
  const labels = shown.filter(isNamed).map((disk) => placeLabel(pen, disk, few ? shown : []));
  for (const { robot } of few ? disks : shown) paintWay(pen, view, robot, robot.name === selected, few);
  for (const disk of shown) paintBody(pen, disk);
  paintWaiting(pen, disks, shown, selected);
  for (const disk of shown) {
    const { robot, x, y, radius } = disk;
    const [isSelected, inTrouble] = [robot.name === selected, robot.sign === "trouble"];
    if (inTrouble) ring(pen, x, y, radius + 7, ALARM, 3);
    if (isSelected) ring(pen, x, y, radius + 4, INK, 2);
    if (robot.sign && (inTrouble || radius >= 5)) paintSign(pen, disk);
  }
  for (const label of labels) paintLabel(pen, label);
  return [
    ...shown.map(({ x, y, radius }) => [x - radius, y - radius, x + radius, y + radius]),
    ...labels.map(({ left, y, width }) => [left - 6, y - 15, left + Math.max(width, 20) + 6, y + 13]),
  ];
}

function paintWay(pen, view, { x, y, way, colour }, isSelected, few) {
  if (!way?.length) return;
  pen.strokeStyle = colour + (isSelected ? "" : few ? "80" : "50");
  pen.lineWidth = isSelected ? 3.5 : few ? 2 : 1;
  pen.beginPath();
  pen.moveTo(view.pixelX(x), view.pixelY(y));
  view.trace(pen, way);
  pen.stroke();
}

function paintBody(pen, { robot, x, y, radius }) {
  pen.fillStyle = robot.colour;
  circle(pen, x, y, radius);
  pen.fill();
  if (radius < 4) return;
  pen.fillStyle = "#fff";
  if (Number.isFinite(robot.yaw)) fillShape(pen, NOSE, x, y, radius, robot.yaw);
  if (!robot.loaded) return;
  const side = Math.max(0.75 * radius, 6);
  const box = [x - 0.75 * radius - side / 2, y + 0.75 * radius - side / 2, side, side];
  Object.assign(pen, { fillStyle: "#e2b877", strokeStyle: "#5c3d0e", lineWidth: 1.2 });
  pen.fillRect(...box);
  pen.strokeRect(...box);
}

/** A dashed arrow from each robot that waits to the one that goes first. */
function paintWaiting(pen, disks, shown, selected) {
  const waiting = shown.filter(({ robot }) => robot.waitingFor);
  const byName = new Map(waiting.length ? disks.map((disk) => [disk.robot.name, disk]) : []);
  Object.assign(pen, { strokeStyle: AMBER, fillStyle: AMBER, lineWidth: shown.length > FEW_ROBOTS ? 1 : 2 });
  pen.setLineDash([4, 3]);
  for (const from of waiting) {
    const to = byName.get(from.robot.waitingFor);
    const gap = to ? Math.hypot(to.x - from.x, to.y - from.y) - from.radius - to.radius : 0;
    if (gap < 4 || from.level !== to.level) continue;
    const matters = to.robot.sign === "trouble" || [from.robot.name, to.robot.name].includes(selected);
    if (gap > LONG_ARROW && shown.length > FEW_ROBOTS && !matters) continue;
    const angle = Math.atan2(from.y - to.y, to.x - from.x);
    const along = (length) => [from.x + length * Math.cos(angle), from.y - length * Math.sin(angle)];
    const head = Math.min(gap / 2, Math.max(from.radius / 3, 2), 5);
    const end = along(from.radius + gap - head);
    pen.beginPath();
    pen.moveTo(...along(from.radius));
    pen.lineTo(...end);
    pen.stroke();
    fillShape(pen, ARROWHEAD, ...end, head, angle);
  }
  pen.setLineDash([]);
}

function paintSign(pen, { robot, x: centreX, y: centreY, radius }) {
  const [x, y] = [centreX - 0.7 * radius - 5, centreY - 0.7 * radius - 5];
  pen.fillStyle = SIGN_COLOURS[robot.sign];
  circle(pen, x, y, 7.5);
  pen.fill();
  pen.fillStyle = "#fff";
  if (robot.sign === "charging") fillShape(pen, BOLT, x, y, 5.5);
  const bars = { trouble: [[-1, -5, 2, 6], [-1, 3, 2, 2]], paused: [[-3, -3.5, 2, 7], [1, -3.5, 2, 7]] };
  for (const [left, top, width, height] of bars[robot.sign] ?? []) pen.fillRect(x + left, y + top, width, height);
}

/** The name goes inside a plain disk if it fits, and else on the side where no robot is. */
function placeLabel(pen, disk, others) {
  const { robot, x, y, radius } = disk;
  const name = shortened(robot.name);
  const width = pen.measureText(name).width;
  const gap = radius + (robot.sign === "trouble" ? 11 : 6);
  const isFree = ([left, middle]) =>
    !others.some((o) => o !== disk && Math.abs(o.y - middle) < o.radius + 13 && Math.abs(o.x - left - width / 2) < o.radius + width / 2);
  const isInside = !Number.isFinite(robot.yaw) && width < 2 * radius - 2;
  const sides = [[x + gap, y], [x - gap - Math.max(width, 20), y], [x - width / 2, y + gap + 12], [x - width / 2, y - gap - 12]];
  const [left, middle] = isInside ? sides[0] : (sides.find(isFree) ?? sides[0]);
  return { robot, x, y: middle, name, width, isInside, left };
}

/** With the battery below it. */
function paintLabel(pen, { robot, x, y, name, isInside, left }) {
  Object.assign(pen, { textAlign: isInside ? "center" : "left", textBaseline: "middle", fillStyle: "#fff" });
  if (isInside) pen.fillText(name, x, y);
  else write(pen, name, left, y - 8, INK);
  if (!Number.isFinite(robot.battery)) return;
  const isLow = robot.battery < LOW_BATTERY;
  Object.assign(pen, { fillStyle: "#fff", strokeStyle: isLow ? ALARM : "#5b6572", lineWidth: 1 });
  pen.fillRect(left, y + 4, 18, 8);
  pen.strokeRect(left, y + 4, 18, 8);
  pen.fillStyle = pen.strokeStyle;
  pen.fillRect(left + 18, y + 6.5, 2, 3);
  pen.fillRect(left + 1.5, y + 5.5, 15 * robot.battery, 5);
  pen.textAlign = "left";
  if (isLow) write(pen, `${Math.round(100 * robot.battery)}%`, left + 24, y + 8, ALARM);
}
