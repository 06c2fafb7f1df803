// A time axis, then a row per robot with what it does. Only the rows in view are drawn.
import { ALARM, blank } from "./canvas.js";

const [ROW, NAMES, END] = [16, 110, 12]; // pixels

// In a shift. A robot that is idle or away has no bar.
export const LEGEND = [
  ["driving", "#5b8fd6", ["driving", "joining"]],
  ["making way", "#b9d3f3", ["making_way"]],
  ["at a stop", "#3f9d63", ["at_stop"]],
  ["waiting for others", "#f29d1c", ["waiting"]],
  ["charging", "#8e6fc7", ["charging"]],
  ["paused", "#9aa3b0", ["paused"]],
  ["stuck, silent or faulty", ALARM, ["stuck", "silent", "fault"]],
];

/** The bars of a robot's row: its states if they were recorded, or else its moves and waits. */
function bars(robot, duration) {
  if (!robot.spans.some(([, state]) => state && state !== "away")) {
    return stretches(robot).map(({ begin, end, moving }) =>
      moving ? { begin, end, colour: robot.colour, height: 10 } : { begin, end, colour: "#000", height: 2 });
  }
  const changes = robot.spans.filter(([, state], i) => state !== robot.spans[i - 1]?.[1]);
  return changes.flatMap(([begin, state], i) => {
    const colour = LEGEND.find(([, , states]) => states.includes(state))?.[1];
    return colour ? [{ begin, end: changes[i + 1]?.[0] ?? duration, colour, height: 10 }] : [];
  });
}

/** A robot's time up to its arrival, as alternating stretches of moving and waiting. */
export function stretches({ times, points, yaws }) {
  const found = [];
  for (let i = 1; i < times.length; i++) {
    if (times[i] === times[i - 1]) continue;
    const drives = points[2 * i] !== points[2 * i - 2] || points[2 * i + 1] !== points[2 * i - 1];
    const moving = drives || yaws?.[i] !== yaws?.[i - 1];
    if (found.at(-1)?.moving === moving) found.at(-1).end = times[i];
    else found.push({ begin: times[i - 1], end: times[i], moving });
  }
  if (found.at(-1)?.moving === false) found.pop();
  return found;
}

export class Timeline {
  constructor(box, scene, { onChange, onPick }) {
    Object.assign(this, { box, scene, canvas: box.querySelector("canvas") });
    this.rows = scene.robots.map((robot) => bars(robot, scene.duration));
    box.firstElementChild.style.height = `${ROW * (this.rows.length + 1)}px`;
    box.onscroll = onChange;
    this.canvas.onclick = ({ offsetX, offsetY }) => {
      const row = Math.floor((offsetY + box.scrollTop) / ROW) - 1;
      const robot = offsetY < ROW ? null : scene.robots[row];
      onPick(robot, offsetX < NAMES ? null : (offsetX - NAMES) / this.perSecond);
    };
  }

  reveal(robot) {
    this.box.scrollTop = ROW * this.scene.robots.indexOf(robot) - this.box.clientHeight / 2;
  }

  draw(time, selected) {
    const { clientWidth: width, clientHeight: height, scrollTop } = this.box;
    this.canvas.style.height = `${height}px`;
    const pen = blank(this.canvas, width, height);
    Object.assign(pen, { font: "12px sans-serif", textBaseline: "middle" });
    this.perSecond = (width - NAMES - END) / (this.scene.duration || 1);
    const end = Math.min(this.rows.length, (scrollTop + height) / ROW);
    for (let row = Math.floor(scrollTop / ROW); row < end; row++) {
      const [robot, top] = [this.scene.robots[row], (row + 1) * ROW - scrollTop];
      if (robot === selected) {
        pen.fillStyle = "#e4e8ed";
        pen.fillRect(0, top, width, ROW);
      }
      pen.fillStyle = "#1f2733";
      pen.fillText(robot.name, 12, top + ROW / 2, NAMES - 18);
      for (const { begin, end, colour, height } of this.rows[row]) {
        // In a long shift, a short bar must not look longer than it is.
        const length = Math.max((end - begin) * this.perSecond, this.scene.lookahead ? 0 : 1);
        pen.fillStyle = colour;
        pen.fillRect(NAMES + begin * this.perSecond, top + (ROW - height) / 2, length, height);
      }
    }
    this.drawAxis(pen, width);
    pen.fillStyle = "#1f2733";
    pen.fillRect(NAMES + time * this.perSecond, 0, 1, height);
  }

  drawAxis(pen, width) {
    pen.clearRect(0, 0, width, ROW);
    if (this.perSecond <= 0) return;
    const least = 80 / this.perSecond;
    const power = 10 ** Math.floor(Math.log10(least));
    const step = power * [1, 2, 5, 10].find((factor) => power * factor >= least);
    pen.fillStyle = "#5b6572";
    for (let tick = 0; tick * step <= this.scene.duration; tick++) {
      const x = NAMES + tick * step * this.perSecond;
      pen.fillRect(x, 2, 1, ROW - 4);
      if (x < width - 50) pen.fillText(`${+(tick * step).toPrecision(6)} s`, x + 4, ROW / 2);
    }
  }
}
