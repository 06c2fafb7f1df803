"""Messages to the library's values, and back."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point

from ccbs_planner import msg

from ..formats.fleet_file import check_topic_name
from ..model.errors import InputError, located
from ..model.options import Options
from ..model.plan import Plan, Status
from ..model.problem import Closures, Place, Problem, Robot
from ..model.roadmap import Obstacle, Roadmap
from ..model.trajectory import Trajectory, Waypoint

_STATUS_CODES = {status: getattr(msg.FleetPlan, status.name) for status in Status}
_STATUSES = {code: status for status, code in _STATUS_CODES.items()}
_NANO = 10**9


def seconds(time: Any) -> float:
    """The value of a Time or Duration message."""
    return float(time.sec + time.nanosec / _NANO)


def duration(value: float) -> Duration:
    sec, nanosec = divmod(round(value * _NANO), _NANO)
    return Duration(sec=sec, nanosec=nanosec)


def points(positions: Iterable[Sequence[float]]) -> list[Point]:
    return [Point(x=float(x), y=float(y)) for x, y in positions]


def roadmap_from_message(message: msg.Roadmap) -> Roadmap:
    edges = np.array(
        [(e.start, e.end, e.one_way, e.speed_limit, e.clearance) for e in message.edges], float
    ).reshape(-1, 5)
    arcs = np.concatenate([edges, edges[edges[:, 2] == 0][:, [1, 0, 2, 3, 4]]])
    speed_limits, clearances = np.where(arcs[:, 3:] == 0, math.inf, arcs[:, 3:]).T
    return Roadmap.from_arrays(
        [vertex.name or str(index) for index, vertex in enumerate(message.vertices)],
        [(vertex.position.x, vertex.position.y) for vertex in message.vertices],
        arcs[:, :2].astype(np.int64),
        speed_limits,
        clearances,
        obstacles=tuple(
            Obstacle(_corners(obstacle.outline), tuple(map(_corners, obstacle.holes)))
            for obstacle in message.obstacles
        ),
        frame=message.header.frame_id,
    )


def roadmap_to_message(roadmap: Roadmap) -> msg.Roadmap:
    message = msg.Roadmap()
    message.header.frame_id = roadmap.frame
    message.vertices = [
        msg.Vertex(name=name, position=position)
        for name, position in zip(roadmap.names, points(roadmap.positions.tolist()))
    ]
    rows, one_way = edge_rows(roadmap)
    # Zero means "no limit" in a message, so an edge that nothing fits gets the least above it.
    limits = np.maximum([roadmap.speed_limits[rows], roadmap.clearances[rows]], math.ulp(0))
    limits[np.isinf(limits)] = 0
    message.edges = [
        msg.Edge(start=start, end=end, one_way=directed, speed_limit=speed, clearance=clearance)
        for (start, end), directed, speed, clearance in zip(
            roadmap.arcs[rows].tolist(), one_way.tolist(), *limits.tolist()
        )
    ]
    message.obstacles = [
        msg.Obstacle(
            outline=msg.Ring(points=points(obstacle.outline)),
            holes=[msg.Ring(points=points(hole)) for hole in obstacle.holes],
        )
        for obstacle in roadmap.obstacles
    ]
    return message


def edge_rows(roadmap: Roadmap) -> tuple[np.ndarray, np.ndarray]:
    """A row of `arcs` for each edge, and whether it is one-way. Opposite twin arcs are one edge."""
    tails, heads = roadmap.arcs.T
    keys = np.array(
        [roadmap.clearances, roadmap.speed_limits, *np.sort(roadmap.arcs, axis=1).T], dtype=float
    )
    order = np.lexsort(keys)
    differs = np.ones(len(order), dtype=bool)
    differs[1:] = (keys[:, order[1:]] != keys[:, order[:-1]]).any(axis=0)
    edge = np.cumsum(differs) - 1
    forth, back = (np.bincount(edge, way[order]) > 0 for way in (tails <= heads, tails >= heads))
    return order[differs], forth != back


def trajectory_from_message(message: msg.Trajectory) -> Trajectory:
    waypoints = tuple(
        Waypoint(seconds(w.time_from_start), w.position.x, w.position.y, w.vertex)
        for w in message.waypoints
    )
    return Trajectory(message.robot, message.radius, waypoints, message.speed or 1.0)


def trajectory_to_message(trajectory: Trajectory) -> msg.Trajectory:
    return msg.Trajectory(
        robot=trajectory.name,
        radius=float(trajectory.radius),
        speed=float(trajectory.speed),
        waypoints=[
            msg.Waypoint(
                time_from_start=duration(t), position=Point(x=float(x), y=float(y)), vertex=vertex
            )
            for t, x, y, vertex in trajectory.waypoints
        ],
    )


def robot_from_message(message: msg.RobotGoal, radius: float, speed: float) -> Robot:
    """`radius` and `speed` stand in for those that the message leaves at zero."""
    check_topic_name(message.name)
    return Robot(
        message.name,
        _place(message.start),
        None if message.parked else _place(message.goal),
        message.radius or radius,
        message.speed or speed,
        message.start_time,
        _closures(message.closed),
    )


def robot_to_message(robot: Robot) -> msg.RobotGoal:
    return msg.RobotGoal(
        name=robot.name,
        start=_vertex(robot.start),
        goal=_vertex(robot.start if robot.goal is None else robot.goal),
        radius=robot.radius,
        speed=robot.speed,
        parked=robot.goal is None,
        start_time=robot.start_time,
        closed=_closures_message(robot.closed),
    )


def request_to_message(problem: Problem) -> msg.GoalRequest:
    """The problem's robots, moving robots and closures. The caller adds options and times."""
    return msg.GoalRequest(
        robots=[robot_to_message(robot) for robot in problem.robots],
        moving=[trajectory_to_message(trajectory) for trajectory in problem.moving],
        closed=_closures_message(problem.closed),
    )


