"""Spreads runs over processes."""

from __future__ import annotations

import logging
import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import replace

from ..model.errors import PlanningError
from .results_file import ResultsFile
from .runs import Row, Trial, is_solved, measure


def run_all(
    runs: Iterable[Trial],
    results: ResultsFile,
    *,
    jobs: int,
    climb: bool,
    on_done: Callable[[], None],
) -> list[Row]:
    """The rows of `runs`, of which only those that `results` lacks are measured.

    With `climb`, a run that is solved is repeated with that many robots more, until one fails.
    `on_done` is called once for each of `runs`.
    """
    waiting = deque((run, run.robots) for run in runs)
    running: dict[Future[Row | None], tuple[Trial, int]] = {}
    rows = []

    def finish(run: Trial, step: int, row: Row | None) -> None:
        if row:
            rows.append(row)
        if row and climb and is_solved(row):
            waiting.appendleft((replace(run, robots=run.robots + step), step))
        else:
            on_done()

    with _workers(jobs) as submit:
        while waiting or running:
            if waiting and len(running) < jobs:
                run, step = waiting.popleft()
                if row := results.find(run):
                    finish(run, step, row)
                else:
                    running[submit(run)] = run, step
                continue
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                if row := future.result():
                    results.add(row)
                finish(*running.pop(future), row)
    return rows


@contextmanager
def _workers(jobs: int) -> Iterator[Callable[[Trial], Future[Row | None]]]:
    """Processes that never hear Ctrl-C: a search that it cancelled would count as failed."""
    others = set(multiprocessing.active_children())
    # A fork would copy the progress bar's thread in the middle of its work.
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _start_worker)

    def submit(run: Trial) -> Future[Row | None]:
        # A worker is started here if one is needed, and inherits the mask.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            return pool.submit(measure, run)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    try:
        yield submit
    except BrokenProcessPool:
        raise PlanningError("a worker died, perhaps for lack of memory; try fewer --jobs") from None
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
