"""What every kind of picture shows of a plan."""

from __future__ import annotations

import math

import numpy as np

from ..model.colours import robot_colour
from ..model.errors import InputError
from ..model.plan import Plan
from ..model.tracks import Floats, Tracks
from ..model.trajectory import Trajectory, Waypoint
from ..verify.verifier import verify

_NOT_PLANNED = "#8a919c"


class Scene:
    """Disks on a map. Without a plan, the robots stand at their starts.

    The disks are the robots, then the moving obstacles. `goals` has a row per robot.
    `lanes` are pairs of `vertices`, each edge once. `low` and `high` are the view's corners.
    """

    def __init__(self, plan: Plan) -> None:
        problem = plan.problem
        robots = list(plan.trajectories)
        self.facts = [str(plan.status)]
        self.notice = plan.message
        if plan.solved:
            self._judge(plan)
            goals = [robot.waypoints[-1][1:3] for robot in robots]
        elif problem:
            positions = problem.roadmap.positions
            robots = [
                Trajectory(robot.name, robot.radius, [Waypoint(0.0, *positions[start])])
                for robot, start in zip(problem.robots, problem.starts, strict=True)
            ]
            goals = positions[list(problem.goals)].tolist()
        else:
            raise InputError(f"nothing to draw: the status is {plan.status}, and there is no map")
        moving = problem.moving if problem else ()
        self.tracks = Tracks([*robots, *moving])
        self.goals: Floats = np.array(goals, dtype=float).reshape(-1, 2)
        self.colours = [_colour(i) for i in range(len(robots))] + [_NOT_PLANNED] * len(moving)
        self.duration = max((each.arrival for each in (*robots, *moving)), default=0.0)

        self.vertices = problem.roadmap.positions if problem else np.empty((0, 2))
        self.obstacles = [
            [np.array(ring, dtype=float).reshape(-1, 2) for ring in (each.outline, *each.holes)]
            for each in (problem.roadmap.obstacles if problem else ())
        ]
        arcs = problem.roadmap.arcs if problem else np.empty((0, 2), dtype=np.int32)
        sources, targets = arcs.astype(np.int64).T
        count = len(self.vertices)
        one_way = ~np.isin(targets * count + sources, sources * count + targets)
        once = one_way | (sources < targets)
        self.lanes, self.one_way = arcs[once], one_way[once]

        centres = np.concatenate([self.vertices, np.column_stack([self.tracks.x, self.tracks.y])])
        centres = centres if len(centres) else np.zeros((1, 2))
        rim = self.tracks.radii.max(initial=0.0) or 0.5
        outlines = [rings[0] for rings in self.obstacles]
        points = np.concatenate([centres - rim, centres + rim, *outlines])
        border = np.ptp(points, axis=0).max() / 50
        self.low, self.high = points.min(axis=0) - border, points.max(axis=0) + border

    def _judge(self, plan: Plan) -> None:
        """A wrong plan is drawn too, to help find what is wrong, but it says so."""
        verdict = verify(plan)
        if math.isnan(verdict.clearance):
            raise InputError(f"the plan can't be drawn: {verdict.faults[0]}")
        if not verdict.ok:
            self.facts, self.notice = ["fails verification"], verdict.faults[0]
        count = len(plan.trajectories)
        self.facts += [
            f"{count:,} robot{'s' * (count != 1)}",
            f"sum of costs {plan.sum_of_costs:,.2f} s",
            f"makespan {plan.makespan:,.2f} s",
        ]
        if plan.gap is not None:
            about = " on the makespan" * (plan.objective == "makespan")
            self.facts.append(f"gap {plan.gap:.2%}{about}")


def _colour(index: int) -> str:
    return "#" + bytes(round(255 * part) for part in robot_colour(index)).hex()