def problem_from_message(
    request: msg.GoalRequest, roadmap: Roadmap, radius: float, speed: float, join_distance: float
) -> Problem:
    if not request.robots:
        raise InputError("the request has no robots")
    if request.moving and not seconds(request.time_zero):
        raise InputError(
            "a request with moving robots needs time_zero, which their times count from"
        )
    for trajectory in request.moving:
        check_topic_name(trajectory.robot)
    return Problem(
        roadmap,
        [robot_from_message(robot, radius, speed) for robot in request.robots],
        moving=[trajectory_from_message(trajectory) for trajectory in request.moving],
        closed=_closures(request.closed),
        join_distance=join_distance,
    )


def options_from_message(request: msg.GoalRequest, defaults: Options) -> Options:
    stated = {field.name: getattr(request, field.name, None) for field in fields(Options)}
    with located("the request"):
        return replace(defaults, **{name: value for name, value in stated.items() if value})


def plan_to_message(plan: Plan) -> msg.FleetPlan:
    """The caller fills in the header and the request's id."""
    moving = plan.problem.moving if plan.problem and plan.solved else ()
    return msg.FleetPlan(
        status=_STATUS_CODES[plan.status],
        message=plan.message,
        sum_of_costs=math.nan if plan.sum_of_costs is None else float(plan.sum_of_costs),
        makespan=math.nan if plan.makespan is None else float(plan.makespan),
        lower_bound=float(plan.lower_bound),
        solve_time=float(plan.solve_time),
        trajectories=[trajectory_to_message(trajectory) for trajectory in plan.trajectories],
        moving=[trajectory_to_message(trajectory) for trajectory in moving],
        objective=plan.objective,
        margin=float(plan.margin),
        nodes_expanded=plan.nodes_expanded,
        sipp_calls=plan.sipp_calls,
    )


def refusal(cause: str, status: int = msg.FleetPlan.INVALID) -> msg.FleetPlan:
    """The answer to a request for which there is no search to report on."""
    return msg.FleetPlan(status=status, message=cause, sum_of_costs=math.nan, makespan=math.nan)


def plan_from_message(message: msg.FleetPlan) -> Plan:
    """Raises InputError, with the planner's own words, if the request was invalid."""
    if message.status not in _STATUSES:
        raise InputError(message.message or f"the plan has the status {message.status}")
    plan = Plan(
        status=_STATUSES[message.status],
        message=message.message,
        trajectories=tuple(map(trajectory_from_message, message.trajectories)),
        objective=message.objective or Options.objective,
        margin=message.margin,
        lower_bound=message.lower_bound,
        solve_time=message.solve_time,
        nodes_expanded=message.nodes_expanded,
        sipp_calls=message.sipp_calls,
    )
    # Times are rounded to nanoseconds, which must not open a gap in an optimal plan.
    return replace(plan, lower_bound=plan.cost or 0.0) if plan.status is Status.OPTIMAL else plan


def _corners(ring: msg.Ring) -> tuple[tuple[float, float], ...]:
    return tuple((point.x, point.y) for point in ring.points)


def _place(vertex: msg.Vertex) -> Place:
    return vertex.name or (vertex.position.x, vertex.position.y)


def _vertex(place: Place) -> msg.Vertex:
    if isinstance(place, str):
        return msg.Vertex(name=place)
    return msg.Vertex(position=points([place])[0])


def _closures(message: msg.Closures) -> Closures:
    return Closures(message.vertices, [(edge.start, edge.end) for edge in message.edges])


def _closures_message(closures: Closures) -> msg.Closures:
    edges = [msg.ClosedEdge(start=start, end=end) for start, end in closures.edges]
    return msg.Closures(vertices=list(closures.vertices), edges=edges)
