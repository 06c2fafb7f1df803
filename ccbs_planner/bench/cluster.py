"""Sends runs to a Dask cluster, whose workers have this package and the same files."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from ..model.errors import InputError, PlanningError
from .instances import forget_files
from .runs import Row, Trial, measure

_PATIENCE = 20  # seconds, for the scheduler and for its first worker
_RESUME = "the same command resumes"

Start = Callable[[Trial], "Future[Row | None]"]


@contextmanager
def cluster(address: str) -> Iterator[tuple[Start, int]]:
    """A function that starts a run, and the number of workers. Dask repeats a lost worker's run."""
    try:
        import distributed
    except ImportError:
        raise InputError('--dask needs Dask: pip install "ccbs_planner[cluster]"') from None

    for handler in logging.getLogger("distributed").handlers:
        handler.setLevel(logging.CRITICAL)  # What it logs with a traceback, it raises too.
    try:
        client = distributed.Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--dask: no scheduler answers at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_PATIENCE)
        except distributed.TimeoutError:
            raise InputError(f"--dask: the scheduler at {address} has no workers") from None
        threads = client.nthreads()
        if max(threads.values(), default=1) > 1:
            raise InputError("--dask: start the workers with --nthreads 1, so that times are true")
        try:
            yield partial(_start, client.get_executor(pure=False)), len(threads)
        except distributed.KilledWorker:
            raise PlanningError(
                f"one run killed several workers, perhaps for lack of memory; {_RESUME}"
            ) from None
        except (CancelledError, distributed.comm.CommClosedError):
            raise InputError(f"--dask: the scheduler at {address} was lost; {_RESUME}") from None
        except ModuleNotFoundError as error:
            raise InputError(f"--dask: a worker lacks the package {error.name!r}") from None


def _start(executor: Any, run: Trial) -> Future[Row | None]:
    here = run.instance
    there = replace(
        here, map=here.map and here.map.absolute(), tasks=here.tasks and here.tasks.absolute()
    )
    return executor.submit(_measure, replace(run, instance=there), here.checksum())


def _measure(run: Trial, checksum: str) -> Row | None:
    try:
        if run.instance.checksum() != checksum:
            forget_files()
        if run.instance.checksum() != checksum:
            raise InputError(f"{run.instance.map}, or its tasks, differ from yours")
    except InputError as error:
        raise InputError(f"--dask: on a worker, {error}") from None
    return measure(run)
