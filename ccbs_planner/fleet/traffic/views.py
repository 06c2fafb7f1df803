"""What traffic is doing, as reports and trajectories for people and other programs."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model.plan import Plan, Status
from ...model.trajectory import Trajectory, Waypoint
from ..goal_requests import Answer
from ..job import Job
from ..reports import RobotReport, RobotState, TaskStatus
from ..robots import FleetRobot
from ..waiting import what_for
from .lanes import Lanes, WayNode
from .robot import Phase, TrafficRobot

AT_REST = frozenset({RobotState.IDLE, RobotState.PINNED, RobotState.CHARGING})
_READ_PERIOD = 0.5  # seconds for which the routes that were last read count as current
_PAUSED = "this robot is paused"
_CHARGED = 0.995
_ROUTES_PER_SECOND = 150  # at most, since reading them is slow


class RecentRoutes:
    """Each robot's planned motion, whose t = 0 is `read_at`."""

    def __init__(self, read: Callable[[], list[Trajectory]]) -> None:
        self.read_at, self._read = -math.inf, read
        self._routes: dict[str, Trajectory] = {}

    def recent(self, now: float) -> Mapping[str, Trajectory]:
        if abs(now - self.read_at) >= max(_READ_PERIOD, len(self._routes) / _ROUTES_PER_SECOND):
            self._routes, self.read_at = {each.name: each for each in self._read()}, now
        return self._routes

    def as_answer(self, request_id: str, now: float) -> Answer:
        plan = Plan(status=Status.FEASIBLE, trajectories=tuple(self.recent(now).values()))
        return Answer(request_id, plan, self.read_at)


def service_facts(robot: FleetRobot) -> dict[str, Any]:
    """The fields that a robot's report and its status share, whoever drives."""
    facts = {"battery": robot.charge.level, "loaded": robot.loaded, "paused": robot.paused}
    warning = robot.link.warning if isinstance(robot.link.warning, str) else ""
    return facts | {"level": robot.level_of_pose, "warning": warning}


def standing_report(robot: FleetRobot, held: str) -> RobotReport:
    """Of a robot that nobody drives. `held` says why the whole fleet stands, if it does."""
    held = held or (_PAUSED if robot.paused else "")
    state, reason = _link_trouble(robot) or (RobotState.PAUSED if held else RobotState.IDLE, held)
    if robot.seen and robot.fresh and robot.seen.fault:
        state, reason = RobotState.FAULT, robot.seen.fault
    return RobotReport(robot.name, state, reason, robot.pose, **service_facts(robot))


def report(robot: TrafficRobot, held: str) -> RobotReport:
    job = robot.queue[0] if robot.queue and robot.queue[0].status is TaskStatus.ACTIVE else None
    state, reason = _link_trouble(robot.record) or _state(robot, job, held)
    leader = robot.waiting_for if state in (RobotState.WAITING, RobotState.JOINING) else ""
    doing = robot.record.pose, job.task.id if job else "", leader
    return RobotReport(robot.name, state, reason, *doing, **service_facts(robot.record))


def _link_trouble(robot: FleetRobot) -> tuple[RobotState, str] | None:
    if robot.link_fault:
        return RobotState.FAULT, robot.link_fault
    return None if robot.fresh else (RobotState.SILENT, robot.why_unseen())


