// The floor: walls, zones, lanes, closures, places and their names. floor.py makes the data.
import { cabinSize, paintLevels } from "./building.js";
import { ALARM, AMBER, ARROWHEAD, BOLT, FAINT_INK, GREEN, INK, circle, fillShape, ring } from "./canvas.js";
import { Labels } from "./labels.js";

const MOST_LANES = 40000; // With more in view they are a blur, and slow to draw.
const FEW_LANES = 2000;
const FEW_NAMES = 500; // With more in view, only some are written, far apart.
const FEW_NAMES_AMONG_ROBOTS = 150;
const FAINT_FONT = "10px sans-serif";
const GREY = "#9aa3b0";

/** `ends` has x0, y0, x1 and y1 of each. One with no length is a dot. */
export function paintSegments(pen, view, ends, colour, width) {
  Object.assign(pen, { strokeStyle: colour, lineCap: "round" });
  for (let i = 0; i < ends.length; i += 4) {
    const isDot = ends[i] === ends[i + 2] && ends[i + 1] === ends[i + 3];
    pen.lineWidth = Math.max(width, 10 * isDot);
    pen.beginPath();
    view.trace(pen, ends.slice(i, i + 4));
    pen.lineTo(view.pixelX(ends[i + 2]) + 0.01, view.pixelY(ends[i + 3]));
    pen.stroke();
  }
  pen.lineCap = "butt";
}

/** In red, and with a no-entry sign where there is room for one. */
export function paintClosures(pen, view, closed) {
  paintSegments(pen, view, closed, ALARM, 4);
  for (let i = 0; i < closed.length; i += 4) {
    const [from, to] = [i, i + 2].map((at) => view.pixel(closed[at], closed[at + 1]));
    const length = Math.hypot(to[0] - from[0], to[1] - from[1]);
    if (length && length < 24) continue;
    const [x, y] = [(from[0] + to[0]) / 2, (from[1] + to[1]) / 2];
    pen.fillStyle = ALARM;
    circle(pen, x, y, 8);
    pen.fill();
    pen.fillStyle = "#fff";
    pen.fillRect(x - 5, y - 1.5, 10, 3);
  }
}

/** `waits` has a point and a colour for each spot of a heat map. It returns the faint names. */
export function paintFloor(pen, view, floor, waits) {
  paintLevels(pen, view, floor.levels);
  paintObstacles(pen, view, floor.obstacles);
  paintSegments(pen, view, floor.zones, "#e3d9f5", 2 * floor.rim * view.scale);
  paintRoadmap(pen, view, floor);
  paintWaits(pen, view, waits, Math.max(1.6 * floor.rim * view.scale, 5));
  const [labels, half] = [new Labels(pen), Math.min(Math.max(floor.rim * view.scale, 3), 40)];
  paintPlaces(pen, view, floor, half);
  nameLifts(pen, view, floor.lifts, cabinSize(view, floor.rim), labels);
  paintStations(pen, view, floor.stations, half, labels);
  return paintNames(pen, view, floor, labels);
}

function paintObstacles(pen, view, obstacles) {
  pen.fillStyle = "#c3c9d2";
  for (const rings of obstacles) {
    pen.beginPath();
    for (const points of rings) {
      pen.moveTo(...view.pixel(points[0], points[1]));
      view.trace(pen, points);
    }
    pen.fill("evenodd");
  }
}

function paintRoadmap(pen, view, { vertices, lanes, oneWay }) {
  const at = vertices.map((value, i) => (i % 2 ? view.pixelY(value) : view.pixelX(value)));
  const ends = (lane) => {
    const [from, to] = [2 * lanes[2 * lane], 2 * lanes[2 * lane + 1]];
    return [at[from], at[from + 1], at[to], at[to + 1]];
  };
  const shown = [];
  for (let lane = 0; 2 * lane < lanes.length && shown.length <= MOST_LANES; lane++) {
    if (view.shows(...ends(lane))) shown.push(ends(lane));
  }
  const [sparse, tooMany] = [shown.length < FEW_LANES, shown.length > MOST_LANES];
  Object.assign(pen, { strokeStyle: sparse ? "#ccd2db" : "#e4e8ed", lineWidth: sparse ? 1.5 : 1 });
  for (const [x0, y0, x1, y1] of tooMany ? [] : shown) {
    pen.beginPath(); // One path for all would be far slower to rasterise.
    pen.moveTo(x0, y0);
    pen.lineTo(x1, y1);
    pen.stroke();
  }
  pen.fillStyle = sparse ? GREY : "#ccd2db";
  const dot = sparse ? 3 : 1;
  for (let i = 0; i < at.length; i += 2) pen.fillRect(at[i] - dot / 2, at[i + 1] - dot / 2, dot, dot);
  for (const [x0, y0, x1, y1] of tooMany ? [] : oneWay.map(ends)) {
    if (Math.hypot(x1 - x0, y1 - y0) < 16 || !view.shows(x0, y0, x1, y1)) continue;
    fillShape(pen, ARROWHEAD, (x0 + x1) / 2, (y0 + y1) / 2, 4, Math.atan2(y0 - y1, x1 - x0));
  }
}

