"""Queries of the journal. They see only what is on disk, and hold up no write."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from ...fleet.refusals import Unavailable
from ...model.errors import InputError
from . import file
from .records import plain
from .tables import LARGEST_KEPT_ORDER

Record = dict[str, Any]

_PAGE = 1000


class History:
    """Each call reads the disk, so it is for any thread but the control thread.

    Times are on the fleet's clock. `since` is included, and `until` is not. A record's `number`
    is the `after` of the next page, or with `newest_first` its `before`.
    """

    def __init__(self, path: Path) -> None:
        self._path = path

    @classmethod
    def checked(cls, path: Path) -> History:
        """Of a file that a user has named."""
        if not path.is_file():
            raise InputError(f"{path}: there is no such file")
        with file.explained(path), closing(file.connect_to_read(path.resolve())) as database:
            if not file.is_database(path):
                raise InputError("it is no SQLite file; a server converts a JSON journal")
            file.check_kind(database)
        return cls(path.resolve())

    def task(self, task_id: str) -> Record | None:
        """The latest task with this id."""
        found = self.tasks(task_id=task_id, newest_first=True, limit=1)
        return found[0] if found else None

    def tasks(
        self,
        *,
        task_id: str | None = None,
        statuses: Sequence[str] | None = None,
        robot: str | None = None,
        since: float | None = None,
        until: float | None = None,
        after: int | None = None,
        before: int | None = None,
        newest_first: bool = False,
        limit: int = _PAGE,
    ) -> list[Record]:
        """Reports in the order of submission, with `number`, `submitted` and the task as `order`.

        `since` and `until` choose among the tasks that have ended, by when they did. A large
        order is given only for a `task_id`, so that a page stays small.
        """
        only_open = bool(statuses) and set(statuses or ()) <= {"queued", "active"}
        where, values = _conditions(
            {
                "id = ?": task_id,
                "status IN (SELECT value FROM json_each(?))": json.dumps(statuses)
                if statuses
                else None,
                "robot = ?": robot,
                "finished >= ?": since,
                "finished < ?": until,
                "number > ?": after,
                "number < ?": before,
            }
        )
        order = f"ORDER BY number {'DESC' if newest_first else 'ASC'}"
        # Left to itself, SQLite would go through all tasks in order, to save sorting the few.
        index = "INDEXED BY tasks_by_finish" if since is not None and not only_open else ""
        chosen = f"SELECT number FROM tasks {index} WHERE {where}{' AND ended IS NULL' * only_open}"
        text = "task" if task_id else f"iif(length(task) <= {LARGEST_KEPT_ORDER}, task, NULL)"
        rows = self._query(
            f"SELECT number, submitted, report, {text} FROM tasks LEFT JOIN orders USING (number) "
            f"WHERE number IN ({chosen} {order} LIMIT ?) {order}",
            [*values, limit],
        )
        return [_task(*row) for row in rows]

    def events(
        self,
        *,
        kinds: Sequence[str] | None = None,
        task_id: str | None = None,
        robot: str | None = None,
        since: float | None = None,
        until: float | None = None,
        after: int | None = None,
        before: int | None = None,
        newest_first: bool = False,
        limit: int = _PAGE,
    ) -> list[Record]:
        """Each event's data, with its `number`, `time` and `kind`."""
        where, values = _conditions(
            {
                "kind IN (SELECT value FROM json_each(?))": json.dumps(kinds) if kinds else None,
                "task = ?": task_id,
                "robot = ?": robot,
                "time >= ?": since,
                "time < ?": until,
                "number > ?": after,
                "number < ?": before,
            }
        )
        order = f"ORDER BY number {'DESC' if newest_first else 'ASC'}"
        index = "INDEXED BY events_by_time" if since is not None and task_id is None else ""
        rows = self._query(
            "SELECT number, time, kind, data FROM events WHERE number IN "
            f"(SELECT number FROM events {index} WHERE {where} {order} LIMIT ?) {order}",
            [*values, limit],
        )
        return [
            {"number": number, "time": time, "kind": kind} | json.loads(data)
            for number, time, kind, data in rows
        ]

    def all_tasks(self, **filters: Any) -> Iterator[Record]:
        """`tasks`, however many they are."""
        return self._pages(self.tasks, filters)

    def all_events(self, **filters: Any) -> Iterator[Record]:
        return self._pages(self.events, filters)

    def first_event(self) -> int:
        """The number of the oldest that is kept."""
        return int(self._query("SELECT min(number) FROM events", [])[0][0] or 1)

    @staticmethod
    def _pages(query: Any, filters: dict[str, Any]) -> Iterator[Record]:
        """Each page is a transaction of its own, so a slow reader does not let the log grow."""
        while page := query(**filters):
            yield from page
            cursor = "before" if filters.get("newest_first") else "after"
            filters = filters | {cursor: page[-1]["number"]}

    def _query(self, statement: str, values: list[Any]) -> list[Any]:
        try:
            with closing(file.connect_to_read(self._path)) as database:
                return database.execute(statement, values).fetchall()
        except sqlite3.Error as error:
            raise Unavailable(f"the journal can't be read: {error}") from None


def _conditions(wanted: dict[str, Any]) -> tuple[str, list[Any]]:
    stated = {condition: value for condition, value in wanted.items() if value is not None}
    return " AND ".join(stated) or "true", list(stated.values())


def _task(number: int, submitted: float, report: str, order: str | None) -> Record:
    record: Record = json.loads(report)
    del record["task"]
    ordered = plain(json.loads(order)) if order else None
    return record | {"number": number, "submitted": submitted, "order": ordered}
