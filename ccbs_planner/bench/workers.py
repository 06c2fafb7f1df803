"""A pool of processes that end with the command."""

from __future__ import annotations

import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import Any

from ..model.errors import PlanningError


@contextmanager
def workers(jobs: int, remedy: str) -> Iterator[Callable[..., Future[Any]]]:
    """Processes that never hear Ctrl-C: a search that it cancelled would count as failed."""
    others = set(multiprocessing.active_children())
    # A fork would copy the progress bar's thread in the middle of its work.
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _start_worker)

    def submit(work: Callable[..., Any], *arguments: Any) -> Future[Any]:
        # A worker is started here if one is needed, and inherits the mask.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            return pool.submit(work, *arguments)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    try:
        yield submit
    except BrokenProcessPool:
        raise PlanningError(f"a worker died, perhaps for lack of memory; try {remedy}") from None
    finally:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        pool.shutdown()


def _start_worker() -> None:
    logging.disable(logging.WARNING)  # The parent has read the same files, and has warned.
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
