"""What the links to Open-RMF's lifts and doors decide, free of ROS."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from enum import IntEnum
from typing import NamedTuple

from ..fleet.gate_link import GateLink, GateState
from ..formats.gate_settings import GateSettings

_REPEAT = 1.0  # seconds. A lift has no queue, and drops a request while another holds it.
_STALE = 5.0  # seconds
_SETTLING = 3.0  # seconds after a release in which a state may still be from before it
_LEFT_TO_PEOPLE = 60.0  # seconds, after they have taken a lift out of the fleet's hands


class LiftMode(IntEnum):
    """As in a LiftState. A LiftRequest numbers them otherwise."""

    UNKNOWN = 0
    HUMAN = 1
    AGV = 2
    FIRE = 3
    OFFLINE = 4
    EMERGENCY = 5


_TAKEN_OVER = "is taken over by people"
_FAULTS: dict[int, str] = {
    LiftMode.FIRE: "is in fire mode",
    LiftMode.OFFLINE: "is offline",
    LiftMode.EMERGENCY: "is in emergency mode",
}


class LiftStatus(NamedTuple):
    floor: str
    destination: str
    stands_open: bool
    session: str
    mode: int
    modes: Collection[int] = ()


class RmfLift(GateLink):
    """`send` takes a floor, and whether to end the session. Set `news` to each state that comes."""

    def __init__(self, settings: GateSettings, send: Callable[[str, bool, float], None]) -> None:
        self.news: LiftStatus | None = None
        self._settings, self._send = settings, send
        self._status: LiftStatus | None = None
        self._floor: str | None = None  # that was last asked for
        self._has_obeyed = False  # in this session
        self._heard_at = self._asked_at = self._sent_at = self._ended_at = -math.inf
        self._taken_at = -math.inf

    def observe(self, now: float) -> GateState | None:
        if self.news:
            self._status, self._heard_at, self.news = self.news, now, None
        if (status := self._status) is None or abs(now - self._heard_at) > _STALE:
            self._status = None
            return None
        is_ours, is_human = status.session == self._settings.session, status.mode == LiftMode.HUMAN
        if not is_ours:
            self._ended_at = -math.inf
        if status.mode == LiftMode.AGV:
            self._has_obeyed, self._taken_at = is_ours and self._floor is not None, -math.inf
        elif is_human and self._has_obeyed:
            self._has_obeyed, self._taken_at = False, now
        agrees = self._floor is not None and status.destination in ("", self._floor)
        return GateState(
            open=status.stands_open,
            held=is_ours and agrees and not is_human and self._heard_at > self._asked_at,
            level=self._settings.level_of(status.floor),
            busy=self._is_anothers(),
            fault=self._fault(status, now),
        )

    def request(self, level: str, now: float) -> None:
        if self._status is None or self._is_anothers():
            return  # It may be in fire mode. And with no supervisor, this would take it from them.
        if abs(now - self._ended_at) < _SETTLING:
            self.release(now)  # The end of the last session is still on its way.
        elif (floor := self._settings.floor_of(level)) != self._floor:
            self._floor, self._asked_at = floor, now
            self._say(floor, False, now)
        elif abs(now - self._sent_at) >= _REPEAT:
            self._say(floor, False, now)

    def release(self, now: float) -> None:
        status, floor, self._floor, self._has_obeyed = self._status, self._floor, None, False
        is_due = abs(now - self._sent_at) >= _REPEAT
        if floor is not None and not self._is_anothers():
            self._ended_at = now
            self._say(floor, True, now)
        elif status and status.session == self._settings.session and is_due:
            self._say(status.floor, True, now)

    def _is_anothers(self) -> bool:
        return self._status is not None and self._status.session not in ("", self._settings.session)

    def _fault(self, status: LiftStatus, now: float) -> str:
        """An idle lift is often in the mode for people, and leaves it when it is asked."""
        if status.mode > max(LiftMode):
            return f"is in the mode {status.mode}"
        if status.mode != LiftMode.HUMAN:
            return _FAULTS.get(status.mode, "")
        refuses = bool(status.modes) and LiftMode.AGV not in status.modes
        was_taken = abs(now - self._taken_at) < _LEFT_TO_PEOPLE
        return _TAKEN_OVER * (refuses or was_taken or self._is_anothers())

    def _say(self, floor: str, ends: bool, now: float) -> None:
        self._sent_at = now
        self._send(floor, ends, now)


class DoorStatus(NamedTuple):
    is_open: bool
    is_offline: bool


class RmfDoor(GateLink):
    """`send` takes whether to open, and the request's time. Set `news` to each state that comes."""

    def __init__(self, settings: GateSettings, send: Callable[[bool, float], None]) -> None:
        self.news: DoorStatus | None = None
        self._supervised, self._send = settings.supervised, send
        self._status: DoorStatus | None = None
        self._listed_at: float | None = None
        self._may_be_listed = True  # by a run that was killed
        self._asked_at: float | None = None
        self._heard_at = self._sent_at = self._released_at = -math.inf

    def hear_supervisor(self, listed_at: float | None) -> None:
        """The time of the fleet's request that its heartbeat lists, if it lists one."""
        self._listed_at, self._may_be_listed = listed_at, listed_at is not None

    def observe(self, now: float) -> GateState | None:
        if self.news:
            self._status, self._heard_at, self.news = self.news, now, None
        if (status := self._status) is None or abs(now - self._heard_at) > _STALE:
            return None
        if not status.is_open:
            self._released_at = -math.inf
        is_held = self._asked_at is not None and self._heard_at > self._asked_at
        is_held &= abs(now - self._released_at) >= _SETTLING
        if self._supervised and self._asked_at is not None:
            is_held &= self._listed_at is not None and self._listed_at >= self._asked_at - 1e-6
        return GateState(open=status.is_open, held=is_held, fault="is offline" * status.is_offline)

    def request(self, level: str, now: float) -> None:
        if self._asked_at is None or now < self._asked_at:
            self._asked_at, self._sent_at = now, -math.inf
        if abs(now - self._sent_at) >= _REPEAT:
            self._sent_at, self._may_be_listed = now, True
            self._send(True, now)

    def release(self, now: float) -> None:
        was_asked, self._asked_at = self._asked_at is not None, None
        if was_asked:
            self._released_at = now
        if self._supervised:
            is_due = self._may_be_listed and abs(now - self._sent_at) >= _REPEAT
        else:  # Nothing tells who holds it, so at the start it is shut once if it is open.
            is_due = self._may_be_listed and self._status is not None and self._status.is_open
            self._may_be_listed &= self._status is None
        if was_asked or is_due:
            self._sent_at = now
            # The supervisor ignores a request to close that is older than the one to open.
            self._send(False, now if self._listed_at is None else max(now, self._listed_at + 1e-6))
