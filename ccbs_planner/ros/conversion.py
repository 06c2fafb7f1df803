"""Messages to the library's values, and back."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterable, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
from builtin_interfaces.msg import Duration, Time
from geometry_msgs.msg import Point, Quaternion

from ccbs_planner import msg

from ..formats.topic_names import check_namespaces
from ..model.errors import InputError, located, shown
from ..model.graph import edge_rows
from ..model.options import Options
from ..model.plan import Plan, Status
from ..model.problem import Closures, Place, Problem, Robot
from ..model.roadmap import PLACE_KINDS, Obstacle, Roadmap, Zone
from ..model.stations import vertex_at
from ..model.trajectory import Trajectory, Waypoint
from ..model.turning import Turning
from ..model.vehicle import LIMITS, Vehicle
from .building_messages import laid_out, set_building, with_gates_of

_PAIRED = ("edges", "forwards", "backwards")  # fields of a Turning
_NAMED = ("stations", "groups")  # fields of a Roadmap
LAST_STAMP = 2**31 - 1  # seconds
_AT_THE_ORIGIN = 1e-3  # metres
_log = logging.getLogger(__name__)
OPTIONS = tuple(field.name for field in fields(Options))
_STATUS_CODES = {status: getattr(msg.FleetPlan, status.name) for status in Status}
_STATUSES = {code: status for status, code in _STATUS_CODES.items()}
_NANO = 10**9
# What a Plan and its message have alike.
_PLAN_FIGURES = ("margin", "tolerance", "lower_bound", "solve_time")
_PLAN_COUNTS = ("nodes_expanded", "sipp_calls")


def seconds(time: Any) -> float:
    """The value of a Time or Duration message."""
    return float(time.sec + time.nanosec / _NANO)


def duration(value: float) -> Duration:
    sec, nanosec = divmod(round(value * _NANO), _NANO)
    return Duration(sec=sec, nanosec=nanosec)


def stamp(value: float | None) -> Time:
    """Zero stands for a time that is not known, or that no stamp can say."""
    if value is None or not 0 <= value < LAST_STAMP:
        return Time()
    sec, nanosec = divmod(round(value * _NANO), _NANO)
    return Time(sec=sec, nanosec=nanosec)


def yaw_of(q: Quaternion) -> float:
    return math.atan2(2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z)


def quaternion(yaw: float) -> Quaternion:
    return Quaternion(z=math.sin(yaw / 2), w=math.cos(yaw / 2))


def set_pose(position: Any, orientation: Quaternion, pose: Sequence[float]) -> None:
    """Writes x, y and yaw into a message that is used again, which is faster than making one."""
    position.x, position.y, yaw = map(float, pose)
    orientation.z, orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)


def points(positions: Iterable[Sequence[float]]) -> list[Point]:
    return [Point(x=float(x), y=float(y)) for x, y in positions]


def roadmap_from_message(message: msg.Roadmap) -> Roadmap:
    edges = np.array(
        [(e.start, e.end, e.one_way, e.speed_limit, e.clearance) for e in message.edges], float
    ).reshape(-1, 5)
    arcs = np.concatenate([edges, edges[edges[:, 2] == 0][:, [1, 0, 2, 3, 4]]])
    speed_limits, clearances = np.where(arcs[:, 3:] == 0, math.inf, arcs[:, 3:]).T
    names = [vertex.name or str(index) for index, vertex in enumerate(message.vertices)]
    obstacles = tuple(
        Obstacle(_corners(obstacle.outline), tuple(map(_corners, obstacle.holes)))
        for obstacle in message.obstacles
    )
    building, positions, in_plane = laid_out(message, obstacles)
    roadmap = Roadmap.from_arrays(
        names,
        positions,
        arcs[:, :2].astype(np.int64),
        speed_limits,
        clearances,
        obstacles=in_plane,
        frame=message.header.frame_id,
        zones=[_zone_from_message(zone, names, message.edges) for zone in message.zones],
    )
    roadmap.building = building
    roadmap = with_gates_of(message, roadmap)
    for kind in PLACE_KINDS:
        if (index := max(getattr(message, kind), default=0)) >= len(names):
            raise InputError(f"{kind}: no vertex has the index {index}")
    places = {kind: [names[index] for index in getattr(message, kind)] for kind in PLACE_KINDS}
    with located("turning"):
        roadmap = roadmap.with_turning(_turning_from_message(message.turning, names))
    stations, groups = (_named(getattr(message, kind), kind, names) for kind in _NAMED)
    return roadmap.with_places(**places).with_names(stations, groups)


def _named(entries: Sequence[Any], kind: str, names: Sequence[str]) -> dict[str, list[str]]:
    if (index := max((at for each in entries for at in each.vertices), default=0)) >= len(names):
        raise InputError(f"{kind}: no vertex has the index {index}")
    return {each.name: [names[at] for at in each.vertices] for each in entries}


def roadmap_to_message(roadmap: Roadmap) -> msg.Roadmap:
    message = msg.Roadmap()
    message.header.frame_id = roadmap.frame
    own = roadmap.building.own
    message.vertices = [
        msg.Vertex(name=name, position=position)
        for name, position in zip(roadmap.names, points(own(roadmap.positions).tolist()))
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
            outline=msg.Ring(points=points(own(obstacle.outline))),
            holes=[msg.Ring(points=points(own(hole))) for hole in obstacle.holes],
        )
        for obstacle in roadmap.obstacles
    ]
    message.zones = _zones_to_messages(roadmap, rows)
    set_building(message, roadmap)
    for kind, names in roadmap.places.items():
        setattr(message, kind, [roadmap.index(name) for name in names])
    turning, index = roadmap.turning, roadmap.index
    message.stations, message.groups = (
        [
            msg.NamedVertices(name=name, vertices=list(map(index, vertices)))
            for name, vertices in getattr(roadmap, kind).items()
        ]
        for kind in _NAMED
    )
    message.turning = msg.Turning(
        vertices=list(map(index, turning.vertices)),
        heading_vertices=list(map(index, turning.headings)),
        headings=list(map(float, turning.headings.values())),
        **{key: [index(end) for pair in getattr(turning, key) for end in pair] for key in _PAIRED},
    )
    return message


def _turning_from_message(message: msg.Turning, names: Sequence[str]) -> Turning:
    def named(key: str) -> list[str]:
        if (index := max(getattr(message, key), default=0)) >= max(len(names), 1):
            raise InputError(f"{key}: no vertex has the index {index}")
        return [names[index] for index in getattr(message, key)]

    def paired(key: str) -> list[tuple[str, str]]:
        if len(ends := named(key)) % 2:
            raise InputError(f"{key} must have two indices for each edge")
        return list(zip(ends[::2], ends[1::2]))

    if len(message.heading_vertices) != len(message.headings):
        raise InputError("there must be as many headings as heading_vertices")
    edges, forwards, backwards = map(paired, _PAIRED)
    headings = dict(zip(named("heading_vertices"), message.headings))
    return Turning(named("vertices"), edges, forwards, backwards, headings)


def _zone_from_message(zone: msg.Zone, names: Sequence[str], edges: Sequence[msg.Edge]) -> Zone:
    try:
        pairs = [(names[edges[row].start], names[edges[row].end]) for row in zone.edges]
        return Zone(zone.name, [names[row] for row in zone.vertices], pairs)
    except IndexError:
        raise InputError(f"zone {shown(zone.name)}: an index is out of range") from None


def _zones_to_messages(roadmap: Roadmap, rows: np.ndarray) -> list[msg.Zone]:
    """`rows` has the arc of each edge of the message."""
    edge_of_arc = np.full(len(roadmap.arcs), -1)
    edge_of_arc[rows] = np.arange(len(rows))
    return [
        msg.Zone(
            name=zone.name,
            vertices=[roadmap.index(name) for name in zone.vertices],
            edges=[e for e in edge_of_arc[roadmap.arcs_between(zone.edges)].tolist() if e >= 0],
        )
        for zone in roadmap.zones
    ]


def trajectory_from_message(message: msg.Trajectory) -> Trajectory:
    name, radius, speed = message.robot, message.radius, message.speed or 1.0
    vehicle = None
    if message.drive:
        vehicle = Vehicle(name, radius, speed, message.drive, **stated(message, LIMITS))
    waypoints = tuple(
        Waypoint(
            *(seconds(w.time_from_start), w.position.x, w.position.y, w.vertex),
            *((w.yaw, w.speed, w.yaw_rate) if vehicle else ()),
        )
        for w in message.waypoints
    )
    return Trajectory(name, radius, waypoints, speed, vehicle)


def trajectory_to_message(trajectory: Trajectory) -> msg.Trajectory:
    message = msg.Trajectory(
        robot=trajectory.name,
        radius=float(trajectory.radius),
        speed=float(trajectory.speed),
        waypoints=[
            msg.Waypoint(
                time_from_start=duration(each.t),
                position=Point(x=float(each.x), y=float(each.y)),
                vertex=each.vertex,
                yaw=float(each.yaw or 0),
                speed=float(each.speed or 0),
                yaw_rate=float(each.yaw_rate or 0),
            )
            for each in trajectory.waypoints
        ],
    )
    if trajectory.vehicle:
        _set_limits(message, trajectory.vehicle)
    return message


def _set_limits(message: msg.Trajectory | msg.RobotGoal, body: Vehicle | Robot) -> None:
    message.drive = body.drive or ""
    for key in LIMITS:
        setattr(message, key, float(getattr(body, key) or 0))


def heading_from_message(message: Any, field: str = "heading") -> float | None:
    """Zero counts only with its flag, since that is what a field holds if it is left out."""
    value = getattr(message, field)
    return value if value or getattr(message, f"has_{field}") else None


def set_heading(message: Any, value: float | None, field: str = "heading") -> None:
    setattr(message, field, float(value or 0))
    setattr(message, f"has_{field}", value is not None)


def robot_from_message(message: msg.RobotGoal, radius: float, speed: float) -> Robot:
    """`radius` and `speed` stand in for those that the message leaves at zero."""
    return Robot(
        message.name,
        place_from_message(message.start),
        None if message.parked else place_from_message(message.goal),
        message.radius or radius,
        message.speed or speed,
        message.start_time,
        closures_from_message(message.closed),
        **stated(message, ("drive", *LIMITS)),
        heading=heading_from_message(message),
        goal_heading=heading_from_message(message, "goal_heading"),
    )


def robot_to_message(robot: Robot) -> msg.RobotGoal:
    message = msg.RobotGoal(
        name=robot.name,
        start=place_to_message(robot.start),
        goal=place_to_message(robot.start if robot.goal is None else robot.goal),
        radius=robot.radius,
        speed=robot.speed,
        parked=robot.goal is None,
        start_time=robot.start_time,
        closed=closures_to_message(robot.closed),
    )
    _set_limits(message, robot)
    set_heading(message, robot.heading)
    set_heading(message, robot.goal_heading, "goal_heading")
    return message


def request_to_message(problem: Problem) -> msg.GoalRequest:
    """The problem's robots, moving robots and closures. The caller adds options and times."""
    return msg.GoalRequest(
        robots=[robot_to_message(robot) for robot in problem.robots],
        moving=[trajectory_to_message(trajectory) for trajectory in problem.moving],
        closed=closures_to_message(problem.closed),
    )


