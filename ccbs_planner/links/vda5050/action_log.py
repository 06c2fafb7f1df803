"""Which of a stop's actions have run, so that none runs twice, even after a restart.

An action's id begins with a stem, which is derived from its task and stop, and ends with a count of
the tries. So a vehicle's `actionStates` tell a new server what an earlier one had it do.
"""

from __future__ import annotations

import hashlib
from collections.abc import Collection
from dataclasses import dataclass
from enum import Enum, auto

from ...fleet.link import RouteNode
from .actions import ID_LENGTH
from .messages import VehicleState

_MARK = "9"  # begins each stem
_GONE = "GONE"  # the status of an action that the vehicle has had, and no longer lists


class Verdict(Enum):
    NOT_BEGUN = auto()
    FINISHED = auto()
    UNKNOWN = auto()  # it may have run, wholly or in part


@dataclass
class _Try:
    """`order` brings it. If it did not finish, `ended` is the state that said so."""

    order: tuple[str, int] | None = None
    status: str = ""
    began: bool = False
    spared: bool = False  # the very state before its end had it waiting
    ended: VehicleState | None = None


def stem_of(key: str, index: int) -> str:
    digest = hashlib.sha256(f"{key} {index}".encode(errors="replace")).hexdigest()
    return _MARK + str(int(digest, 16))[3 - ID_LENGTH :]


class ActionLog:
    """A vehicle that is further than `reach` from a stop has not come to it."""

    def __init__(self, reach: float) -> None:
        self._reach = reach
        self._tries: dict[str, _Try] = {}
        self._first: VehicleState | None = None
        self._last: VehicleState | None = None

    @property
    def busy(self) -> bool:
        """Whether the vehicle holds one that has not ended."""
        over = ("", _GONE, "FINISHED", "FAILED")
        return any(each.status not in over for each in self._tries.values())

    def on_state(self, state: VehicleState) -> None:
        last, self._last = self._last, state
        if last is None:
            self._first = state
            self._tries = {key: _Try() for key in state.actions if key.startswith(_MARK)}
        forgot = bool(last and last.order[0] and not state.order[0])
        for key, each in self._tries.items():
            if each.status in ("FINISHED", "FAILED"):
                continue
            before = each.status
            if key in state.actions:
                each.status = state.actions[key].status
            elif before or forgot or state.order == each.order:
                each.status = _GONE
            if each.status not in (_GONE, "FAILED"):
                each.ended, each.spared = None, False
                each.began |= each.status not in ("", "WAITING")
            elif each.ended is None:
                is_next = last is not None and state.header_id == last.header_id + 1
                each.ended, each.spared = state, before == "WAITING" and is_next

    def knows(self, stem: str) -> bool:
        return bool(self._ids_of(stem))

    def verdict(self, stem: str, stop: RouteNode, resumed: bool) -> Verdict:
        if not (ids := self._ids_of(stem)):
            doubt = resumed and self._first and self._may_have_come(self._first, stop)
            return Verdict.UNKNOWN if doubt else Verdict.NOT_BEGUN
        tries = [self._tries[key] for key in ids]
        if any(each.status == "FINISHED" for each in tries):
            return Verdict.FINISHED
        doubt = any(
            each.began or (each.ended and not each.spared and self._may_have_come(each.ended, stop))
            for each in tries
        )
        return Verdict.UNKNOWN if doubt else Verdict.NOT_BEGUN

    def keep_only(self, stems: Collection[str]) -> None:
        self._tries = {key: self._tries[key] for stem in stems for key in self._ids_of(stem)}

    def new_try(self, stem: str, length: int) -> str:
        """Gives its id."""
        ids = self._ids_of(stem)
        key = f"{stem[: max(length - 2, 1)]}{(int(ids[-1][-2:]) + 1) % 100 if ids else 0:02}"
        self._tries.pop(key, None)
        self._tries[key] = _Try()
        return key

    def count_as_finished(self, action_id: str) -> None:
        if action_id in self._tries:
            self._tries[action_id].status = "FINISHED"

    def sent_with(self, action_id: str, order: tuple[str, int]) -> None:
        if action_id in self._tries:
            self._tries[action_id].order = order

    def _ids_of(self, stem: str) -> list[str]:
        return [k for k in self._tries if k[2:].isdecimal() and stem.startswith(k[:-2])]

    def _may_have_come(self, state: VehicleState, stop: RouteNode) -> bool:
        """One that has no order's id has been switched off, and may have been anywhere."""
        if not state.order[0] or state.position is None:
            return True
        is_last_node = bool(stop.vertex) and state.last_node[0] == stop.vertex
        return is_last_node or abs(state.position.point - complex(stop.x, stop.y)) <= self._reach
