"""The journal's tables: what each event does to them, and the state that they hold."""

from __future__ import annotations

import sqlite3
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...fleet import events
from ...fleet.goal_requests import Answer
from ...fleet.store import Recalled, SavedFleet
from ...fleet.tasks import KEPT_ENDED, KEPT_FAILED
from ...formats.task_entries import read_task
from . import records
from .orders import OpenOrders
from .records import as_text, from_text, kind_of

SCHEMA = """
CREATE TABLE events (
    number INTEGER PRIMARY KEY, time REAL NOT NULL, kind TEXT NOT NULL,
    task TEXT, robot TEXT, data TEXT NOT NULL);
CREATE INDEX events_by_time ON events (time);
CREATE INDEX events_by_task ON events (task) WHERE task IS NOT NULL;

-- `number` is that of the task's first event. `ended` counts the tasks as they end.
CREATE TABLE tasks (
    number INTEGER PRIMARY KEY, id TEXT NOT NULL, status TEXT NOT NULL, robot TEXT NOT NULL,
    submitted REAL NOT NULL, finished REAL, ended INTEGER, report TEXT NOT NULL,
    receipt TEXT NOT NULL);
CREATE INDEX tasks_by_id ON tasks (id);
CREATE INDEX tasks_by_end ON tasks (ended);
CREATE INDEX tasks_by_finish ON tasks (finished) WHERE finished IS NOT NULL;

-- Each task as it was ordered. It may be large, so it is not written with every report.
CREATE TABLE orders (number INTEGER PRIMARY KEY, task TEXT NOT NULL);

-- The latest event on each subject other than a task.
CREATE TABLE facts (subject TEXT UNIQUE NOT NULL, kind TEXT NOT NULL, data TEXT NOT NULL);
"""
EVENTS_PER_TASK = 5  # so many events are kept for each ended task that is
_PRUNED_AT_A_TIME = 2000  # rows, beyond as many as a batch adds
LARGEST_KEPT_ORDER = 10_000  # bytes; a larger one is dropped when its task ends
_STATEMENT_BYTES = 4 * 2**20  # SQLite refuses a value of 1 GB, which a backlog could reach
_ROBOT = "robot "


def _insert(table: str, columns: int, on_conflict: str = "") -> str:
    """All rows come as one JSON value, since Python takes the GIL again after each statement."""
    values = ", ".join(f"json_extract(value, '$[{column}]')" for column in range(columns))
    return f"INSERT INTO {table} SELECT {values} FROM json_each(?) WHERE true {on_conflict}"


def _or_update(key: str, columns: str) -> str:
    updates = ", ".join(f"{column} = excluded.{column}" for column in columns.split())
    return f"ON CONFLICT ({key}) DO UPDATE SET {updates}"


# A write that has failed may have been made all the same, so each can be made twice.
_STATEMENTS = {
    "events": _insert("events", 6, "ON CONFLICT DO NOTHING"),
    "tasks": _insert("tasks", 9, _or_update("number", "status robot finished ended report")),
    "orders": _insert("orders", 2, _or_update("number", "task")),
    "dropped_orders": "DELETE FROM orders WHERE number IN (SELECT value FROM json_each(?))",
    "facts": _insert("facts", 3, _or_update("subject", "kind data")),
    "dropped_facts": "DELETE FROM facts WHERE subject IN (SELECT value FROM json_each(?))",
}


@dataclass
class Rows:
    """What is yet to be written, in one transaction."""

    events: list[Any] = field(default_factory=list)
    tasks: dict[int, Any] = field(default_factory=dict)
    orders: dict[int, Any] = field(default_factory=dict)
    dropped_orders: dict[int, int] = field(default_factory=dict)
    facts: dict[str, Any] = field(default_factory=dict)
    dropped_facts: dict[str, str] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.events or self.facts)

    def set_fact(self, subject: str, kind: str, data: str) -> None:
        self.facts[subject] = subject, kind, data
        self.dropped_facts.pop(subject, None)


