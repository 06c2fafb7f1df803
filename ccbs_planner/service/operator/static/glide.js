// Moves the robots smoothly from where they were drawn to where a new frame has them.

const turnBetween = (from, to) => Math.atan2(Math.sin(to - from), Math.cos(to - from));

export class Glide {
  constructor() {
    Object.assign(this, { robots: [], began: 0, length: 0 });
  }

  /** `length` is in milliseconds, as are all times here. */
  begin(robots, now, length) {
    const drawn = new Map(this.at(now).map((robot) => [robot.name, robot]));
    this.robots = robots
      .filter(({ point }) => point)
      .map((robot) => {
        const [x, y] = robot.point;
        const before = drawn.get(robot.name);
        const from = before && before.level === robot.level ? before : { x, y, yaw: robot.yaw };
        return { ...robot, x, y, behind: [from.x - x, from.y - y, turnBetween(robot.yaw, from.yaw)], endYaw: robot.yaw };
      });
    const anyMoves = this.robots.some(({ behind }) => behind.some((gap) => Math.abs(gap) > 1e-6));
    Object.assign(this, { began: now, length: anyMoves ? length : 0 });
  }

  isOver(now) {
    return now >= this.began + this.length;
  }

  at(now) {
    const left = this.isOver(now) ? 0 : Math.min(1 - (now - this.began) / this.length, 1);
    for (const robot of this.robots) {
      robot.x = robot.point[0] + left * robot.behind[0];
      robot.y = robot.point[1] + left * robot.behind[1];
      robot.yaw = robot.endYaw + left * robot.behind[2];
    }
    return this.robots;
  }
}
