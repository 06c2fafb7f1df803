"""The trace of a run: a CSV file with a row for every robot at every step."""

from __future__ import annotations

import csv
import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike

from ..model.building import Building
from .output import csv_text, open_atomically
from .source import FilePath


@contextmanager
def writing_trace(
    path: FilePath, names: Sequence[str], building: Building = Building()
) -> Iterator[Callable[[float, ArrayLike], None]]:
    """Gives a function that takes a time, and a row of x, y and yaw for each robot.

    A robot whose pose is NaN gets no row. Seven decimals keep accelerations readable. The poses
    are in the plane, and are written with their level and in its own coordinates.
    """
    rows = [f"%s,{_field(name).replace('%', '%%')},%.7f,%.7f,%.7f%s\n" for name in names]
    levels = [f",{_field(level.name)}" for level in building.levels]

    def add(time: float, poses: ArrayLike) -> None:
        stamp, values, ends = repr(float(time)), np.asarray(poses, dtype=float), [""] * len(rows)
        if levels:
            ends = [levels[number] for number in building.numbers_at(values[:, :2])]
            values = np.column_stack([building.own(values[:, :2]), values[:, 2]])
        each = zip(rows, values.tolist(), ends)
        lines = [row % (stamp, x, y, yaw, end) for row, (x, y, yaw), end in each if x == x]
        file.write("".join(lines).encode())

    with open_atomically(path) as file:
        file.write(b"t,robot,x,y,yaw" + b",level" * bool(levels) + b"\n")
        yield add


def _field(name: str) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="").writerow([csv_text(name)])
    return text.getvalue()
