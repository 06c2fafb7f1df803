"""All that a route may use of the fleet. Routes run on other threads than the fleet does."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import TypeVar

from ...fleet.commands import Command
from ...fleet.fleet import Fleet
from ...fleet.inbox import Accepted
from ...fleet.refusals import Unavailable
from ...fleet.view import FleetView
from ..journal import Journal
from ..map_keeper import MapKeeper

_T = TypeVar("_T")
_READ_PATIENCE = 10.0  # seconds


class Backend:
    """Routes are made on the control thread. Only then may they use the `fleet` itself, to
    `listen` to it or to run something `after_each_step`.

    The `history` reads the disk, so a route calls it through `asyncio.to_thread`. `now` is the
    fleet's clock at the last step, and `stepped_at` the steady one. A stream ends when the server
    `is_closing`, and the `resources` are released after the last answer.
    """

    def __init__(
        self,
        fleet: Fleet,
        journal: Journal,
        link_trouble: Callable[[], str],
        maps: MapKeeper | None = None,
    ) -> None:
        self.maps = maps
        self.fleet, self.journal, self.history = fleet, journal, journal.history
        self.link_trouble, self.is_closing = link_trouble, False
        self.now, self.stepped_at = 0.0, time.monotonic()
        self.resources = ExitStack()
        fleet.after_each_step(self._note_step)

    async def command(self, command: Command) -> Accepted:
        """Returns once it is on disk. A refusal raises InputError, which the app answers."""
        return await asyncio.wrap_future(self.fleet.handle(command))

    async def read(self, question: Callable[[FleetView], _T]) -> _T:
        """It runs between two steps. So it must be quick, and return nothing that changes later."""
        answer = asyncio.wrap_future(self.fleet.read(question))
        try:
            return await asyncio.wait_for(answer, _READ_PATIENCE)
        except asyncio.TimeoutError:
            raise Unavailable(f"the fleet has not answered for {_READ_PATIENCE:g} s") from None

    def _note_step(self, now: float) -> None:
        self.now, self.stepped_at = now, time.monotonic()
