"""The control thread of `ccbs serve`."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable

from ..fleet.fleet import Fleet


def run_fleet(
    fleet: Fleet, step: Callable[[], None], period: float, is_stopped: Callable[[], object]
) -> None:
    """Calls `step` every `period` seconds, and answers the fleet's clients in between."""
    woken = threading.Event()
    fleet.wake, due = woken.set, time.monotonic()
    while not is_stopped():
        step()
        # Even after a long step, the other threads get their turn.
        due = max(due + period, time.monotonic() + period / 4)
        while (left := due - time.monotonic()) > 0:
            if woken.wait(left):
                woken.clear()
                fleet.serve()
