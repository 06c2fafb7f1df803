"""What in a roadmap would hinder robots of one size."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial import KDTree

from ..model.graph import members_by_label, strong_components
from ..model.roadmap import FIT_TOLERANCE, Roadmap

if TYPE_CHECKING:
    from numpy.typing import NDArray


def parts(roadmap: Roadmap, radius: float) -> list[NDArray[np.intp]]:
    """The sets of vertices that can all reach each other, the largest first."""
    groups = members_by_label(strong_components(roadmap, radius))
    return sorted(groups, key=lambda group: (-len(group), group[0]))


def crowded_vertices(
    roadmap: Roadmap, radius: float, examples: int
) -> tuple[int, list[tuple[int, int, float]]]:
    """How many vertices have another within two radii, and the closest pairs and distances."""
    distances, nearest = KDTree(roadmap.positions).query(roadmap.positions, k=2)
    crowded = np.flatnonzero(distances[:, 1] < 2 * radius - FIT_TOLERANCE)
    pairs: dict[tuple[int, int], float] = {}
    for vertex in crowded[distances[crowded, 1].round(9).argsort(kind="stable")].tolist():
        other = next(int(found) for found in nearest[vertex] if found != vertex)
        pairs[min(vertex, other), max(vertex, other)] = float(distances[vertex, 1])
        if len(pairs) == examples:
            break
    return len(crowded), [(*pair, distance) for pair, distance in pairs.items()]
