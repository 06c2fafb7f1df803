"""Tells a robot whose way is blocked from one that has broken down. Both just don't move.

A stuck robot is asked to turn a little, or to reverse a few centimetres. If it does, and still
does not go forwards, something is in its way.
"""

from __future__ import annotations

import math

from ...model.task import Stop
from ..claim import Claim
from ..state import FleetState
from .blocked_lanes import BlockedLanes
from .connectors import in_the_way
from .facing import short_drive
from .lane_choice import LaneChoice
from .lanes import Lanes
from .robot import Hindrance, TrafficRobot

_TURN = 0.6  # radians; more than a controller takes as facing its goal
_TURNED = 0.15
_REVERSE = 1.6  # tolerances
_TEST_TIME = 2.0  # seconds, besides the link's lead
_LONGEST_PAUSE = 60.0  # seconds between two tests
_PROOF_LASTS, _SAME_PLACE = 60.0, 0.3  # seconds, and metres


class BackingOut:
    """Each method returns whether the robot is to be halted, or what it is to drive."""

    def __init__(
        self,
        robots: dict[str, TrafficRobot],
        state: FleetState,
        lanes: Lanes,
        choice: LaneChoice,
        blocked: BlockedLanes,
    ) -> None:
        self._robots, self._state, self._lanes = robots, state, lanes
        self._choice, self.blocked = choice, blocked

    def is_stuck(self, robot: TrafficRobot, now: float) -> None:
        """It has just been halted, and has its probe."""
        recovery, before = robot.recovery, robot.recovery.hindrance
        recovery.hindrance = None
        if not recovery.probe or not (way := recovery.probe[-1] - robot.position):
            return
        due = now + self._state.policy.back_out_after
        hindrance = recovery.hindrance = Hindrance(
            robot.position, way / abs(way), due, robot.queue.begun
        )
        has_moved = (
            before
            and abs(before.place - robot.position) <= _SAME_PLACE
            and abs(now - before.moved_at) <= _PROOF_LASTS
        )
        if before and has_moved:
            hindrance.job = hindrance.job or before.job
        if has_moved or self.blocked.was_met_before(robot, hindrance.direction):
            self._give_up(robot, hindrance, now)

    def while_probing(self, robot: TrafficRobot, now: float) -> bool:
        if not (hindrance := robot.recovery.hindrance):
            return False
        assert robot.seen
        policy = self._state.policy
        if hindrance.yaw is not None:
            turned = abs(math.remainder(robot.seen.yaw - hindrance.yaw, math.tau)) > _TURNED
            if (
                turned
                or abs(robot.position - robot.motion.place) > _REVERSE / 2 * robot.link.tolerance
            ):
                hindrance.moved_at, hindrance.due = now, now + policy.stuck_after + robot.link.lead
            elif now >= hindrance.due:
                hindrance.due = now + min(4 * _TEST_TIME * hindrance.tests, _LONGEST_PAUSE)
            else:
                return False
            hindrance.yaw = None
            return True
        if now < hindrance.due:
            return False
        if not self._ways_back(robot, hindrance, now):
            hindrance.due = math.inf
            return False
        if hindrance.moved_at > -math.inf:
            return self._give_up(robot, hindrance, now)
        return True

    def test(self, robot: TrafficRobot, now: float) -> Claim | None:
        """For a halted robot that would else be given its probe."""
        hindrance, record = robot.recovery.hindrance, robot.record
        if not hindrance or now < hindrance.due or hindrance.moved_at > -math.inf:
            return None
        assert robot.seen
        here, ends = robot.position, self._ways_back(robot, hindrance, now)
        hindrance.tests += 1
        hindrance.due = now + _TEST_TIME + 2 * robot.link.lead
        if not ends:
            return None
        back = complex(self._lanes.points[ends[0]]) - here
        facing = short_drive(robot, here + back, self._lanes)
        claim = Claim(record.node(here), robot.link.tolerance)
        # A safety scanner may forbid a turn, and still allow to reverse.
        reverses = robot.reverses and bool(facing or hindrance.tests % 2 == 0)
        if reverses and not in_the_way(robot, ends[0], self._robots.values(), self._lanes):
            point = here + back / abs(back) * _REVERSE * robot.link.tolerance
            claim.extend(record.node(point, **facing or {"backwards": True}))
        elif not facing:
            claim.extend(
                record.node(here, stop=Stop((here.real, here.imag), robot.seen.yaw + _TURN))
            )
        else:
            return None
        hindrance.yaw = robot.seen.yaw
        return claim

    def _give_up(self, robot: TrafficRobot, hindrance: Hindrance, now: float) -> bool:
        """A robot with no way back, as on a one-way lane, keeps trying."""
        if not self._ways_back(robot, hindrance, now):
            return False
        self.blocked.mark(robot, hindrance, now)
        robot.recovery.probe, hindrance.is_given_up = [], True
        robot.health.reason = "something blocks its way, so it backs out"
        return True

    def _ways_back(self, robot: TrafficRobot, hindrance: Hindrance, now: float) -> list[int]:
        """The vertices behind or beside it that its lane leads to, the hindmost first."""
        lanes, found = self._lanes, {}
        for arcs in self._choice.under(robot, now)[:1]:
            for head in lanes.arcs[arcs, 1].tolist():
                way = (complex(lanes.points[head]) - robot.position) / hindrance.direction
                if abs(way) > robot.link.tolerance and way.real < abs(way) / 2:
                    facing = short_drive(robot, complex(lanes.points[head]), lanes)
                    if robot.reverses or not facing.get("backwards"):
                        found[head] = way.real / abs(way)
        return sorted(found, key=found.__getitem__)
