"""What a closure becomes on a new roadmap."""

import pytest

from ccbs_planner import Closures, Edge, Roadmap
from ccbs_planner.model.closures import on_roadmap

PLACES = {"a": (0, 0), "b": (4, 0), "c": (8, 0), "up": (4, 1), "over": (0, 1)}
OTHERS = [("b", "c"), ("b", "up"), ("up", "over"), ("over", "a")]
BEFORE = Roadmap(PLACES, [("a", "b"), *OTHERS])
LANE = Closures(edges=[("a", "b")])


def edges(closed):
    return sorted("-".join(sorted(edge)) for edge in closed.edges)


@pytest.mark.parametrize("before", [None, BEFORE])
@pytest.mark.parametrize("middle", [(2, 0), (0.1, 0), (2, -0.8)])
def test_a_split_edge_stays_closed(before, middle):
    after = Roadmap(PLACES | {"m": middle}, [Edge("m", "a", one_way=True), ("m", "b"), *OTHERS])
    assert edges(on_roadmap(LANE, after, before)) == ["a-m", "b-m"]


def test_a_removed_edge_closes_no_way_round():
    assert not on_roadmap(LANE, Roadmap(PLACES, OTHERS), BEFORE)


@pytest.mark.parametrize("closed", [LANE, Closures(["b"])])
def test_an_edge_that_has_swallowed_the_closed_part_is_closed(closed):
    places = {name: place for name, place in PLACES.items() if name != "b"}
    after = Roadmap(places, [("a", "c"), ("up", "over"), ("over", "a")])
    assert edges(on_roadmap(closed, after, BEFORE)) == ["a-c"]


@pytest.mark.parametrize(
    ("closed", "heirs"), [(LANE, ["A-B"]), (Closures(["b"]), ["A-B", "B-C", "B-UP"])]
)
def test_renamed_parts_are_found_by_their_place(closed, heirs):
    after = Roadmap(
        {name.upper(): (x + 0.1, y) for name, (x, y) in PLACES.items()},
        [(start.upper(), end.upper()) for start, end in [("a", "b"), *OTHERS]],
    )
    assert edges(on_roadmap(closed, after, BEFORE)) == heirs