def _state(robot: TrafficRobot, job: Job | None, held: str) -> tuple[RobotState, str]:
    claim, errand, charge = robot.claim, robot.agenda.errand, robot.record.charge
    if robot.health.state and robot.phase is not Phase.PLANNED:
        return robot.health.state, robot.health.reason
    if held or robot.record.paused:
        return RobotState.PAUSED, held or _PAUSED
    if robot.agenda.charger and (job or robot.queue or (charge.level or 0.0) < _CHARGED):
        return RobotState.CHARGING, ""
    is_at_stop = robot.call and robot.call.stop.job.robot and not (claim and claim.moves)
    if is_at_stop or (job and robot.stands_for_good_reason):
        return RobotState.AT_STOP, _waits_for(job, robot) if job and job.is_waiting else ""
    if robot.phase is Phase.CONNECTING or (job and robot.phase is not Phase.PLANNED):
        return RobotState.JOINING, "it is on its way to a vertex"
    if errand and not errand.reached and claim and (claim.moves or robot.call):
        purpose = "charge" if errand.charges else "wait" if job and job.opening else "park"
        return RobotState.DRIVING, f"on its way to {purpose} at {errand.place!r}"
    if claim and claim.moves:
        return (RobotState.DRIVING if job else RobotState.MAKING_WAY), ""
    if robot.lock and robot.phase is Phase.PLANNED:
        return RobotState.STUCK, robot.lock
    if robot.waiting_for:
        return RobotState.WAITING, f"giving way to {robot.waiting_for}"
    if robot.gate_note:
        return (RobotState.DRIVING if robot.is_riding else RobotState.WAITING), robot.gate_note
    if job:
        return RobotState.WAITING, job.message or _waits_for(job, robot) or "waiting for a plan"
    return (
        RobotState.PINNED if robot.record.pinned or robot.record.staying else RobotState.IDLE
    ), ""


def _waits_for(job: Job, robot: TrafficRobot) -> str:
    standstill = "it is evacuated" if robot.agenda.is_evacuating else ""
    return what_for(job, robot.queue, math.inf, standstill)[1]


def way_ahead(robot: TrafficRobot, lanes: Lanes, most: int) -> NDArray[np.complex128]:
    if not robot.schedule:
        return lanes.points[:0]
    done = robot.schedule.moves_finished
    arcs = robot.schedule.itinerary.arcs[done : done + most]
    if not lanes.whole:
        return lanes.points[lanes.arcs[arcs, 1]]
    points = [each.point for _, way in _ways(robot, lanes, arcs) for each in way]
    return np.array(points[:most], dtype=complex)


def _ways(
    robot: TrafficRobot, lanes: Lanes, arcs: NDArray[np.int32]
) -> Iterator[tuple[int, list[WayNode]]]:
    """Each arc's index and points, less the bends that the robot has passed."""
    for index, arc in enumerate(arcs.tolist()):
        way = lanes.way(arc)
        if not index and robot.claim and robot.claim.moves:
            points, ahead = [each.point for each in way], robot.claim.moves[0].end
            way = way[points.index(ahead) if ahead in points else 0 :]
        yield index, way


def trajectory(robot: TrafficRobot, lanes: Lanes, now: float) -> Trajectory:
    """From where the robot is now, at the times of the last round, on each level's own map."""
    schedule, here = robot.schedule, robot.position
    waypoints = [Waypoint(0.0, here.real, here.imag)]
    if schedule:
        done, shift = schedule.moves_finished, schedule.planned_at - now
        departures, arrivals = (
            schedule.itinerary.departures[done:],
            schedule.itinerary.arrivals[done:],
        )
        arcs = schedule.itinerary.arcs[done:]
        heads = lanes.arcs[arcs, 1]
        bends = {at: way[:-1] for at, way in _ways(robot, lanes, arcs)} if lanes.whole else {}
        rows = zip(
            heads.tolist(), lanes.points[heads].tolist(), departures.tolist(), arrivals.tolist()
        )
        for index, (head, point, depart, arrive) in enumerate(rows):
            last = waypoints[-1]
            if depart + shift > last.t + 1e-6:
                waypoints.append(last := last._replace(t=depart + shift))
            for at, name, _, limit in bends.get(index, ()):
                seconds = abs(at - complex(last.x, last.y)) / min(robot.vehicle.speed, limit)
                waypoints.append(last := Waypoint(last.t + seconds, at.real, at.imag, name))
            metres = 0.0 if arcs[index] in lanes.rides else abs(point - complex(last.x, last.y))
            soonest = last.t + metres / robot.vehicle.speed
            waypoints.append(
                Waypoint(max(arrive + shift, soonest), point.real, point.imag, lanes.name(head))
            )
    if (building := lanes.roadmap.building).has_storeys:
        own = building.own([each[1:3] for each in waypoints]).tolist()
        waypoints = [each._replace(x=x, y=y) for each, (x, y) in zip(waypoints, own, strict=True)]
    return Trajectory(robot.name, robot.vehicle.radius, tuple(waypoints), robot.vehicle.speed)
