"""The CSV file of results. It grows by a line per run, so an interrupted experiment can resume."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable
from pathlib import Path

from ..model.errors import InputError
from .runs import OUTCOME, SETTINGS, Row, Trial, gap_history

_COLUMNS = (*SETTINGS, *OUTCOME)


class ResultsFile:
    """Rows of other settings stay in the file, and are used again when those settings return."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._rows: dict[tuple[str, ...], Row] = {}
        self.added = 0
        data = path.read_bytes() if path.is_file() else b""
        if not data:
            self._append(_COLUMNS)
            return
        whole = data[: data.rfind(b"\n") + 1]
        lines = csv.reader(io.StringIO(whole.decode("utf-8-sig", errors="replace"), newline=""))
        try:
            if tuple(next(lines, ())) != _COLUMNS:
                raise ValueError("these are not the columns that ccbs bench writes")
            for values in filter(any, lines):
                row = _checked(values)
                self._rows[_key(row)] = row
        except (ValueError, csv.Error) as error:
            place = f"{path}, line {max(lines.line_num, 1)}"
            raise InputError(f"{place}: {error}; move the file, or use another --output") from None
        if whole != data:  # The last line was cut short while it was written.
            with path.open("r+b") as file:
                file.truncate(len(whole))

    def find(self, run: Trial) -> Row | None:
        return self._rows.get(_key(run.settings()))

    def add(self, row: Row) -> None:
        self._append(row[column] for column in _COLUMNS)
        self._rows[_key(row)] = row
        self.added += 1

    def _append(self, values: Iterable[str]) -> None:
        try:
            with self.path.open("a", encoding="utf-8", errors="replace", newline="") as file:
                csv.writer(file, lineterminator="\n").writerow(values)
        except OSError as error:
            raise InputError(f"{self.path}: can't be written: {error.strerror}") from None


def _key(row: Row) -> tuple[str, ...]:
    return tuple(row[column] for column in SETTINGS)


def _checked(values: list[str]) -> Row:
    if len(values) != len(_COLUMNS):
        raise ValueError(f"it has {len(values)} values, not {len(_COLUMNS)}")
    row = dict(zip(_COLUMNS, values))
    if row["cost"]:
        for column in ("cost", "solve_time", "nodes_expanded"):
            float(row[column])
    gap_history(row)
    return row
