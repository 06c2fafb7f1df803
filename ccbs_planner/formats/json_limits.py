"""Refuses JSON that is past a limit before it is parsed, which takes twenty times its size."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np

from ..model.errors import InputError, at_most
from ..model.limits import MAX_NESTING, MAX_VALUES, MAX_VERTICES

if TYPE_CHECKING:
    from numpy.typing import NDArray

# The keys under which scenarios, nav graphs and plan files list their vertices. In the other
# formats, each vertex takes so many values that their limit is met first.
_VERTICES = re.compile(rb'"(?:vertices|names)"\s*:\s*(?=[\[{])')
_MARK = b"\0"  # stands for such a key; no text that is read holds one
_OTHER_BYTES = bytes(set(range(256)) - set(b'"[]{},' + _MARK))


def check_json_limits(text: str) -> None:
    commas, brackets = text.count(","), text.count("[") + text.count("{")
    if commas + brackets > MAX_VALUES:
        raise InputError(f"more values than the limit of {MAX_VALUES:,}")
    if brackets <= MAX_NESTING and commas < MAX_VERTICES:  # as for a usual message
        return
    marks = _punctuation(text)
    steps = ((marks == ord("[")) | (marks == ord("{"))).astype(np.int8)
    steps -= (marks == ord("]")) | (marks == ord("}"))
    depths = steps.cumsum(dtype=np.int8)  # It can only overflow by way of the limit.
    if depths.max(initial=0) > MAX_NESTING:
        raise InputError(f"nested deeper than the limit of {MAX_NESTING}")
    if commas >= MAX_VERTICES:
        at_most(_most_vertices(marks, depths), MAX_VERTICES, "vertices")


def _punctuation(text: str) -> NDArray[np.uint8]:
    """The brackets, commas and marks that are not within strings."""
    data = text.encode().replace(b"\\\\", b"").replace(b'\\"', b"")
    data = _VERTICES.sub(_MARK, data)
    marks = np.frombuffer(data.translate(None, _OTHER_BYTES), np.uint8)
    quotes = marks == ord('"')
    outside: NDArray[np.uint8] = marks[~(np.logical_xor.accumulate(quotes) | quotes)]
    return outside


def _most_vertices(marks: NDArray[np.uint8], depths: NDArray[np.int8]) -> int:
    """The length of the longest list or object that follows a mark."""
    keys, most = np.flatnonzero(marks == ord(_MARK)), 0
    for depth in np.unique(depths[keys]).tolist():
        begins = keys[depths[keys] == depth]
        outside = np.append(np.flatnonzero(depths == depth), len(marks))
        ends = outside[outside.searchsorted(begins, side="right")]
        commas = np.flatnonzero((marks == ord(",")) & (depths == depth + 1))
        most = max(most, int((commas.searchsorted(ends) - commas.searchsorted(begins)).max()) + 1)
    return most
