import numpy as np
import pytest
import shapely
from roadmap_checks import contents, vertices_of

from ccbs_planner import InputError, Obstacle, Roadmap
from ccbs_planner.roadmaps import MapOptions, occupancy_roadmap, polygon_roadmap
from ccbs_planner.roadmaps.diagnostics import crowded_vertices, parts

ROOM = ((0, 0), (8, 6))
# A wall down the middle, with a gap of 1 m.
WALLS = [Obstacle(shapely.box(3.9, y, 4.1, y + 2.5).exterior.coords[:4]) for y in (0, 3.5)]
KINDS = [{"connectedness": k} for k in (2, 3, 4, 5)] + [{"samples": 400, "seed": 3}]


def crossings(roadmap, radius):
    tails, heads = roadmap.positions[roadmap.arcs[roadmap.fits(radius)].T, 0]
    return np.count_nonzero((tails < 4) & (heads >= 4))


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_each_edge_knows_its_clearance_so_only_a_small_robot_takes_the_gap(kind):
    roadmap = polygon_roadmap(ROOM, WALLS, MapOptions(radius=0.25, **kind))
    solid = [shapely.box(0, 0, 8, 6).exterior, *(shapely.Polygon(w.outline) for w in WALLS)]
    lines = shapely.linestrings(roadmap.positions[roadmap.arcs])
    assert np.allclose(roadmap.clearances, shapely.distance(lines, shapely.union_all(solid)))
    assert roadmap.fits(0.25).all()
    assert crossings(roadmap, 0.25) > 0
    assert crossings(roadmap, 0.51) == 0


@pytest.mark.parametrize("k", [2, 3, 4, 5])
def test_a_lattice_has_its_spacing_and_neighbours(k):
    roadmap = polygon_roadmap(ROOM, options=MapOptions(spacing=0.5, connectedness=k))
    assert len(roadmap.names) == 15 * 11
    assert vertices_of(roadmap)["x8y6"] == (4, 3)
    assert np.count_nonzero(roadmap.arcs[:, 0] == roadmap.index("x8y6")) == 2**k


def test_a_probabilistic_roadmap_depends_on_its_seed_alone():
    a, b, c = (polygon_roadmap(ROOM, WALLS, MapOptions(samples=60, seed=s)) for s in (1, 1, 2))
    assert len(a.names) == 60
    assert contents(a) == contents(b) != contents(c)


def test_the_default_lattice_suits_the_robot_and_not_the_pixels():
    coarse, fine = (
        occupancy_roadmap(np.zeros((4 * n, 6 * n)), 1 / n, options=MapOptions(radius=0.4))
        for n in (2, 100)
    )
    assert contents(coarse) == contents(fine)
    assert vertices_of(fine)["x2y1"] == (0.8, 0.4)


@pytest.mark.parametrize(
    ("value", "by_default", "if_unknown_is_free"),
    [(0, 1, 1), (25, 1, 1), (26, 2, 1), (64, 2, 1), (65, 2, 2), (100, 2, 2), (-1, 2, 1)],
)
def test_only_free_cells_are_crossed_unless_asked(value, by_default, if_unknown_is_free):
    cells = np.zeros((10, 31), dtype=np.int8)
    cells[:, 15] = value
    for option, count in ((None, by_default), (True, if_unknown_is_free)):
        options = MapOptions(radius=0.25, unknown_is_free=option)
        assert len(parts(occupancy_roadmap(cells, 0.1, options=options), 0.25)) == count


def test_row_0_of_an_occupancy_grid_is_its_bottom():
    roadmap = occupancy_roadmap([[0], [100]], 1.0, (5, 7, 0), MapOptions(radius=0.5))
    assert roadmap.positions.tolist() == [[5.5, 7.5]]


def test_a_map_with_no_free_space_is_refused():
    with pytest.raises(InputError, match="every cell is occupied or unknown"):
        occupancy_roadmap([[-1, 100]], 1.0)


def test_the_survey_finds_one_way_traps_and_crowded_vertices():
    positions = [(0, 0), (1, 0), (1.25, 0), (5, 0)]
    roadmap = Roadmap.from_arrays("abcd", positions, [(0, 1), (1, 0), (1, 2), (2, 1), (2, 3)])
    assert [part.tolist() for part in parts(roadmap, 0.5)] == [[0, 1, 2], [3]]
    assert crowded_vertices(roadmap, 0.5, 5) == (2, [(1, 2, 0.25)])
    assert crowded_vertices(roadmap, 0.125, 5) == (0, [])
