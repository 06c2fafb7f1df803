"""Shows how far a shift is, and ends it early at a signal."""

from __future__ import annotations

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial

from ..simulation.shift import ShiftRun

_ON_A_TERMINAL, _IN_A_LOG = 0.25, 30.0  # seconds between two reports


class ShiftWatch:
    """`signal` is the number of the one that came, or 0. A second one has its usual effect."""

    def __init__(self) -> None:
        self.signal = 0

    @contextmanager
    def running(self) -> Iterator[Callable[[ShiftRun], bool]]:
        """Gives a function to call at each step, which says whether to go on."""
        with ExitStack() as handlers, ExitStack() as display:

            def stop(number: int, _: object) -> None:
                self.signal = number
                handlers.close()

            if threading.current_thread() is threading.main_thread():
                for number in (signal.SIGINT, signal.SIGTERM):
                    if signal.getsignal(number) not in (signal.SIG_IGN, None):
                        handlers.callback(signal.signal, number, signal.signal(number, stop))
            show: Callable[[str], None] = partial(print, file=sys.stderr)
            period = _IN_A_LOG
            if sys.stderr.isatty():
                from rich.console import Console

                show = display.enter_context(Console(stderr=True).status("")).update
                period = _ON_A_TERMINAL
            due = time.monotonic() + period

            def goes_on(run: ShiftRun) -> bool:
                nonlocal due
                if time.monotonic() >= due:
                    due, total = time.monotonic() + period, len(run.shift.tasks)
                    show(f"at {run.now:,.0f} s, {run.tasks_left:,} of {total:,} tasks are left")
                return not self.signal

            yield goes_on
