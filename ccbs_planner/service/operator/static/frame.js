// A frame from the server, with its points on the floor's own axes and its robots ready to draw.
import { signOf } from "./drawing/robots.js";
import { USES } from "./words.js";

export function readFrame(data, floor) {
  const onFloor = (points) => points.map((value, i) => value - (floor?.origin[i % 2] ?? 0));
  const columns = data.robots;
  const robots = columns.name.map((name, i) => {
    const [pose, state, paused] = [columns.pose[i], columns.state[i], columns.paused[i]];
    const point = pose && onFloor(pose.slice(0, 2));
    return {
      name,
      state,
      paused,
      point,
      yaw: pose?.[2],
      level: columns.level?.[i],
      use: columns.use[i],
      reason: columns.reason[i],
      task: columns.task[i],
      waitingFor: columns.waiting_for[i],
      loaded: columns.loaded[i],
      battery: columns.battery[i],
      radius: columns.radius[i],
      colour: USES[columns.use[i]].colour,
      sign: signOf(state) ?? (paused ? "paused" : null),
      way: point && columns.way[i].length ? [...point, ...onFloor(columns.way[i])] : [],
    };
  });
  return {
    time: data.time,
    paused: data.paused,
    evacuating: data.evacuating,
    waits: data.waits ?? [],
    openTasks: data.open_tasks,
    robots,
    robotNamed: new Map(robots.map((robot) => [robot.name, robot])),
    gates: data.gates ?? [], // The logbook may have frames from before there were any.
    closures: data.closures.map(({ names, ends, terms = [{ until: null, clear: true }] }) => ({ names, terms, ends: onFloor(ends) })),
    alarms: data.alarms.map((alarm) => ({ ...alarm, point: alarm.place && onFloor(alarm.place) })),
  };
}
