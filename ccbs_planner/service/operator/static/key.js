// The key to the map, drawn by the code that draws the map.
import { byId } from "./dom.js";
import { paintGates } from "./drawing/building.js";
import { FAINT_INK, blank } from "./drawing/canvas.js";
import { paintClosures, paintFloor } from "./drawing/floor.js";
import { paintRobots } from "./drawing/robots.js";
import { USES } from "./words.js";

const [HEIGHT, ROW, RADIUS] = [384, 42, 11];

export function setUpKey() {
  byId("show-key").onclick = () => {
    byId("key").showModal();
    paintKey(byId("key-picture"));
  };
}

function paintKey(canvas) {
  const pen = blank(canvas, canvas.clientWidth, HEIGHT);
  const [left, right] = [30, canvas.clientWidth / 2 + 30];
  const y = (row) => ROW * (row + 0.55);
  const robot = (row, use, more) => ({ name: "", x: left, y: y(row), yaw: 0, radius: RADIUS, colour: USES[use].colour, ...more });
  const lane = (row) => [right - 18, y(row), right + 18, y(row)];
  paintFloor(pen, PIXELS, {
    rim: RADIUS,
    stations: [{ name: "", point: [right, y(0)] }],
    chargers: [right, y(1)],
    parking: [right, y(2)],
    noWaiting: [right, y(3)],
    zones: lane(4),
    vertices: lane(5),
    lanes: [0, 1],
    oneWay: [0],
    obstacles: [],
    names: [],
    levels: [],
    lifts: [],
  }, []);
  const lifts = [0, 1].map((each) => ({ name: each, level: "here", point: [right - 10 + 28 * each, y(7)] }));
  const doors = [0, 1].map((each) => ({ name: each, ends: [right - 10 + 28 * each, y(8) - 13, right - 10 + 28 * each, y(8) + 13] }));
  paintGates(pen, PIXELS, { lifts, doors, rim: 6 }, [{ name: 1, open: true, level: "here" }]);
  paintClosures(pen, PIXELS, lane(6));
  paintRobots(pen, PIXELS, [
    robot(0, "working", { way: [left + 50, y(0)] }),
    robot(1, "working", { loaded: true }),
    robot(2, "idle", { battery: 0.7 }),
    robot(3, "waiting", { waitingFor: " " }),
    robot(3, "working", { name: " ", x: left + 44 }),
    robot(4, "charging", { sign: "charging" }),
    robot(5, "paused", { sign: "paused" }),
    robot(6, "out_of_order", { sign: "trouble" }),
  ], null);
  const robots = ["its way ahead", "loaded", "its battery", "waits for that one", "charging", "paused", "out of order"];
  const places = ["station", "charger", "parking", "no waiting", "zone: one at a time", "one-way lane", "closed", "lift: away, open", "door: shut, open"];
  Object.assign(pen, { fillStyle: FAINT_INK, font: "13px sans-serif", textAlign: "left", textBaseline: "middle" });
  robots.forEach((text, row) => pen.fillText(text, left + 66, y(row)));
  places.forEach((text, row) => pen.fillText(text, right + 40, y(row)));
}

/** A view in which points are pixels. */
const PIXELS = {
  scale: 1,
  levels: [],
  pixelX: (x) => x,
  pixelY: (y) => y,
  pixel: (x, y) => [x, y],
  shows: () => true,
  trace(pen, points) {
    for (let i = 0; i < points.length; i += 2) pen.lineTo(points[i], points[i + 1]);
  },
};
