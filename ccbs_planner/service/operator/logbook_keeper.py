"""The thread that owns the logbook, so that a slow or broken disk never holds up the live page."""

from __future__ import annotations

import sqlite3
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from ...fleet.refusals import Unavailable
from .logbook import Logbook

T = TypeVar("T")
_MOST_WAITING = 200  # writes


class LogbookKeeper:
    """A file that can't be opened is left as it is, and the logbook is kept in memory."""

    def __init__(self, path: str = "") -> None:
        self._path, self._open_fault, self._write_fault = path, "", ""
        self._thread = ThreadPoolExecutor(1, "operator-logbook")
        self._room = threading.Semaphore(_MOST_WAITING)
        self._logbook = self._thread.submit(self._open).result()

    @property
    def fault(self) -> str:
        return self._open_fault or self._write_fault

    def read(self, question: Callable[[Logbook], T]) -> Future[T]:
        return self._thread.submit(self._read, question)

    def write(self, change: Callable[[Logbook], None]) -> None:
        """It is dropped if too many are waiting."""
        if self._room.acquire(blocking=False):
            self._thread.submit(self._write, change)
        else:
            self._write_fault = f"{self._path}: the disk is too slow"

    def close(self) -> None:
        self._thread.submit(self._logbook.close)
        self._thread.shutdown()

    def _open(self) -> Logbook:
        try:
            return Logbook(self._path)
        except sqlite3.Error as error:
            self._open_fault = f"{self._path}: {error}"
            return Logbook()

    def _read(self, question: Callable[[Logbook], T]) -> T:
        try:
            return question(self._logbook)
        except sqlite3.Error as error:
            raise Unavailable(f"the logbook can't be read: {error}") from None

    def _write(self, change: Callable[[Logbook], None]) -> None:
        try:
            change(self._logbook)
            self._write_fault = ""
        except sqlite3.Error as error:
            self._write_fault = f"{self._path}: {error}"
        finally:
            self._room.release()
