// A building's levels, lifts and doors. floor.py makes the data.
import { ALARM, ARROWHEAD, FAINT_INK, GREEN, INK, fillShape } from "./canvas.js";

const LIFT = "#6b4fa8";

/** The level that a point of the floor is on, if the floor has several. */
export function levelAt(levels, x, y) {
  return levels.find(({ box }) => x >= box[0] && y >= box[1] && x <= box[2] && y <= box[3]);
}

/** Each is a pale sheet with its name in the corner. */
export function paintLevels(pen, view, levels) {
  Object.assign(pen, { font: "bold 13px sans-serif", textAlign: "left", textBaseline: "top", lineWidth: 1 });
  for (const { name, box } of levels) {
    const [[left, bottom], [right, top]] = [view.pixel(box[0], box[1]), view.pixel(box[2], box[3])];
    Object.assign(pen, { fillStyle: "#fff", strokeStyle: "#d9dee5" });
    pen.fillRect(left, top, right - left, bottom - top);
    pen.strokeRect(left, top, right - left, bottom - top);
    pen.fillStyle = FAINT_INK;
    pen.fillText(name, left + 6, top + 5);
  }
}

/** `gates` has {name, open, level, fault} for those of which something is known. */
export function paintGates(pen, view, { lifts, doors, rim }, gates) {
  const states = new Map(gates.map((gate) => [gate.name, gate]));
  for (const { name, ends } of doors) paintDoor(pen, view, ends, states.get(name) ?? {});
  for (const { name, level, point } of lifts) {
    const state = states.get(name) ?? {};
    paintCabin(pen, ...view.pixel(...point), cabinSize(view, rim), state.level === level, state);
  }
}

/** Half the side of a lift's square, in pixels. */
export const cabinSize = (view, rim) => Math.min(Math.max(1.8 * rim * view.scale, 7), 70);

/** An open one has drawn its leaves back to its posts. */
function paintDoor(pen, view, [x0, y0, x1, y1], { open, fault }) {
  Object.assign(pen, { strokeStyle: fault ? ALARM : open ? GREEN : INK, lineWidth: 4 });
  const along = (share) => view.pixel(x0 + share * (x1 - x0), y0 + share * (y1 - y0));
  pen.beginPath();
  for (const [from, to] of open ? [[0, 0.2], [0.8, 1]] : [[0, 1]]) {
    pen.moveTo(...along(from));
    pen.lineTo(...along(to));
  }
  pen.stroke();
}

/** It is filled on the level where the lift is. */
function paintCabin(pen, x, y, half, isHere, { open, fault }) {
  const colour = fault ? ALARM : isHere && open ? GREEN : LIFT;
  Object.assign(pen, { strokeStyle: colour, lineWidth: 2, fillStyle: isHere || fault ? `${colour}40` : "#fff" });
  pen.fillRect(x - half, y - half, 2 * half, 2 * half);
  pen.strokeRect(x - half, y - half, 2 * half, 2 * half);
  pen.fillStyle = colour;
  for (const up of [1, -1]) fillShape(pen, ARROWHEAD, x, y - (up * half) / 2.4, half / 3.6, (up * Math.PI) / 2);
}

/** Fills the chooser, and hides it where there is nothing to choose. */
export function offerLevels(chooser, levels) {
  const chosen = levels.some(({ name }) => name === chooser.value) ? chooser.value : "";
  const options = levels.map(({ name }) => new Option(name, name)).reverse();
  chooser.replaceChildren(new Option("All levels", ""), ...options);
  Object.assign(chooser, { hidden: !levels.length, value: chosen });
}
