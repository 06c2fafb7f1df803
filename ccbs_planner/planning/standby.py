"""Keeps a verified plan ready while a large search runs, so that a cancel needn't wait for one."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from ..model.plan import Plan

T = TypeVar("T")

_LARGE_GAIN = 0.95  # a plan that costs less than this share of the last is made ready at once
_PAUSE = 8  # any other waits this many times as long as the last one took


def in_background(work: Callable[[], T]) -> Future[T]:
    """Runs `work` on a thread of its own."""
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run).start()
    return future


class Standby:
    """The latest plan from `make`, which builds and verifies the search's best, time allowing."""

    def __init__(self, make: Callable[[], Plan]) -> None:
        self._make = make
        self._plan: Plan | None = None
        self._pending: Future[None] | None = None
        self._cost = math.inf
        self._due = 0.0

    def refresh(self, cost: float) -> None:
        """Begins to make the plan again if a best plan of that cost is worth it."""
        if self._is_busy():
            return
        if cost < _LARGE_GAIN * self._cost or (cost < self._cost and time.monotonic() > self._due):
            self._cost = cost
            self._pending = in_background(self._replace_plan)

    @property
    def plan(self) -> Plan | None:
        self._is_busy()
        return self._plan

    def _is_busy(self) -> bool:
        """Raises what `make` raised."""
        if self._pending and self._pending.done():
            self._pending.result()
            self._pending = None
        return self._pending is not None

    def _replace_plan(self) -> None:
        began = time.monotonic()
        if (made := self._make()).solved:
            self._plan = made
        self._due = began + (1 + _PAUSE) * (time.monotonic() - began)
