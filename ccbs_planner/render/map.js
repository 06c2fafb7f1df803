// The map with its robots: drawing, pan and zoom.
/* exported ALARM, MapView, blank, locate */

const MOST_LANES = 40000; // With more in view they are a blur, and slow to draw.
const FEW_NAMES = 500; // With more in view, only some are written, far apart.
const NAME_CELL = 4; // pixels

const ALARM = "#e01b24";

/** The index of the last item that has begun by a time. The first always has. */
function lastBegun(items, time, beginOf = (item) => item[0]) {
  let next = 1;
  for (let end = items.length; next < end; ) {
    const middle = (next + end) >> 1;
    if (beginOf(items[middle]) <= time) next = middle + 1;
    else end = middle;
  }
  return next - 1;
}

/** Where a robot is at a time, what it does there, and the index of its next waypoint. */
function locate({ times, points, yaws, spans }, time) {
  const from = lastBegun(times, time, Number);
  const to = Math.min(from + 1, times.length - 1);
  const passed = Math.max(time - times[from], 0);
  const share = times[to] > times[from] ? passed / (times[to] - times[from]) : 0;
  const between = (a, b) => a * (1 - share) + b * share;
  const [x, y] = [0, 1].map((axis) => between(points[2 * from + axis], points[2 * to + axis]));
  const [, state, note] = spans[lastBegun(spans, time)] ?? [];
  return { x, y, yaw: yaws && between(yaws[from], yaws[to]), state, note, next: from + 1 };
}

/** A cleared context that draws in CSS pixels, sharp on any screen. */
function blank(canvas, width, height) {
  const [across, down] = [width, height].map((side) => Math.ceil(side * devicePixelRatio) || 1);
  if (canvas.width !== across || canvas.height !== down) {
    [canvas.width, canvas.height] = [across, down];
  }
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  return pen;
}

