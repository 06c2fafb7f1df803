"""For how many robots a layout with one-way lanes is free of jams."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...model.closures import Closures
from ...model.roadmap import Roadmap
from ...model.vehicle import Vehicle
from ...planning.lifelong import LifelongSearch
from .blockages import Blockages
from .lanes import Lanes

if TYPE_CHECKING:
    from numpy.typing import NDArray


def refuge_places(
    roadmap: Roadmap, radius: float, piece_length: float, part: NDArray[np.intp] | None = None
) -> list[complex]:
    """Those that traffic would use, or those among a part's vertices and the lanes between them.

    `radius` includes the tolerance.
    """
    lanes, search = Lanes(roadmap, piece_length), LifelongSearch(seed=0)
    blockages = Blockages(lanes)
    type_index = blockages.set_type(
        Vehicle("any", radius / 2), radius / 2, Closures(), reverses=True
    )
    search.prepare(lanes.network, blockages.types())
    refuges = np.array(search.refuges(type_index), dtype=np.intp)
    if part is not None:
        rows_within = np.asarray(np.isin(roadmap.arcs, part).all(axis=1))
        refuges = refuges[np.isin(refuges, lanes.arcs[rows_within[lanes.sources]])]
    return lanes.points[refuges].tolist()
