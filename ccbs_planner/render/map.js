// The map with its robots, for the saved pages and for the operator's.
import { levelAt, paintGates } from "./building.js";
import { INK, blank, ring } from "./canvas.js";
import { paintClosures, paintFaintNames, paintFloor, paintSegments } from "./floor.js";
import { paintRobots } from "./robots.js";
import { Viewport } from "./viewport.js";

export class MapView {
  /** `onTap` gets a pixel, and how many pixels off it may be. */
  constructor(canvas, floor, { onChange, onTap, onPan }) {
    Object.assign(this, { canvas, floor, onChange, waits: [], goals: [], robots: [] });
    this.backdrop = document.createElement("canvas");
    const onResize = () => this.repaint();
    this.view = new Viewport(canvas, floor, { onChange: () => this.moved(), onResize, onTap, onPan });
  }

  setFloor(floor) {
    this.floor = floor;
    this.showLevel(this.level?.name);
  }

  /** Only the level of that name, or with any other, all of them. */
  showLevel(name) {
    this.level = this.floor.levels.find((level) => level.name === name);
    this.view.cover(this.floor, this.level);
    this.fit();
  }

  /** Whether a point of the floor is on a level that is shown. */
  isOnShownLevel(x, y) {
    return !this.level || levelAt(this.floor.levels, x, y) === this.level;
  }

  setWaits(waits) {
    this.waits = waits;
    this.repaint();
  }

  fit() {
    this.view.fit();
    this.repaint();
  }

  repaint() {
    this.painted = null;
    this.onChange();
  }

  /** The backdrop is stretched while the view moves, and painted afresh once it rests. */
  moved() {
    clearTimeout(this.resting);
    if (this.painted) this.resting = setTimeout(() => this.repaint(), 100);
    this.onChange();
  }

  /** Of those that were last drawn. */
  robotAt(x, y, reach) {
    let [nearest, least] = [null, reach];
    for (const robot of this.robots) {
      const fromCentre = Math.hypot(this.view.pixelX(robot.x) - x, this.view.pixelY(robot.y) - y);
      const fromRim = fromCentre - robot.radius * this.view.scale;
      if (fromRim < least) [nearest, least] = [robot, fromRim];
    }
    return nearest;
  }

  /** `closed` and `marked` are segments, and `selected` is a robot's name. See robots.js. */
  draw({ robots, closed = [], marked = [], gates = [], selected = null }) {
    const { view } = this;
    this.robots = robots.filter(({ x, y }) => this.isOnShownLevel(x, y));
    if (!this.painted) this.paintBackdrop();
    const pen = blank(this.canvas, view.width, view.height);
    pen.save();
    if (this.level) {
      const [left, bottom, right, top] = this.level.box;
      pen.beginPath();
      pen.rect(...view.pixel(left, top), (right - left) * view.scale, (top - bottom) * view.scale);
      pen.clip();
    }
    const ratio = view.scale / this.painted.scale;
    pen.drawImage(
      this.backdrop,
      view.left - this.painted.left * ratio,
      view.bottom - this.painted.bottom * ratio,
      (this.backdrop.width / devicePixelRatio) * ratio,
      (this.backdrop.height / devicePixelRatio) * ratio,
    );
    paintGates(pen, view, this.floor, gates);
    paintSegments(pen, view, marked, `${INK}38`, 22);
    paintClosures(pen, view, closed);
    paintFaintNames(pen, view, this.faintNames, paintRobots(pen, view, robots, selected));
    pen.restore();
  }

  paintBackdrop() {
    const { view, goals } = this;
    const pen = blank(this.backdrop, view.width, view.height);
    this.faintNames = paintFloor(pen, view, this.floor, this.waits);
    for (const { goal, radius, colour } of goals) {
      ring(pen, ...view.pixel(...goal), Math.max(radius * view.scale, 1), colour, goals.length > 50 ? 0.6 : 1.5);
    }
    this.painted = { left: view.left, bottom: view.bottom, scale: view.scale };
  }
}
