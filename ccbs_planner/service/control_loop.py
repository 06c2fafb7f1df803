"""The control thread of a service."""

from __future__ import annotations

import gc
import threading
import time
from collections.abc import Callable

from ..fleet.fleet import Fleet


def calm_the_collector() -> None:
    """Call it once the fleet is built. A full collection stops all threads for a period or more.

    With Python's own thresholds, a stream of tasks brings one on every second.
    """
    gc.freeze()
    gc.set_threshold(10_000, 2, 1000)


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
