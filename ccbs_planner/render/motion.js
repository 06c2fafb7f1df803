// Where the robots of a saved page are at a time, and what they do there.

/** The index of the last item that has begun by a time. The first always has. */
export function lastBegun(items, time, beginOf = (item) => item[0]) {
  let next = 1;
  for (let end = items.length; next < end; ) {
    const middle = (next + end) >> 1;
    if (beginOf(items[middle]) <= time) next = middle + 1;
    else end = middle;
  }
  return next - 1;
}

/** `next` is the index of its next waypoint. */
export function locate({ times, points, yaws, spans }, time) {
  const from = lastBegun(times, time, Number);
  const to = Math.min(from + 1, times.length - 1);
  const passed = Math.max(time - times[from], 0);
  const share = times[to] > times[from] ? passed / (times[to] - times[from]) : 0;
  const between = (a, b) => a * (1 - share) + b * share;
  const [x, y] = [0, 1].map((axis) => between(points[2 * from + axis], points[2 * to + axis]));
  const [, state, note, waitingFor, loaded, battery] = spans[lastBegun(spans, time)] ?? [];
  const yaw = yaws && between(yaws[from], yaws[to]);
  return { x, y, yaw, state, note, waitingFor, loaded, battery, next: from + 1 };
}

/** The points from the waypoint `next` up to where the robot is at the time `until`. */
export function wayAhead(robot, next, until) {
  const end = locate(robot, until);
  return [...robot.points.slice(2 * next, 2 * end.next), end.x, end.y];
}
