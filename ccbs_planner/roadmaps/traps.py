"""Places that robots of one size can drive into, and never leave again."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..model.graph import members_by_label, strong_components
from ..model.roadmap import Roadmap

if TYPE_CHECKING:
    from numpy.typing import NDArray


def traps(roadmap: Roadmap, radius: float) -> list[tuple[int, NDArray[np.intp]]]:
    """For each: a row of `roadmap.arcs` that leads in, and its vertices. The largest come first.

    The largest part of the roadmap is no trap, even if a lane leads into it.
    """
    labels = strong_components(roadmap, radius)
    sizes, rows = np.bincount(labels), np.flatnonzero(roadmap.fits(radius))
    tails, heads = labels[roadmap.arcs[rows]].T
    has_exit = np.bincount(tails[tails != heads], minlength=len(sizes)) > 0
    is_main = sizes == sizes.max(initial=0)
    is_main &= is_main.sum() == 1
    inward = (tails != heads) & ~has_exit[heads] & ~is_main[heads]
    trapped, first = np.unique(heads[inward], return_index=True)
    members = members_by_label(labels) if len(first) else []
    found = [(int(rows[inward][row]), members[label]) for label, row in zip(trapped, first)]
    return sorted(found, key=lambda trap: (-len(trap[1]), trap[0]))
