"""What lifts and doors have in common: asking, letting go, and faults."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterable

from ...gate_link import GateLink, GateState
from ...reports import GateReport
from ..robot import Phase, TrafficRobot
from .crossings import Crossing

_REST = 10.0  # seconds for which one that has not answered is left alone, before the next try
_WANTED_FOR = 2.0  # seconds after a robot beside the plan has asked
_log = logging.getLogger(__name__)


class Keeper:
    """Minds one gate. `fault` says why no robot may use it, and names it."""

    kind = ""
    idle_limit = 0.0  # seconds for which it is held open for a robot that does not come

    def __init__(self, name: str, link: GateLink | None) -> None:
        self.name, self._link = name, link
        self.title = f"the {self.kind} {name!r}"
        self.state: GateState | None = None
        self.asked: str | None = None  # the level
        self.user = self.fault = ""
        self._asked_at = self._deadline = self._idle_since = 0.0
        self._rests_until = -math.inf
        self._is_mute, self._error = False, ""
        self._not_early_for: dict[str, int] = {}  # robots that did not come, and where they stood
        self._wanted_by: dict[str, float] = {}

    @property
    def is_ready(self) -> bool:
        """Whether it is open for the fleet, as it was asked."""
        state = self.state
        return bool(self.asked is not None and state and state.open and state.held)

    def report(self) -> GateReport:
        is_open = self.is_ready and not self.fault
        return GateReport(self.name, self.kind, is_open, self._level(), self.user, self.fault)

    def clock_jumped(self, seconds: float) -> None:
        self._asked_at += seconds
        self._deadline += seconds
        self._idle_since += seconds
        self._rests_until += seconds

    def _level(self) -> str:
        raise NotImplementedError

    def _observe(self, now: float) -> None:
        try:
            self.state = self._link.observe(now) if self._link else None
        except Exception as error:
            self._blame_link(error)

    def _ask(self, level: str | None, now: float, patience: float, insists: bool) -> None:
        """For that level, or with None, for nothing. It may take `patience` seconds to open.

        One that has not answered is tried from time to time, unless the fleet `insists`.
        """
        if self.is_ready:
            self._is_mute, self._deadline = False, now + patience
        elif self.asked is not None and now > self._deadline:
            self._is_mute, self._rests_until = True, now + _REST
            self._deadline = now + patience
        if self._is_mute and not insists:
            level = self._level_to_try() if now >= self._rests_until else None
        if self.state and self.state.fault:
            level, self._is_mute = None, False
        if level != self.asked:
            self.asked, self._asked_at, self._deadline = level, now, now + patience
            self.state = self.state and GateState(level=self.state.level, fault=self.state.fault)
        self.send(now)

    def _level_to_try(self) -> str:
        return ""

    def send(self, now: float) -> None:
        try:
            if self._link and self.asked is None:
                self._link.release(now)
            elif self._link and self.asked is not None:
                self._link.request(self.asked, now)
        except Exception as error:
            self._blame_link(error)

    def _note_fault(self, own: str = "") -> None:
        stated = self.state.fault if self.state else ""
        if self._link is None:
            stated = "has no link: give it one in the fleet file"
        elif self._is_mute and not stated:
            stated = self._error or "does not answer"
        fault = f"{self.title} {stated or own}" if stated or own else ""
        if fault != self.fault:
            _log.log(
                logging.WARNING if fault else logging.INFO,
                "%s",
                fault or f"{self.title} is in order",
            )
        self.fault, self._error = fault, "" if self.is_ready else self._error

    def _may_ask_early(self, crossing: Crossing) -> bool:
        """Not for a robot that did not come the last time, until it has got further."""
        robot = crossing.robot
        if self._not_early_for.get(robot.name) != robot.vertex:
            return True
        return crossing.is_next and not robot.waiting_for

    def _has_idled(self, now: float, is_used: bool, awaited: Iterable[TrafficRobot]) -> bool:
        if is_used or not self.is_ready:
            self._idle_since = now
        if now - self._idle_since <= self.idle_limit:
            return False
        self._not_early_for = {robot.name: robot.vertex for robot in awaited}
        return True

    def _wanting(self, now: float) -> list[str]:
        """The robots that need it to get back to the lanes."""
        return [name for name, at in self._wanted_by.items() if abs(now - at) < _WANTED_FOR]

    def _blame_link(self, error: Exception) -> None:
        if not self._error:
            _log.error("%s: its link has failed", self.title, exc_info=error)
        self.state, self._error = None, f"has a link that has failed: {error!r:.200}"


def way_of(robot: TrafficRobot) -> list[complex]:
    """For a robot that the search does not move: where it is, and where it may yet drive."""
    assert robot.phase is not Phase.PLANNED and robot.seen
    given = robot.claim.points() if robot.claim else robot.record.may_drive
    return [robot.position, *given[1:], *(complex(*each) for each in robot.seen.holds)]