def check_empty_goals(request: msg.GoalRequest, roadmap: Roadmap) -> None:
    """A goal that was left out reads as the origin, which is honoured only if a vertex is there."""
    empty = msg.Vertex()
    for robot in [each for each in request.robots if not each.parked and each.goal == empty][:1]:
        distances = np.hypot(*roadmap.positions.T)
        if distances.min(initial=math.inf) > _AT_THE_ORIGIN:
            raise InputError(
                f"robot {shown(robot.name)} has no goal: give it one, or set parked. "
                "An empty goal means (0, 0), and no vertex lies there"
            )
        origin = roadmap.names[distances.argmin()]
        _log.warning(
            "robot %s has an empty goal, which means %r at (0, 0)", shown(robot.name), origin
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
    check_namespaces([*(r.name for r in request.robots), *(each.robot for each in request.moving)])
    check_empty_goals(request, roadmap)
    robots = (robot_from_message(robot, radius, speed) for robot in request.robots)
    return Problem(
        roadmap,
        [
            replace(
                r, start=vertex_at(r.start, roadmap), goal=r.goal and vertex_at(r.goal, roadmap)
            )
            for r in robots
        ],
        moving=[trajectory_from_message(trajectory) for trajectory in request.moving],
        closed=closures_from_message(request.closed),
        join_distance=join_distance,
    )


def stated(message: Any, names: Iterable[str]) -> dict[str, Any]:
    """Those of these fields that the message has, and does not leave at zero or empty."""
    return {name: value for name in names if (value := getattr(message, name, None))}


def options_from_message(request: msg.GoalRequest, defaults: Options) -> Options:
    with located("the request"):
        return replace(defaults, **stated(request, OPTIONS))


def plan_to_message(plan: Plan) -> msg.FleetPlan:
    """The caller fills in the header and the request's id."""
    moving = plan.problem.moving if plan.problem and plan.solved else ()
    return msg.FleetPlan(
        status=_STATUS_CODES[plan.status],
        message=plan.message,
        sum_of_costs=math.nan if plan.sum_of_costs is None else float(plan.sum_of_costs),
        makespan=math.nan if plan.makespan is None else float(plan.makespan),
        trajectories=[trajectory_to_message(trajectory) for trajectory in plan.trajectories],
        moving=[trajectory_to_message(trajectory) for trajectory in moving],
        objective=plan.objective,
        **{name: float(getattr(plan, name)) for name in _PLAN_FIGURES},
        **{name: getattr(plan, name) for name in _PLAN_COUNTS},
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
        **{name: getattr(message, name) for name in (*_PLAN_FIGURES, *_PLAN_COUNTS)},
    )
    # Times are rounded to nanoseconds, which must not open a gap in an optimal plan.
    return replace(plan, lower_bound=plan.cost or 0.0) if plan.status is Status.OPTIMAL else plan


def _corners(ring: msg.Ring) -> tuple[tuple[float, float], ...]:
    return tuple((point.x, point.y) for point in ring.points)


def place_from_message(vertex: msg.Vertex) -> Place:
    return vertex.name or (vertex.position.x, vertex.position.y)


def place_to_message(place: Place) -> msg.Vertex:
    if isinstance(place, str):
        return msg.Vertex(name=place)
    return msg.Vertex(position=points([place])[0])


def closures_from_message(message: msg.Closures) -> Closures:
    return Closures(message.vertices, [(edge.start, edge.end) for edge in message.edges])


def closures_to_message(closures: Closures) -> msg.Closures:
    edges = [msg.ClosedEdge(start=start, end=end) for start, end in closures.edges]
    return msg.Closures(vertices=list(closures.vertices), edges=edges)
