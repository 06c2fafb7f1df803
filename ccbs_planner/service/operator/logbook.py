"""The last day as the page shows it: frames, alarms and sums, in SQLite.

It is apart from the fleet's store, since it may be lost: nothing waits for it, and no task uses it.
"""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterable, Mapping
from typing import Any

from .figures import Tally

KEPT_SECONDS = 86_400.0
MOST_BYTES_IN_A_FILE, MOST_BYTES_IN_MEMORY = 256_000_000, 32_000_000  # of frames
_MOST_ALARMS = 10_000
_MINUTE, _QUARTER = 60, 900  # A day begins on a quarter of an hour in every time zone.
_SIZE = "SELECT total(length(frame)) FROM frames"
_TABLES = """
PRAGMA journal_mode = WAL;
PRAGMA synchronous = NORMAL;
CREATE TABLE IF NOT EXISTS frames (time REAL UNIQUE, frame BLOB);
CREATE TABLE IF NOT EXISTS alarms (time REAL, key TEXT, alarm TEXT, UNIQUE (time, key));
CREATE TABLE IF NOT EXISTS sums (time INTEGER, name TEXT, amount REAL,
    PRIMARY KEY (time, name)) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS waits (time INTEGER, x INTEGER, y INTEGER, amount REAL,
    PRIMARY KEY (time, x, y)) WITHOUT ROWID;
"""


class Logbook:
    """For one thread. Times are on the fleet's clock. With no `path` it is kept in memory."""

    def __init__(self, path: str = "", most_bytes: int | None = None) -> None:
        self._most_bytes = most_bytes or (MOST_BYTES_IN_A_FILE if path else MOST_BYTES_IN_MEMORY)
        self._database = sqlite3.connect(path or ":memory:")
        try:
            self._database.executescript(_TABLES)
            self._bytes = self._one(_SIZE)[0]
        except sqlite3.Error:
            self.close()
            raise

    def close(self) -> None:
        self._database.close()

    def add_frame(self, time: float, frame: bytes) -> None:
        """It drops what is too old or too much, and all after `time` if the clock was set back."""
        run, oldest = self._database.execute, time - KEPT_SECONDS
        with self._database:
            size = self._bytes + len(frame)
            for which, limit in (("time >= ?", time), ("time < ?", oldest)):
                size -= self._one(f"{_SIZE} WHERE {which}", limit)[0]
                run(f"DELETE FROM frames WHERE {which}", (limit,))
            while size > self._most_bytes and (
                first := self._one("SELECT time, length(frame) FROM frames ORDER BY time")
            ):
                run("DELETE FROM frames WHERE time = ?", first[:1])
                size -= first[1]
            run("INSERT INTO frames VALUES (?, ?)", (time, frame))
            for table in ("alarms", "sums", "waits"):
                run(f"DELETE FROM {table} WHERE time > ?", (time,))
                run(f"DELETE FROM {table} WHERE time < ?", (oldest,))
        self._bytes = size

    def add_alarms(self, alarms: Iterable[Mapping[str, Any]]) -> None:
        rows = [(alarm["since"], alarm["key"], json.dumps(alarm)) for alarm in alarms]
        with self._database as database:
            database.executemany("INSERT OR IGNORE INTO alarms VALUES (?, ?, ?)", rows)
            newest = self._one("SELECT max(rowid) FROM alarms")[0] or 0
            database.execute("DELETE FROM alarms WHERE rowid <= ?", (newest - _MOST_ALARMS,))

    def add_tally(self, tally: Tally) -> None:
        minute, quarter = (int(tally.time // span * span) for span in (_MINUTE, _QUARTER))
        added = "DO UPDATE SET amount = amount + excluded.amount"
        with self._database as database:
            database.executemany(
                f"INSERT INTO sums VALUES (?, ?, ?) ON CONFLICT (time, name) {added}",
                [(minute, name, amount) for name, amount in tally.sums.items()],
            )
            database.executemany(
                f"INSERT INTO waits VALUES (?, ?, ?, ?) ON CONFLICT (time, x, y) {added}",
                [(quarter, *cell, seconds) for cell, seconds in tally.waits.items()],
            )

    def first_time(self) -> float | None:
        """Of the oldest frame."""
        return self._one("SELECT min(time) FROM frames")[0]

    def frame_from(self, time: float) -> bytes | None:
        """The first at that time or after it."""
        row = self._one("SELECT frame FROM frames WHERE time >= ? ORDER BY time", time)
        return row and row[0]

    def alarms(self, most: int) -> list[dict[str, Any]]:
        """The newest first."""
        rows = self._database.execute(
            "SELECT alarm FROM alarms ORDER BY time DESC LIMIT ?", (most,)
        )
        return [json.loads(text) for (text,) in rows]

    def sums(self, since: float) -> list[tuple[int, str, float]]:
        return self._database.execute("SELECT * FROM sums WHERE time >= ?", (since,)).fetchall()

    def waits(self, since: float, most: int) -> list[tuple[int, int, float]]:
        """The cells with the longest, each as its x, its y and the seconds."""
        query = """SELECT x, y, total(amount) AS seconds FROM waits WHERE time >= ?
                   GROUP BY x, y ORDER BY seconds DESC LIMIT ?"""
        return self._database.execute(query, (since, most)).fetchall()

    def _one(self, query: str, *values: float) -> Any:
        return self._database.execute(f"{query} LIMIT 1", values).fetchone()