class MapView {
  constructor(canvas, scene, { onChange, onPick }) {
    Object.assign(this, { canvas, scene, onChange });
    this.backdrop = document.createElement("canvas");
    let dragged = 0;
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.grip = event;
      dragged = 0;
    };
    canvas.onpointermove = (event) => {
      if (!this.grip || !event.isPrimary) return;
      const [dx, dy] = [event.clientX - this.grip.clientX, event.clientY - this.grip.clientY];
      this.grip = event;
      dragged += Math.hypot(dx, dy);
      this.look(this.left + dx, this.bottom + dy, this.scale);
    };
    canvas.onlostpointercapture = () => (this.grip = null);
    canvas.onclick = (event) => dragged < 4 && onPick(this.robotAt(event.offsetX, event.offsetY));
    canvas.onwheel = (event) => {
      event.preventDefault();
      this.zoom(Math.exp(-event.deltaY / (event.deltaMode ? 15 : 500)), event.offsetX, event.offsetY);
    };
    new ResizeObserver(() => this.fit()).observe(canvas);
    this.fit();
  }

  pixelX(x) { return this.left + x * this.scale; }
  pixelY(y) { return this.bottom - y * this.scale; }

  fit() {
    const [width, height] = this.scene.size;
    [this.width, this.height] = [this.canvas.clientWidth || 1, this.canvas.clientHeight || 1];
    const scale = (this.fitted = Math.min(this.width / width, this.height / height));
    this.painted = null;
    this.look((this.width - width * scale) / 2, (this.height + height * scale) / 2, scale);
  }

  zoom(factor, x = this.width / 2, y = this.height / 2) {
    const scale = Math.min(Math.max(this.scale * factor, this.fitted / 4), this.fitted * 1000);
    const ratio = scale / this.scale;
    this.look(x + (this.left - x) * ratio, y + (this.bottom - y) * ratio, scale);
  }

  /** The backdrop is stretched while the view moves, and painted afresh once it rests. */
  look(left, bottom, scale) {
    Object.assign(this, { left, bottom, scale });
    clearTimeout(this.repaint);
    if (this.painted) {
      this.repaint = setTimeout(() => {
        this.painted = null;
        this.onChange();
      }, 100);
    }
    this.onChange();
  }

  robotAt(x, y) {
    let [nearest, least] = [null, 6];
    for (const robot of this.scene.robots) {
      const at = locate(robot, this.time);
      if (at.state === "away") continue;
      const fromCentre = Math.hypot(this.pixelX(at.x) - x, this.pixelY(at.y) - y);
      const fromRim = fromCentre - robot.radius * this.scale;
      if (fromRim < least) [nearest, least] = [robot, fromRim];
    }
    return nearest;
  }

  inView(x0, y0, x1, y1) {
    return Math.max(x0, x1) >= 0 && Math.min(x0, x1) <= this.width &&
      Math.max(y0, y1) >= 0 && Math.min(y0, y1) <= this.height;
  }

  trace(pen, points, from = 0, end = points.length / 2) {
    for (let i = 2 * from; i < 2 * end; i += 2) {
      pen.lineTo(this.pixelX(points[i]), this.pixelY(points[i + 1]));
    }
  }

  circle(pen, x, y, radius) {
    pen.beginPath();
    pen.arc(this.pixelX(x), this.pixelY(y), Math.max(radius * this.scale, 1), 0, 2 * Math.PI);
  }

  /** `ends` has x0, y0, x1 and y1 of each. One with no length is a dot. */
  segments(pen, ends, colour, width) {
    Object.assign(pen, { strokeStyle: colour, lineCap: "round" });
    for (let i = 0; i < ends.length; i += 4) {
      const isDot = ends[i] === ends[i + 2] && ends[i + 1] === ends[i + 3];
      pen.lineWidth = Math.max(width, 10 * isDot);
      pen.beginPath();
      this.trace(pen, ends.slice(i, i + 4));
      pen.lineTo(this.pixelX(ends[i + 2]) + 0.01, this.pixelY(ends[i + 3]));
      pen.stroke();
    }
    pen.lineCap = "butt";
  }

  showWaits(shown) {
    Object.assign(this, { withWaits: shown, painted: null });
    this.onChange();
  }

  paintWaits(pen) {
    const reach = Math.max(1.6 * this.scene.rim * this.scale, 5);
    for (const [[x, y], colour] of this.scene.waits) {
      const centre = [this.pixelX(x), this.pixelY(y)];
      pen.fillStyle = pen.createRadialGradient(...centre, reach / 4, ...centre, reach);
      pen.fillStyle.addColorStop(0, colour);
      pen.fillStyle.addColorStop(1, `${colour.slice(0, 7)}00`);
      pen.fillRect(centre[0] - reach, centre[1] - reach, 2 * reach, 2 * reach);
    }
  }

  paintStations(pen) {
    const half = Math.max(this.scene.rim * this.scale, 3);
    Object.assign(pen, { strokeStyle: "#9aa3b0", lineWidth: 1, fillStyle: "#5b6572" });
    Object.assign(pen, { textAlign: "center", textBaseline: "top", font: "10px sans-serif" });
    for (const [name, x, y] of this.scene.stations) {
      pen.strokeRect(this.pixelX(x) - half, this.pixelY(y) - half, 2 * half, 2 * half);
      const isNamed = half >= 6 || this.scene.names.length;
      if (isNamed) pen.fillText(name, this.pixelX(x), this.pixelY(y) + half + 2);
    }
  }

  /** Each name goes above its vertex, else below it, unless it would cover another. */
  paintNames(pen) {
    const { names, vertices } = this.scene;
    const taken = new Set();
    const cell = (x, y) => `${Math.floor(x / NAME_CELL)},${Math.floor(y / NAME_CELL)}`;
    const at = (i) => [this.pixelX(vertices[2 * i]), this.pixelY(vertices[2 * i + 1])];
    const shown = [...names.keys()].filter((i) => this.inView(...at(i), ...at(i)));
    const gap = shown.length > FEW_NAMES ? 20 : 0;
    Object.assign(pen, { textAlign: "left", textBaseline: "top", font: "11px sans-serif" });
    pen.fillStyle = "#1f2733";
    for (const i of shown) {
      const [x, y] = at(i);
      for (const top of gap ? [y - 14] : [y - 14, y + 3]) {
        if (taken.has(cell(x + 4, top))) continue;
        const cells = [];
        const right = x + 4 + pen.measureText(names[i]).width;
        for (let across = x + 4 - gap; across < right + gap + NAME_CELL; across += NAME_CELL) {
          for (let down = top - gap; down < top + 12 + gap; down += NAME_CELL) {
            cells.push(cell(across, down));
          }
        }
        if (cells.some((each) => taken.has(each))) continue;
        cells.forEach((each) => taken.add(each));
        pen.fillText(names[i], x + 4, top);
        if (gap) pen.fillRect(x - 1.5, y - 1.5, 3, 3);
        break;
      }
    }
  }

  paintBackdrop() {
    const pen = blank(this.backdrop, this.width, this.height);
    pen.fillStyle = "#c3c9d2";
    for (const rings of this.scene.obstacles) {
      pen.beginPath();
      for (const ring of rings) {
        pen.moveTo(this.pixelX(ring[0]), this.pixelY(ring[1]));
        this.trace(pen, ring, 1);
      }
      pen.fill("evenodd");
    }
    this.segments(pen, this.scene.zones, "#e3d9f5", 2 * this.scene.rim * this.scale);
    this.paintRoadmap(pen);
    if (this.withWaits) this.paintWaits(pen);
    this.paintStations(pen);
    this.paintNames(pen);
    pen.lineWidth = this.scene.robots.length > 50 ? 0.6 : 1.5;
    for (const { goal, radius, colour } of this.scene.robots) {
      if (!goal) continue;
      pen.strokeStyle = colour;
      this.circle(pen, ...goal, radius);
      pen.stroke();
    }
    this.painted = { left: this.left, bottom: this.bottom, scale: this.scale };
  }

  paintRoadmap(pen) {
    const { vertices, lanes, oneWay } = this.scene;
    const at = vertices.map((value, i) => (i % 2 ? this.pixelY(value) : this.pixelX(value)));
    const ends = (lane) => {
      const [from, to] = [2 * lanes[2 * lane], 2 * lanes[2 * lane + 1]];
      return [at[from], at[from + 1], at[to], at[to + 1]];
    };
    const shown = [];
    for (let lane = 0; 2 * lane < lanes.length && shown.length <= MOST_LANES; lane++) {
      if (this.inView(...ends(lane))) shown.push(ends(lane));
    }
    const sparse = shown.length < 2000;
    if (shown.length <= MOST_LANES) {
      pen.strokeStyle = sparse ? "#ccd2db" : "#e4e8ed";
      pen.lineWidth = 1;
      for (const [x0, y0, x1, y1] of shown) {
        pen.beginPath(); // One path for all would be far slower to rasterise.
        pen.moveTo(x0, y0);
        pen.lineTo(x1, y1);
        pen.stroke();
      }
    }
    pen.fillStyle = sparse ? "#9aa3b0" : "#ccd2db";
    const dot = sparse ? 3 : 1;
    for (let i = 0; i < at.length; i += 2) pen.fillRect(at[i] - dot / 2, at[i + 1] - dot / 2, dot, dot);
    for (const [x0, y0, x1, y1] of shown.length <= MOST_LANES ? oneWay.map(ends) : []) {
      const length = Math.hypot(x1 - x0, y1 - y0);
      if (length < 16 || !this.inView(x0, y0, x1, y1)) continue;
      const [x, y] = [(x0 + x1) / 2, (y0 + y1) / 2];
      const [dx, dy] = [(4 * (x1 - x0)) / length, (4 * (y1 - y0)) / length];
      pen.beginPath();
      pen.moveTo(x + dx, y + dy);
      pen.lineTo(x - dx - dy, y - dy + dx);
      pen.lineTo(x - dx + dy, y - dy - dx);
      pen.fill();
    }
  }

  /** A white arrowhead in a disk. */
  nose(pen, across, down, radius, yaw) {
    const [cos, sin] = [radius * Math.cos(yaw), radius * Math.sin(yaw)];
    pen.fillStyle = "#fff";
    pen.beginPath();
    for (const [ahead, left] of [[0.92, 0], [-0.25, 0.36], [-0.25, -0.36]]) {
      pen.lineTo(across + ahead * cos - left * sin, down - ahead * sin - left * cos);
    }
    pen.fill();
  }

  draw(time, selected, withPaths) {
    this.time = time;
    if (!this.painted) this.paintBackdrop();
    const pen = blank(this.canvas, this.width, this.height);
    const ratio = this.scale / this.painted.scale;
    pen.drawImage(
      this.backdrop,
      this.left - this.painted.left * ratio,
      this.bottom - this.painted.bottom * ratio,
      (this.backdrop.width / devicePixelRatio) * ratio,
      (this.backdrop.height / devicePixelRatio) * ratio,
    );
    const { robots, closures, lookahead, inTrouble } = this.scene;
    this.segments(pen, closures[lastBegun(closures, time)]?.[1] ?? [], ALARM, 4);
    const disks = robots
      .map((robot) => [robot, locate(robot, time)])
      .filter(([, { state }]) => state !== "away");
    pen.lineJoin = "round";
    for (const [robot, { x, y, next }] of disks) {
      if (!withPaths && robot !== selected) continue;
      pen.strokeStyle = robot.colour + (robot === selected ? "" : "80");
      pen.lineWidth = robot === selected ? 3.5 : disks.length > 50 ? 1 : 2;
      pen.beginPath();
      this.trace(pen, [x, y]);
      const end = locate(robot, time + (lookahead ?? Infinity));
      this.trace(pen, robot.points, next, end.next);
      this.trace(pen, [end.x, end.y]);
      pen.stroke();
    }
    Object.assign(pen, { textAlign: "center", textBaseline: "middle", font: "bold 11px sans-serif" });
    for (const [robot, { x, y, yaw, state }] of disks) {
      const [across, down, radius] = [this.pixelX(x), this.pixelY(y), robot.radius * this.scale];
      if (!this.inView(across - radius, down - radius, across + radius, down + radius)) continue;
      pen.fillStyle = robot.colour;
      this.circle(pen, x, y, robot.radius);
      pen.fill();
      if (yaw !== null) this.nose(pen, across, down, radius, yaw);
      if (inTrouble.includes(state)) {
        Object.assign(pen, { strokeStyle: ALARM, lineWidth: 3 });
        this.circle(pen, x, y, robot.radius + 7 / this.scale);
        pen.stroke();
      }
      if (robot === selected) {
        Object.assign(pen, { strokeStyle: "#1f2733", lineWidth: 2 });
        this.circle(pen, x, y, robot.radius + 4 / this.scale);
        pen.stroke();
      }
      if (radius < 6) continue;
      const length = pen.measureText(robot.name).width;
      const inside = yaw === null && length < 2 * radius - 2;
      if (!inside && disks.length > 50 && radius < 16) continue;
      pen.fillStyle = inside ? "#fff" : "#1f2733";
      if (inside) pen.fillText(robot.name, across, down);
      else pen.fillText(robot.name, across + 0.9 * radius + length / 2, down - 0.7 * radius - 6);
    }
  }
}
