// What all drawing shares: the colours, a sharp canvas, and text that can be read on any ground.

export const ALARM = "#e01b24";
export const INK = "#1f2733";
export const FAINT_INK = "#5b6572";
export const FLOOR = "#f7f8fa";
export const GREEN = "#1f7a45";
export const AMBER = "#b45f06";

/** A cleared context that draws in CSS pixels, sharp on any screen. */
export function blank(canvas, width, height) {
  const [across, down] = [width, height].map((side) => Math.ceil(side * devicePixelRatio) || 1);
  if (canvas.width !== across || canvas.height !== down) {
    [canvas.width, canvas.height] = [across, down];
  }
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  return pen;
}

export function circle(pen, x, y, radius) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
}

export function ring(pen, x, y, radius, colour, width) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  circle(pen, x, y, radius);
  pen.stroke();
}

/** Fills a shape whose corners are given for a size of 1, pointing right, with y up. */
export function fillShape(pen, corners, x, y, size, angle = 0) {
  const [cos, sin] = [size * Math.cos(angle), size * Math.sin(angle)];
  pen.beginPath();
  for (const [ahead, left] of corners) pen.lineTo(x + ahead * cos - left * sin, y - ahead * sin - left * cos);
  pen.fill();
}

export const ARROWHEAD = [[1, 0], [-1, 1], [-1, -1]];
export const BOLT = [[0.25, 1], [-0.6, -0.15], [-0.05, -0.15], [-0.25, -1], [0.6, 0.15], [0.05, 0.15]];

/** With a pale rim, so that lanes and walls behind it do no harm. */
export function write(pen, text, x, y, colour) {
  Object.assign(pen, { strokeStyle: FLOOR, lineWidth: 3, lineJoin: "round", fillStyle: colour });
  pen.strokeText(text, x, y);
  pen.fillText(text, x, y);
}

export function shortened(name, most = 24) {
  return name.length > most ? `${[...name].slice(0, most - 1).join("")}\u2026` : name;
}