function paintWaits(pen, view, waits, reach) {
  for (const [point, colour] of waits) {
    const [x, y] = view.pixel(...point);
    pen.fillStyle = pen.createRadialGradient(x, y, reach / 4, x, y, reach);
    pen.fillStyle.addColorStop(0, colour);
    pen.fillStyle.addColorStop(1, `${colour.slice(0, 7)}00`);
    pen.fillRect(x - reach, y - reach, 2 * reach, 2 * reach);
  }
}

/** A bolt for a charger, a P for parking, and a crossed ring where no robot may wait. */
function paintPlaces(pen, view, { chargers, parking, noWaiting }, half) {
  const each = (points, paint) => {
    for (let i = 0; i < points.length; i += 2) {
      const [x, y] = view.pixel(points[i], points[i + 1]);
      if (view.shows(x - half, y - half, x + half, y + half)) paint(x, y);
    }
  };
  const tile = (x, y, ground, ink) => {
    pen.fillStyle = ground;
    pen.fillRect(x - half, y - half, 2 * half, 2 * half);
    pen.fillStyle = ink;
  };
  Object.assign(pen, { textAlign: "center", textBaseline: "middle", font: `bold ${1.2 * half}px sans-serif` });
  each(parking, (x, y) => {
    tile(x, y, "#e1eaf7", "#4a6fa5");
    pen.fillText("P", x, y + 0.05 * half);
  });
  each(chargers, (x, y) => {
    tile(x, y, "#dcf0e3", GREEN);
    fillShape(pen, BOLT, x, y, 0.65 * half);
  });
  const radius = Math.min(half, 8);
  each(noWaiting, (x, y) => {
    ring(pen, x, y, radius, AMBER, 1.5);
    pen.beginPath();
    pen.moveTo(x - 0.7 * radius, y - 0.7 * radius);
    pen.lineTo(x + 0.7 * radius, y + 0.7 * radius);
    pen.stroke();
  });
}

/** Their squares change, and are painted with the robots. */
function nameLifts(pen, view, lifts, half, labels) {
  pen.font = "bold 11px sans-serif";
  for (const { name, point } of lifts) {
    const [x, y] = view.pixel(...point);
    labels.reserve(x - half, y - half, 2 * half, 2 * half);
    labels.add(name, [[x, y - half - 19, 0.5], [x, y + half + 7, 0.5]], "#6b4fa8");
  }
}

function paintStations(pen, view, stations, half, labels) {
  const shown = stations
    .map(({ name, point, labelAbove }) => [name, ...view.pixel(...point), labelAbove])
    .filter(([, x, y]) => view.shows(x - half, y - half, x + half, y + half));
  Object.assign(pen, { strokeStyle: GREY, lineWidth: 1, font: "bold 11px sans-serif" });
  for (const [, x, y] of shown) {
    pen.strokeRect(x - half, y - half, 2 * half, 2 * half);
    labels.reserve(x - half + 2, y - half + 2, 2 * half - 4, 2 * half - 4);
  }
  for (const [name, x, y, labelAbove] of shown) {
    const sides = [[x, y + half + 3, 0.5], [x, y - half - 15, 0.5]];
    labels.add(name, labelAbove ? sides.reverse() : sides, "#414b59", shown.length > FEW_NAMES ? 12 : 0);
  }
}

/** Of the vertices. Among robots they appear only once the view is close, and are left for later. */
function paintNames(pen, view, { names, vertices, stations, namesMatter }, labels) {
  const point = (i) => [vertices[2 * i], vertices[2 * i + 1]];
  const named = new Set(stations.map(({ name }) => name));
  const shown = [...names.keys()].filter((i) => view.shows(...view.pixel(...point(i))) && !named.has(names[i]));
  if (!namesMatter && shown.length > FEW_NAMES_AMONG_ROBOTS) return [];
  const [gap, faint] = [shown.length > FEW_NAMES ? 20 : 0, []];
  pen.font = namesMatter ? "11px sans-serif" : FAINT_FONT;
  for (const i of shown) {
    const [x, y] = view.pixel(...point(i));
    const corners = [[x + 5, y - 14, 0], [x + 5, y + 4, 0]].slice(0, gap ? 1 : 2);
    const label = !namesMatter && labels.place(names[i], corners);
    if (label) faint.push({ ...label, point: point(i), left: label.left - x, top: label.top - y });
    if (namesMatter && labels.add(names[i], corners, INK, gap) && gap) pen.fillRect(x - 1.5, y - 1.5, 3, 3);
  }
  return faint;
}

/** Those of `paintFloor`, but for any that a box of `taken`, as left, top, right and bottom, is on. */
export function paintFaintNames(pen, view, names, taken) {
  Object.assign(pen, { font: FAINT_FONT, fillStyle: FAINT_INK, textAlign: "left", textBaseline: "top" });
  for (const { text, point, left, top, width } of names) {
    const [x, y] = [view.pixelX(point[0]) + left, view.pixelY(point[1]) + top];
    const isOnIt = (box) => box[0] < x + width && x < box[2] && box[1] < y + 10 && y < box[3];
    if (!taken.some(isOnIt)) pen.fillText(text, x, y);
  }
}
