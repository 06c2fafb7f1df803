"""A building as a Roadmap message."""

from pathlib import Path

import numpy as np
import pytest

from ccbs_planner import InputError
from ccbs_planner.formats import read_roadmap
from ccbs_planner.ros.conversion import roadmap_from_message, roadmap_to_message

SAMPLES = Path(__file__).parents[1] / "formats" / "samples"


@pytest.mark.parametrize("name", ["scenario/building.yaml", "rmf/lift.yaml"])
def test_it_has_each_levels_own_coordinates_and_comes_back_whole(name):
    roadmap = read_roadmap(SAMPLES / name)
    message = roadmap_to_message(roadmap)
    assert max(each.position.x for each in message.vertices) <= 9
    assert max(each.position.y for each in message.vertices) <= 1
    assert list(message.vertex_levels) == [0, 0, 0, 1, 1, 1]
    copy = roadmap_from_message(message)
    assert copy.building == roadmap.building
    assert np.allclose(copy.positions, roadmap.positions)
    assert np.allclose(sorted(copy.clearances.clip(max=2)), sorted(roadmap.clearances.clip(max=2)))


@pytest.mark.parametrize(
    ("levels", "cause"),
    [
        ([0, 1], "vertex_levels must have the index of a level for each of the 6"),
        ([0, 0, 0, 1, 1, 2], "vertex_levels must have"),
        ([0, 1, 0, 1, 1, 1], "joins two levels"),
    ],
)
def test_levels_that_do_not_fit_the_vertices_are_refused(levels, cause):
    message = roadmap_to_message(read_roadmap(SAMPLES / "rmf/lift.yaml"))
    message.vertex_levels = levels
    with pytest.raises(InputError, match=cause):
        roadmap_from_message(message)
