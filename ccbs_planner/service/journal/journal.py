"""A fleet's store. It writes on a thread of its own, since a disk can be slower than a robot."""

from __future__ import annotations

import logging
import os
import queue
import shutil
import sqlite3
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path
from typing import Any

from ...fleet.events import FleetEvent, TaskForgotten
from ...fleet.refusals import Unavailable
from ...fleet.store import Recalled, SavedFleet
from ...formats.fleet_file import FleetFile
from ...formats.output import check_output
from ...formats.source import FilePath, expand_home
from ...model.errors import whole
from ...model.task import Task
from . import file, tables
from .history import History
from .json_journal import read_json_journal
from .orders import OpenOrders
from .records import as_text, from_text

KEPT_TASKS = 1_000_000
PATIENCE = 10.0  # seconds after which a disk that does not answer counts as failing
_RETRY = 0.5  # seconds between two tries of a write
_NOTE = "note"
_log = logging.getLogger(__name__)


class Journal:
    """With no `path`, it is kept in a temporary folder until it is closed.

    It keeps the last `kept_tasks` that have ended. `history` may be used from any thread.
    """

    def __init__(self, path: FilePath, fleet_file: FleetFile, kept_tasks: int = KEPT_TASKS) -> None:
        whole(kept_tasks, 1000, 10**9, "the number of tasks in the history")
        listed = {member.vehicle.name for member in fleet_file.members}
        self._new_tables = partial(tables.Tables, listed, kept_tasks)
        self._tables, self._orders = self._new_tables(), OpenOrders()
        with ExitStack() as resources:
            if not path:
                folder = tempfile.mkdtemp(prefix="ccbs-")
                resources.callback(shutil.rmtree, folder, ignore_errors=True)
                path = Path(folder, "journal.db")
            check_output(path)
            self._path = Path(os.path.realpath(expand_home(path)))
            resources.enter_context(file.lock(self._path))
            with file.explained(self._path):
                self.saved = self._load()
                self._database = file.connect_to_write(self._path)
                self._identity = self._path.stat()
            resources.callback(self._database.close)
            self._resources = resources.pop_all()
        self.history, self.stored = History(self._path), self.saved.last_event
        self._unsaved: list[tuple[FleetEvent, str]] = []
        self._jobs: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._lookups: list[tuple[Sequence[str], Future[Recalled]]] = []
        self._on_progress: Callable[[], None] = lambda: None
        self._failure, self._busy_since, self._is_closed = "", float("inf"), False
        self._writer = threading.Thread(target=self._work, name="journal", daemon=True)
        self._writer.start()

    @property
    def path(self) -> Path:
        return self._path

    @property
    def trouble(self) -> str:
        if time.monotonic() - self._busy_since > PATIENCE:
            return f"the journal's disk has not answered for {PATIENCE:g} s"
        return self._failure

    def admit(self, task: Task) -> None:
        if self.trouble:
            raise Unavailable(self.trouble)
        self._orders.admit(task)

    def read(self, on_progress: Callable[[], None]) -> SavedFleet:
        self._on_progress = on_progress
        saved, self.saved = self.saved, SavedFleet()  # It may be large.
        return saved

    def note(self, event: FleetEvent) -> None:
        if not isinstance(event.change, TaskForgotten):
            self._unsaved.append((event, self._orders.follow(event.change)))

    def save(self, now: float) -> None:
        if self._unsaved:
            self._jobs.put(partial(self._add, self._unsaved, now))
            self._unsaved = []

    def recall(self, task_ids: Sequence[str]) -> Future[Recalled]:
        answer: Future[Recalled] = Future()
        self._jobs.put(lambda: self._lookups.append((task_ids, answer)))
        return answer

    def keep_note(self, name: str, value: Any) -> None:
        """Keeps a shell's own JSON value, which is no event, in place of the last of that name."""
        subject = f"{_NOTE} {name}"
        self._jobs.put(lambda: self._tables.rows.set_fact(subject, _NOTE, as_text(value)))

    def kept_note(self, name: str) -> Any:
        """It reads the disk. None if there is no such note."""
        with file.explained(self._path), closing(file.connect_to_read(self._path)) as database:
            query = "SELECT data FROM facts WHERE subject = ?"
            row = database.execute(query, [f"{_NOTE} {name}"]).fetchone()
            return from_text(row[0]).value if row else None

    def close(self) -> None:
        """Waits until all is written, unless the disk fails."""
        if self._is_closed:
            return
        self._is_closed = True
        self._jobs.put(None)
        while self._writer.is_alive() and time.monotonic() - self._busy_since <= PATIENCE:
            self._writer.join(0.1)
        if self.trouble:
            _log.error("the last changes are lost: %s", self.trouble)
        if not self._writer.is_alive():
            self._resources.close()

    def _load(self) -> SavedFleet:
        """Nothing is written to a file until all that is needed of it has been read."""
        if file.is_new(self._path):
            file.create(self._path, lambda _: None)
        elif not file.is_database(self._path):
            migrated, orders = self._new_tables(), OpenOrders()
            for number, change in enumerate(read_json_journal(self._path), 1):
                migrated.add(number, change, 0.0, orders.follow(change))
            file.create(self._path, migrated.write)
        with closing(file.connect_to_read(self._path)) as database:
            file.check(database, self._path)
            return self._tables.read(database, self._orders)

    def _add(self, batch: list[tuple[FleetEvent, str]], now: float) -> None:
        for (number, change), order in batch:
            self._tables.add(number, change, now, order)

    def _work(self) -> None:
        """All that has come during one write goes into the next."""
        is_closing = False
        while not is_closing:
            jobs = []
            with suppress(queue.Empty):
                jobs.append(self._jobs.get(timeout=_RETRY if self._failure else None))
            jobs += [self._jobs.get() for _ in range(self._jobs.qsize())]
            is_closing = None in jobs
            try:
                for job in filter(None, jobs):
                    job()
            except Exception as error:  # A defect. With an event missing, no later one is sound.
                _log.exception("the journal has stopped")
                self._failure = f"the journal has stopped: {error!r}"
                self._on_progress()
                return
            self._busy_since = time.monotonic()
            self._write()
            self._look_up()
            self._busy_since = float("inf")
            if self._failure and not is_closing:
                time.sleep(_RETRY)  # The rows pile up, so each try costs more.

    def _write(self) -> None:
        if not (rows := self._tables.rows):
            return
        try:
            file.check_in_place(self._path, self._identity)
            self._tables.write(self._database)
        except (sqlite3.Error, OSError, MemoryError, OverflowError) as error:
            failure = f"the journal can't be written: {error}"
            if failure != self._failure:
                _log.error("%s: %s", self._path, failure)
            self._failure = failure
        else:
            if self._failure:
                _log.warning("%s: the journal is up to date again", self._path)
            self.stored, self._failure = rows.events[-1][0] if rows.events else self.stored, ""
        self._on_progress()

    def _look_up(self) -> None:
        while self._lookups:
            task_ids, answer = self._lookups.pop(0)
            failure = self._failure
            try:
                found = {} if failure else tables.recall(self._database, task_ids)
            except (sqlite3.Error, ValueError, TypeError) as error:
                failure = f"the journal can't be read: {error}"
            answer.set_result(dict.fromkeys(task_ids, Unavailable(failure)) if failure else found)
