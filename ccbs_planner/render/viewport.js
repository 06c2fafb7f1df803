// Which part of the map is in view. It follows the mouse, the wheel and one or two fingers.
import { levelAt } from "./building.js";

const LONGEST_TAP = 6; // pixels that a pointer may move

export class Viewport {
  /** `onTap` gets the pixel, and how far off a tap may be. */
  constructor(canvas, floor, { onChange, onResize, onTap, onPan }) {
    Object.assign(this, { canvas, onChange, onPan, pointers: new Map(), dragged: 0 });
    this.cover(floor);
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.dragged = this.pointers.size ? Infinity : 0;
      this.reach = event.pointerType === "mouse" ? 8 : 20;
      this.pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
    };
    canvas.onpointermove = (event) => this.pointers.has(event.pointerId) && this.drag(event);
    canvas.onlostpointercapture = (event) => this.pointers.delete(event.pointerId);
    canvas.onclick = (event) => this.dragged < LONGEST_TAP && onTap(event.offsetX, event.offsetY, this.reach);
    canvas.onwheel = (event) => {
      event.preventDefault();
      this.zoom(Math.exp(-event.deltaY / (event.deltaMode ? 15 : 500)), event.offsetX, event.offsetY);
    };
    new ResizeObserver(() => {
      this.resize();
      onResize();
    }).observe(canvas);
    this.fit();
  }

  /** What `fit` shows: one of the floor's levels, or all of it. */
  cover({ size, levels }, level) {
    const [left, bottom, right, top] = level?.box ?? [0, 0, ...size];
    Object.assign(this, { levels, corner: [left, bottom], size: [right - left, top - bottom] });
  }

  pixelX(x) { return this.left + x * this.scale; }
  pixelY(y) { return this.bottom - y * this.scale; }
  pixel(x, y) { return [this.pixelX(x), this.pixelY(y)]; }

  /** Whether the box between two pixels is at least partly in view. */
  shows(x0, y0, x1 = x0, y1 = y0) {
    return Math.max(x0, x1) >= 0 && Math.min(x0, x1) <= this.width &&
      Math.max(y0, y1) >= 0 && Math.min(y0, y1) <= this.height;
  }

  /** Adds lines through `points`, which has x and y of each in turn, to the pen's path. */
  trace(pen, points) {
    for (let i = 0, before; i < points.length; i += 2) {
      const level = this.levels.length && levelAt(this.levels, points[i], points[i + 1]);
      const isRide = i > 0 && level !== before;
      pen[isRide ? "moveTo" : "lineTo"](this.pixelX(points[i]), this.pixelY(points[i + 1]));
      before = level;
    }
  }

  fit() {
    this.measure();
    const [width, height] = this.size.map((side) => side * this.fitted);
    const [left, bottom] = this.corner.map((side) => side * this.fitted);
    this.look((this.width - width) / 2 - left, (this.height + height) / 2 + bottom, this.fitted);
    this.isFitted = true;
  }

  pan(right, down) {
    this.look(this.left + right, this.bottom + down, this.scale);
    this.onPan?.();
  }

  zoom(factor, x = this.width / 2, y = this.height / 2) {
    const scale = Math.min(Math.max(this.scale * factor, this.fitted / 4), this.fitted * 1000);
    const ratio = scale / this.scale;
    this.look(x + (this.left - x) * ratio, y + (this.bottom - y) * ratio, scale);
  }

  centreOn(x, y, scale = this.scale) {
    this.look(this.width / 2 - x * scale, this.height / 2 + y * scale, scale);
  }

  look(left, bottom, scale) {
    Object.assign(this, { left, bottom, scale, isFitted: false });
    this.onChange();
  }

  measure() {
    [this.width, this.height] = [this.canvas.clientWidth || 1, this.canvas.clientHeight || 1];
    this.fitted = Math.min(this.width / this.size[0], this.height / this.size[1]);
  }

  /** A view that somebody has chosen keeps its middle and its scale. */
  resize() {
    const { width, height } = this;
    this.measure();
    if (this.isFitted) this.fit();
    else this.look(this.left + (this.width - width) / 2, this.bottom + (this.height - height) / 2, this.scale);
  }

  drag({ pointerId, offsetX: x, offsetY: y }) {
    const [lastX, lastY] = this.pointers.get(pointerId);
    const other = [...this.pointers].find(([id]) => id !== pointerId)?.[1];
    this.dragged += Math.hypot(x - lastX, y - lastY);
    if (this.dragged < LONGEST_TAP) {
      this.dragged = 0; // A finger that trembles is still a tap.
      return;
    }
    this.pointers.set(pointerId, [x, y]);
    this.pan((x - lastX) / this.pointers.size, (y - lastY) / this.pointers.size);
    if (!other) return;
    const gapTo = (across, down) => Math.max(Math.hypot(across - other[0], down - other[1]), 1);
    this.zoom(gapTo(x, y) / gapTo(lastX, lastY), (x + other[0]) / 2, (y + other[1]) / 2);
  }
}
