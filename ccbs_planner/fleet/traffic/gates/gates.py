"""All lifts and doors of a roadmap, within one step of traffic."""

from __future__ import annotations

import logging
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from ...claim import NO_ARC
from ...reports import GateReport
from ...robots import FleetLinks
from ...state import FleetState
from ..blockages import Blockages
from ..itinerary import ItineraryProgress
from ..lanes import Lanes
from ..robot import NO_BARRIER, Phase, TrafficRobot
from .crossings import Crossing, Step, Use, crossings_of
from .door_keeper import DoorKeeper, doorway_of
from .keeper import way_of
from .lift_keeper import LiftKeeper

_DOOR_MARGIN = 0.1  # metres between a shut door and a robot that waits
_QUEUE_PERIOD = 5.0  # seconds; each change of a queue makes dispatch search its ways anew
_log = logging.getLogger(__name__)


class Gates:
    """Sets each robot's `barrier`: its first move that needs a gate which is not open for it."""

    def __init__(
        self,
        robots: Mapping[str, TrafficRobot],
        lanes: Lanes,
        blockages: Blockages,
        state: FleetState,
        links: FleetLinks,
    ) -> None:
        self._robots, self._lanes, self._blockages, self._state = robots, lanes, blockages, state
        self._lifts = [LiftKeeper(each, links.gate(each.lift), state) for each in lanes.shafts]
        doors = [(door, links.gate(door)) for door in lanes.roadmap.building.doors]
        self._doors = [DoorKeeper(door, link, lanes) for door, link in doors if link]
        if unlinked := [door.name for door, link in doors if not link]:
            _log.warning(
                "with no link, these doors must open by themselves: %s", ", ".join(unlinked)
            )
        self._keepers: dict[str, LiftKeeper | DoorKeeper] = {k.name: k for k in self._lifts}
        self._keepers |= {keeper.name: keeper for keeper in self._doors}
        self._lift_at = {
            vertex: keeper
            for keeper in self._lifts
            for landing in keeper.shaft.landings
            for vertex in landing.inside
        }
        self._door_centres = np.array([door.centre for door in self._doors], dtype=complex)
        self._door_extents = np.array([door.extent for door in self._doors])
        self._uses: dict[int, list[Use]] = {}
        self._is_gated, self._widest = np.zeros(0, dtype=bool), 0.0
        self._crossings: dict[str, tuple[ItineraryProgress, list[Crossing]]] = {}
        self._queues_at = -math.inf

    def step(self, now: float, may_ride: bool) -> list[TrafficRobot]:
        """Returns the robots to halt: a gate has failed them. No ride begins during a round."""
        robots = [robot for robot in self._robots.values() if robot.seen]
        self._measure(max((robot.radius for robot in robots), default=0.0))
        self._crossings = {r.name: self._crossings_of(r) for r in robots if r.schedule}
        coming: dict[str, list[Crossing]] = defaultdict(list)
        for _, crossings in self._crossings.values():
            for crossing in crossings:
                coming[crossing.use.gate].append(crossing)
        holders, near = self._holders(robots, now), self._near_doors(robots)
        halted = []
        for lift in self._lifts:
            halted += lift.step(now, holders[lift.name], coming[lift.name], may_ride)
        for door in self._doors:
            halted += door.step(now, holders[door.name], near[door.name], coming[door.name])
        riders = {lift.rider: lift for lift in self._lifts}
        for robot in robots:
            self._set_barrier(robot, riders.get(robot))
            if (where := robot.record.whereabouts) and where.level and not where.bound_for:
                self._state.change_robot(robot.record, level=where.level.name)
        faulty = (keeper for keeper in self._keepers.values() if keeper.fault)
        self._blockages.set_shut({keeper.fault: keeper.shut_arcs() for keeper in faulty})
        if self._lifts and abs(now - self._queues_at) >= _QUEUE_PERIOD:
            self._queues_at = now
            self._lanes.set_lift_waits([lift.expected_wait() for lift in self._lifts])
        return halted

    def why_barred(self, robot: TrafficRobot, way: Sequence[complex], now: float) -> str:
        """For a drive that the search has not planned. Asks for the gates that it needs."""
        barring = [keeper for keeper in self._keepers.values() if keeper.bars(robot, way, now)]
        return next((each.fault or f"it waits for {each.title}" for each in barring), "")

    def openings(self, now: float) -> dict[int, float]:
        """For the arcs through gates, the seconds until they could be driven."""
        times: dict[int, float] = {}
        for keeper in self._keepers.values():
            for arc, seconds in keeper.openings(now).items():
                times[arc] = max(seconds, times.get(arc, 0.0))
        return times

    def reports(self) -> list[GateReport]:
        return [keeper.report() for keeper in self._keepers.values()]

    def clock_jumped(self, seconds: float) -> None:
        for keeper in self._keepers.values():
            keeper.clock_jumped(seconds)

    def close(self, now: float) -> None:
        """Gives back all that no robot is in, or may yet drive into."""
        robots = [robot for robot in self._robots.values() if robot.seen]
        holders, near = self._holders(robots, now), self._near_doors(robots)
        for name, keeper in self._keepers.items():
            is_used = isinstance(keeper, DoorKeeper) and any(map(keeper.is_needed_by, near[name]))
            if keeper.asked is not None and not (holders[name] or is_used):
                keeper.asked = None
                keeper.send(now)

    def _measure(self, widest: float) -> None:
        lanes = self._lanes
        if widest <= self._widest and len(self._is_gated) == len(lanes.arcs):
            return
        self._widest = max(widest, self._widest)
        reach = self._widest + _DOOR_MARGIN
        lanes.forbid_waiting([doorway_of(d, lanes) for d in lanes.roadmap.building.doors], reach)
        self._uses, self._crossings = defaultdict(list), {}
        found = [*(lift.uses() for lift in self._lifts), *(d.measure(reach) for d in self._doors)]
        for arc, use in (each for uses in found for each in uses):
            self._uses[arc].append(use)
        self._is_gated = np.zeros(len(lanes.arcs), dtype=bool)
        self._is_gated[list(self._uses)] = True

    def _crossings_of(self, robot: TrafficRobot) -> tuple[ItineraryProgress, list[Crossing]]:
        schedule, crossings = self._crossings.get(robot.name, (None, []))
        assert robot.schedule
        if schedule is not robot.schedule:
            crossings = crossings_of(robot, self._uses, self._is_gated, self._lanes)
        return robot.schedule, [each for each in crossings if each.end > robot.schedule.released]

    def _holders(self, robots: Sequence[TrafficRobot], now: float) -> dict[str, list[TrafficRobot]]:
        """For each gate, the robots that are in the lift, or have been given the way in."""
        holders: dict[str, list[TrafficRobot]] = defaultdict(list)
        for robot in robots:
            if robot.phase is not Phase.PLANNED or not robot.claim:
                names = {lift.name for lift in self._lifts if lift.takes_up(robot, now)}
            else:
                arcs = [move.arc for move in robot.claim.moves if move.arc != NO_ARC]
                names = {use.gate for arc in arcs for use in self._uses.get(arc, ())}
                tails = self._lanes.arcs[arcs[:1], 0].tolist() if self._lifts else ()
                lifts = (self._lift_at.get(vertex) for vertex in (robot.vertex, *tails))
                names.update(lift.name for lift in lifts if lift)
            for name in names:
                holders[name].append(robot)
        return holders

    def _near_doors(self, robots: Sequence[TrafficRobot]) -> dict[str, list[TrafficRobot]]:
        near: dict[str, list[TrafficRobot]] = defaultdict(list)
        if self._doors and robots:
            positions = np.array([robot.position for robot in robots])
            gaps = abs(positions[:, None] - self._door_centres) - self._door_extents
            reaches = np.array([robot.radius + _roams(robot) for robot in robots])
            for row, column in np.argwhere(gaps < reaches[:, None]).tolist():
                near[self._doors[column].name].append(robots[row])
        return near

    def _set_barrier(self, robot: TrafficRobot, lift: LiftKeeper | None) -> None:
        robot.barrier, robot.gate_note, robot.in_lift = NO_BARRIER, "", lift is not None
        schedule, crossings = self._crossings.get(robot.name, (None, []))
        for crossing in crossings if schedule and schedule is robot.schedule else ():
            keeper, released = self._keepers[crossing.use.gate], crossing.schedule.released
            if crossing.end <= released or (barrier := keeper.barrier(crossing)) is None:
                continue
            # One that has come too far to wait where it should goes on as far as it can.
            barrier = barrier if barrier >= released else max(crossing.begin, released)
            if barrier < robot.barrier:
                robot.barrier = barrier
                robot.gate_note = f"waiting for {keeper.title}" * (barrier == released)
            if crossing.use.step is Step.RIDE:
                break
        robot.is_riding = bool(lift and robot.record.bound_for and not lift.fault)
        if lift and robot.record.bound_for:
            robot.gate_note = lift.fault or f"in {lift.title}, to level {lift.destination!r}"


def _roams(robot: TrafficRobot) -> float:
    """The metres from where it is within which it may need a door beside the plan."""
    if robot.phase is Phase.PLANNED:
        return 0.0
    return max(abs(point - robot.position) for point in way_of(robot))