class Tables:
    """`listed` are the robots of the fleet file. That any other has left need not be kept."""

    def __init__(self, listed: Collection[str], kept_tasks: int) -> None:
        self.rows = Rows()
        self._listed, self._kept_tasks = listed, kept_tasks
        self._open: dict[str, tuple[int, int]] = {}  # each one's number, and its order's size
        self._last_ended = 0

    def read(self, database: sqlite3.Connection, orders: OpenOrders) -> SavedFleet:
        query, tasks = database.execute, []
        for number, order, report, receipt in query(
            "SELECT number, task, report, receipt FROM tasks LEFT JOIN orders USING (number) "
            "WHERE ended IS NULL ORDER BY number"
        ):
            task = read_task(from_text(order))
            tasks.append((task, *_read_outcome(report, receipt)))
            self._open[task.id] = number, len(order)
            orders.add(task, len(order))
        latest = query(
            "SELECT id, ended, report, receipt, number, status FROM tasks WHERE ended IS NOT NULL "
            f"ORDER BY ended DESC LIMIT {KEPT_ENDED}"
        ).fetchall()
        self._last_ended = latest[0][1] if latest else 0
        ended = [_read_outcome(*row[2:4]) for row in reversed(latest) if row[0] not in self._open]
        last_tries = {row[0]: row[4:] for row in reversed(latest) if row[0] not in self._open}
        numbers = [number for number, status in last_tries.values() if status == "failed"]
        failed = query(
            "SELECT task FROM orders WHERE number IN (SELECT value FROM json_each(?))",
            [as_text(numbers[-KEPT_FAILED:])],
        ).fetchall()
        last = query("SELECT number, time FROM events ORDER BY number DESC LIMIT 1").fetchone()
        facts = _read_facts(query("SELECT kind, data FROM facts ORDER BY rowid"))
        facts["failed"] = [read_task(from_text(order)) for (order,) in failed]
        return SavedFleet(tasks, ended, **facts, **dict(zip(("last_event", "time"), last or ())))

    def add(self, number: int, change: events.Change, now: float, order: str) -> None:
        """`order` is the text of the event's task, if that is new or has changed."""
        kind, data = kind_of(type(change)), records.event_data(change)
        text, robot = as_text(data), data.get("robot") or data.get("name")
        self.rows.events.append((number, now, kind, data.get("task"), robot, text))
        if isinstance(change, events.TaskChanged):
            self._add_task(number, change, now, text, order)
        elif isinstance(change, events.RobotLeft) and change.name not in self._listed:
            self.rows.dropped_facts[_ROBOT + change.name] = _ROBOT + change.name
        elif isinstance(change, (events.RobotChanged, events.RobotLeft)):
            self.rows.set_fact(_ROBOT + change.name, kind, text)
        elif not isinstance(change, Answer):
            self.rows.set_fact(f"{kind} {data.get('name', '')}", kind, text)

    def write(self, database: sqlite3.Connection) -> None:
        """All of the `rows` or none. They are kept if it fails."""
        rows = self.rows
        with database:
            for name, statement in _STATEMENTS.items():
                values = getattr(rows, name)
                for some in _portions(values.values() if isinstance(values, dict) else values):
                    database.execute(statement, [as_text(some)])
            if rows.events:
                self._prune(database, rows.events[-1][0], len(rows.events))
        self.rows = Rows()

    def _add_task(
        self, event: int, change: events.TaskChanged, now: float, text: str, order: str
    ) -> None:
        report, task, rows = change.report, change.task, self.rows
        number, size = self._open.pop(report.id, (event, 0))
        if task is None:
            self._last_ended += 1
            if size > LARGEST_KEPT_ORDER:
                rows.dropped_orders[number] = number
        else:
            if order:
                rows.orders[number] = number, order
            self._open[report.id] = number, len(order) or size
        submitted = rows.tasks[number][4] if number in rows.tasks else now
        times = submitted, records.plain(report.finished), None if task else self._last_ended
        receipt = as_text(change.receipt._asdict())
        rows.tasks[number] = (number, report.id, report.status, report.robot, *times, text, receipt)

    def _prune(self, database: sqlite3.Connection, last_event: int, added: int) -> None:
        """A little at a time, so that a lowered limit holds up no answer."""
        most = added + _PRUNED_AT_A_TIME
        if (limit := last_event - EVENTS_PER_TASK * self._kept_tasks) > 0:
            database.execute(
                "DELETE FROM events WHERE number <= min(?, (SELECT min(number) FROM events) + ?)",
                [limit, most],
            )
        if (limit := self._last_ended - self._kept_tasks) > 0:
            oldest = "SELECT number FROM tasks WHERE ended <= ? ORDER BY ended LIMIT ?"
            for table in ("orders", "tasks"):
                database.execute(f"DELETE FROM {table} WHERE number IN ({oldest})", [limit, most])


def _portions(rows: Iterable[Any]) -> Iterator[list[Any]]:
    some, size = [], 0
    for row in rows:
        some.append(row)
        if isinstance(row, tuple):
            size += sum(len(each) for each in row if isinstance(each, str))
        if size > _STATEMENT_BYTES:
            yield some
            some, size = [], 0
    if some:
        yield some


def recall(database: sqlite3.Connection, task_ids: Sequence[str]) -> Recalled:
    rows = database.execute(
        "SELECT report, receipt FROM tasks WHERE id IN (SELECT value FROM json_each(?)) "
        "AND +ended IS NOT NULL ORDER BY +number",
        [as_text(task_ids)],
    )
    found: Recalled = dict.fromkeys(task_ids)
    return found | {outcome[0].id: outcome for outcome in (_read_outcome(*row) for row in rows)}


def _read_outcome(report: str, receipt: str) -> tuple[Any, events.Receipt]:
    return records.read_report(from_text(report)), records.read_receipt(from_text(receipt))


def _read_facts(rows: Iterable[tuple[str, str]]) -> dict[str, Any]:
    """As the keywords of SavedFleet."""
    facts: dict[str, Any] = {"robots": {}, "removed": set()}
    for kind, text in rows:
        data = from_text(text)
        if kind == kind_of(events.RobotChanged):
            facts["robots"][data["name"].text()] = records.read_robot(data)
        elif kind == kind_of(events.RobotLeft):
            facts["removed"].add(data["name"].text())
        elif kind == kind_of(events.ClosuresChanged):
            facts["closures"] = list(map(records.read_closure, data["closures"].items()))
        elif kind == kind_of(events.BlockedLanesChanged):
            facts["blocked"] = list(map(records.read_blocked_lane, data["blocked"].items()))
        elif kind == kind_of(events.EvacuationChanged):
            facts["evacuating"] = data["evacuating"].flag()
        elif kind == kind_of(events.SettingsChanged):
            facts["settings"] = {key: node.number() for key, node in data["settings"].entries()}
        elif kind == kind_of(events.PauseChanged):
            facts["paused"] = data["paused"].flag()
        elif kind == kind_of(events.PlanOffered):
            facts["last_offer"] = data["mark"].text()
    return facts
