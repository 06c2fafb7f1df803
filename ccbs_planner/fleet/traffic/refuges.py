"""For how many robots a layout with one-way lanes is free of jams."""

from __future__ import annotations

from ...model.closures import Closures
from ...model.roadmap import Roadmap
from ...model.vehicle import Vehicle
from ...planning.lifelong import LifelongSearch
from .blockages import Blockages
from .lanes import Lanes


def refuge_places(roadmap: Roadmap, radius: float, piece_length: float) -> list[complex]:
    """Those that traffic would use. `radius` includes the tolerance."""
    lanes, search = Lanes(roadmap, piece_length), LifelongSearch(seed=0)
    blockages = Blockages(lanes)
    type_index = blockages.set_type(Vehicle("any", radius / 2), radius / 2, Closures())
    search.prepare(lanes.network, blockages.types())
    return lanes.points[search.refuges(type_index)].tolist()
