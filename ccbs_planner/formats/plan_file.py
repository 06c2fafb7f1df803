"""Plans as JSON, and as CSV for spreadsheets."""

from __future__ import annotations

import csv
import io
import math
from pathlib import Path
from typing import Any

from ..model.errors import InputError, check_name, located, non_negative, shown, within
from ..model.limits import MAX_COORDINATE, MAX_ROBOTS, RADIUS_RANGE, SPEED_RANGE
from ..model.options import OBJECTIVES
from ..model.plan import Plan, Status
from ..model.trajectory import Trajectory, Waypoint
from .document import Node, parse_document
from .output import csv_text, write_atomically
from .scenario_writer import block
from .source import FilePath, Source, read_source
from .stored_problem import problem_entries, read_stored_problem
from .trajectories import MOTION_KEYS, read_vehicle, read_waypoint, trajectory_entry

FORMAT = "ccbs-plan"
VERSION = 1
_MAX_SECONDS = 1e15


def write_plan(plan: Plan, path: FilePath) -> None:
    """Writes JSON, with the problem inside. A name that ends in .csv gets the waypoints alone."""
    write_atomically(path, _csv(plan) if Path(path).suffix.lower() == ".csv" else plan_text(plan))


def plan_text(plan: Plan, with_problem: bool = True) -> str:
    document: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "status": plan.status.value,
        "message": plan.message,
        "objective": plan.objective,
        "margin": plan.margin,
        **({"tolerance": plan.tolerance} if plan.tolerance else {}),
        "sum_of_costs": plan.sum_of_costs,
        "makespan": plan.makespan,
        "lower_bound": plan.lower_bound if math.isfinite(plan.lower_bound) else None,
        "solve_time": plan.solve_time,
        "first_plan_time": plan.first_plan_time,
        "nodes_expanded": plan.nodes_expanded,
        "sipp_calls": plan.sipp_calls,
        "robots": [trajectory_entry(trajectory) for trajectory in plan.trajectories],
    }
    if with_problem and plan.problem is not None:
        document["problem"] = problem_entries(plan.problem)
    return block(document, 4) + "\n"


def _csv(plan: Plan) -> str:
    text = io.StringIO()
    extra = MOTION_KEYS if any(each.vehicle for each in plan.trajectories) else ()
    text.write(",".join(["robot,t,x,y,vertex", *extra]) + "\n")
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n").writerows(
        [csv_text(trajectory.name), *map(float, each[:3]), csv_text(each[3])]
        + [getattr(each, key) for key in extra]
        for trajectory in plan.trajectories
        for each in trajectory.waypoints
    )
    return text.getvalue()


def read_plan(path: FilePath) -> Plan:
    """Reads a plan file. Whether the plan is sound is for `verify` to say."""
    return plan_of(read_plan_document(path))


def read_plan_document(path: FilePath) -> Node:
    return plan_document_in(read_source(path), path)


def plan_document_in(source: Source, path: FilePath) -> Node:
    document = None
    if source.text.lstrip().startswith("{"):
        document = parse_document(source, numbers_as_text=False)
    if document is None or not is_plan(document):
        raise InputError(
            f'{path}: this is no plan file, which is JSON with "format": "{FORMAT}"; '
            "`ccbs plan ... --output PLAN.json` writes one"
        )
    check_version(document)
    return document


def is_plan(document: Node) -> bool:
    return isinstance(document.value, dict) and document.value.get("format") == FORMAT


def check_version(document: Node) -> None:
    if (version := document["version"].integer()) != VERSION:
        raise document["version"].error(f"this release reads version {VERSION}, not {version}")


def plan_of(document: Node) -> Plan:
    """Keys that a later release may add are passed over."""

    def figure(key: str, default: float = 0.0) -> float:
        if key not in document:
            return default
        value = document[key].number()
        with located(document[key]):
            return non_negative(value, "it")

    status = Status(_choice(document["status"], tuple(status.value for status in Status)))
    robots = document["robots"].items()
    if len(robots) > MAX_ROBOTS:
        raise document["robots"].error(f"more than the limit of {MAX_ROBOTS:,}")
    trajectories: dict[str, Trajectory] = {}
    for entry in robots:
        trajectory = _trajectory(entry)
        if trajectories.setdefault(trajectory.name, trajectory) is not trajectory:
            raise entry["name"].error(f"robot {trajectory.name!r} is named twice")
    return Plan(
        status=status,
        message=document.optional("message", "").text(),
        trajectories=tuple(trajectories.values()),
        objective=_choice(document.optional("objective", OBJECTIVES[0]), OBJECTIVES),
        margin=figure("margin"),
        tolerance=figure("tolerance"),
        lower_bound=figure("lower_bound", math.inf if status is Status.INFEASIBLE else 0.0),
        solve_time=figure("solve_time"),
        first_plan_time=figure("first_plan_time") if "first_plan_time" in document else None,
        nodes_expanded=int(figure("nodes_expanded")),
        sipp_calls=int(figure("sipp_calls")),
        problem=read_stored_problem(document["problem"]) if "problem" in document else None,
    )


def misstated_costs(document: Node, plan: Plan) -> list[str]:
    """A Plan works its costs out afresh. This tells where the file claims others."""
    return [
        f"the file's {key} is {document[key].number():.9g}, but the waypoints give {cost:.9g}"
        for key, cost in (("sum_of_costs", plan.sum_of_costs), ("makespan", plan.makespan))
        if cost is not None
        and key in document
        and not math.isclose(document[key].number(), cost, rel_tol=1e-7, abs_tol=1e-5)
    ]


def _choice(node: Node, choices: tuple[str, ...]) -> str:
    if node.text() not in choices:
        raise node.error(f"must be one of {', '.join(choices)}, not {shown(node.value)}")
    return node.text()


def _trajectory(entry: Node) -> Trajectory:
    name, radius = entry["name"].text(), entry["radius"].number()
    speed = entry.optional("speed", 1.0).number()
    waypoints = tuple(map(_waypoint, entry["waypoints"].items()))
    with located(entry):
        check_name(name, "a robot's name")
        within(radius, *RADIUS_RANGE, "the radius")
        within(speed, *SPEED_RANGE, "the speed")
        if not waypoints:
            raise InputError(f"robot {name!r} has no waypoints")
    return Trajectory(name, radius, waypoints, speed, read_vehicle(entry, name, radius, speed))


def _waypoint(node: Node) -> Waypoint:
    try:  # The usual case, at a third of the cost.
        t, x, y, vertex = (node.value[key] for key in Waypoint._fields)
        motion = [node.value[key] for key in MOTION_KEYS] if len(node.value) > 4 else []
        plain = type(t) is type(x) is type(y) is float and type(vertex) is str
        plain = plain and all(type(each) is float for each in motion)
    except (KeyError, TypeError):
        plain = False
    waypoint = Waypoint(t, x, y, vertex, *motion) if plain else read_waypoint(node)
    if abs(waypoint.t) > _MAX_SECONDS or max(abs(waypoint.x), abs(waypoint.y)) > MAX_COORDINATE:
        raise node.error("the time or position is out of range")
    if not waypoint.vertex.isprintable():
        with located(node):
            check_name(waypoint.vertex, "a vertex's name")
    return waypoint
