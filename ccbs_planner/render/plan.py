"""The picture of a plan."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

from ..model.errors import InputError
from ..model.plan import Plan
from ..model.trajectory import Trajectory, Waypoint
from ..verify.verifier import verify
from .output import check_picture, write_scene
from .scene import Closed, DrawnRobot, Floats, Scene, colour_of, segments

_NOT_PLANNED = "#8a919c"


def write_picture(
    plan: Plan, path: str | Path, *, size: int = 900, speed: float | None = None
) -> None:
    """Draws `plan`, on its problem's roadmap if it has one. The suffix of `path` picks the kind.

    size: the longer side of the map in a PNG or GIF, in pixels.
    speed: plan seconds per second of playback. By default a long plan takes 15 s.
    """
    check_picture(path, size)
    write_scene(plan_scene(plan), path, size, speed)


def plan_scene(plan: Plan) -> Scene:
    """Without a plan, the robots stand at their starts."""
    problem = plan.problem
    robots, facts, notice = list(plan.trajectories), [str(plan.status)], plan.message
    if plan.solved:
        facts, notice = _caption(plan)
        goals = [robot.waypoints[-1][1:3] for robot in robots]
    elif problem:
        places = problem.roadmap.positions.tolist()
        starts = [places[start] for start in problem.starts]
        robots = [
            Trajectory(robot.name, robot.radius, [Waypoint(0.0, x, y, yaw=robot.heading)])
            for robot, (x, y) in zip(problem.robots, starts, strict=True)
        ]
        goals = [places[goal] for goal in problem.goals]
    else:
        raise InputError(f"nothing to draw: the status is {plan.status}, and there is no map")
    moving = problem.moving if problem else ()
    disks = [
        DrawnRobot(robot.name, robot.radius, colour_of(number), _motion(robot), goal)
        for number, (robot, goal) in enumerate(zip(robots, goals, strict=True))
    ]
    disks += [DrawnRobot(each.name, each.radius, _NOT_PLANNED, _motion(each)) for each in moving]
    duration = max((each.arrival for each in (*robots, *moving)), default=0.0)
    scene = Scene(problem.roadmap if problem else None, disks, duration, facts, notice)
    if problem and (closed := problem.closed):
        scene.closures = [Closed(0.0, segments(problem.roadmap, closed.vertices, closed.edges))]
    return scene


def _motion(trajectory: Trajectory) -> Floats:
    return np.array([(w.t, w.x, w.y, w.yaw) for w in trajectory.waypoints], dtype=float)


def _caption(plan: Plan) -> tuple[list[str], str]:
    """A wrong plan is drawn too, to help find what is wrong, but it says so."""
    verdict = verify(plan)
    if math.isnan(verdict.clearance):
        raise InputError(f"the plan can't be drawn: {verdict.faults[0]}")
    count = len(plan.trajectories)
    facts = [
        str(plan.status) if verdict.ok else "fails verification",
        f"{count:,} robot{'s' * (count != 1)}",
        f"sum of costs {plan.sum_of_costs:,.2f} s",
        f"makespan {plan.makespan:,.2f} s",
    ]
    if plan.gap is not None:
        facts.append(f"gap {plan.gap:.2%}{' on the makespan' * (plan.objective == 'makespan')}")
    return facts, plan.message if verdict.ok else verdict.faults[0]
