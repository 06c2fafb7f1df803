"""Lets a callback wait for the fleet's answer, while the node spins on.

Its entity needs a reentrant callback group, or the wait would hold up the fleet's timer.
"""

from __future__ import annotations

from rclpy.task import Future

from ..fleet.commands import Command
from ..fleet.fleet import Fleet
from ..fleet.inbox import Accepted
from ..model.errors import InputError


async def carried_out(fleet: Fleet, command: Command) -> Accepted:
    """Returns once it is on disk. Every failure raises InputError, so that the node stays up."""
    answer, has_come = fleet.handle(command), Future()
    answer.add_done_callback(lambda _: has_come.set_result(None))
    await has_come
    if (error := answer.exception()) and not isinstance(error, InputError):
        raise InputError(f"it has failed: {error!r}")
    return answer.result()


async def stored(fleet: Fleet) -> None:
    """Returns once all that has happened so far is on disk."""
    has_come = Future()
    fleet.once_stored(lambda: has_come.set_result(None))
    await has_come
