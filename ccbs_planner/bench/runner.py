"""Spreads runs over processes, or over a cluster."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import replace

from .results_file import ResultsFile
from .runs import Row, Trial, is_solved, measure
from .workers import workers


def run_all(
    runs: Iterable[Trial],
    results: ResultsFile,
    *,
    jobs: int,
    climb: bool,
    on_done: Callable[[], None],
    start: Callable[[Trial], Future[Row | None]] | None = None,
) -> list[Row]:
    """The rows of `runs`, of which only those that `results` lacks are measured.

    With `climb`, a run that is solved is repeated with that many robots more, until one fails.
    `on_done` is called once for each of `runs`. `start` measures a run elsewhere than here.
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

    with workers(jobs, "fewer --jobs") as submit:  # Its processes start when they are needed.
        while waiting or running:
            if waiting and len(running) < jobs:
                run, step = waiting.popleft()
                if row := results.find(run):
                    finish(run, step, row)
                else:
                    running[start(run) if start else submit(measure, run)] = run, step
                continue
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                if row := future.result():
                    results.add(row)
                finish(*running.pop(future), row)
    return rows
