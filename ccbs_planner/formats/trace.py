"""The trace of a run: a CSV file with a row for every robot at every step."""

from __future__ import annotations

import csv
import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike

from .output import csv_text, open_atomically
from .source import FilePath


@contextmanager
def writing_trace(
    path: FilePath, names: Sequence[str]
) -> Iterator[Callable[[float, ArrayLike], None]]:
    """Gives a function that takes a time, and a row of x, y and yaw for each robot.

    A robot whose pose is NaN gets no row. Seven decimals keep accelerations readable.
    """
    rows = [f"%s,{_field(name).replace('%', '%%')},%.7f,%.7f,%.7f\n" for name in names]

    def add(time: float, poses: ArrayLike) -> None:
        stamp, values = repr(float(time)), np.asarray(poses, dtype=float).tolist()
        lines = [row % (stamp, x, y, yaw) for row, (x, y, yaw) in zip(rows, values) if x == x]
        file.write("".join(lines).encode())

    with open_atomically(path) as file:
        file.write(b"t,robot,x,y,yaw\n")
        yield add


def _field(name: str) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="").writerow([csv_text(name)])
    return text.getvalue()
