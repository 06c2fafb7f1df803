import pytest

from ccbs_planner import Edge, InputError, Roadmap, Zone

VERTICES = {"a": (0, 0), "b": (4, 0), "c": (8, 0)}
EDGES = [("a", "b"), Edge("b", "c", one_way=True)]


def test_a_zone_names_edges_either_way_round_and_outlasts_an_extension():
    door = Zone("door", ["b"], [["c", "b"]])
    roadmap = Roadmap(VERTICES, EDGES, zones=[door])
    assert roadmap.arcs_between(door.edges).tolist() == [2]
    assert roadmap.arcs_between([("b", "a")]).tolist() == [0, 1]
    assert roadmap.extended(["d"], [(0, 1)], [(0, 3)], [1], [1]).zones == (door,)


@pytest.mark.parametrize(
    ("zones", "message"),
    [
        (lambda: [Zone("door", ["d"])], "zone 'door': unknown vertex 'd'"),
        (lambda: [Zone("door", edges=[("a", "c")])], "zone 'door': no edge joins 'a' and 'c'"),
        (lambda: [Zone("door", "ab")], "a list of names"),
        (lambda: [Zone("door", edges=["ab"])], "two vertex names"),
        (lambda: [Zone("door")], "no vertices and no edges"),
        (lambda: [Zone("door", ["a"]), Zone("door", ["b"])], "named twice"),
    ],
)
def test_a_bad_zone_is_refused(zones, message):
    with pytest.raises(InputError, match=message):
        Roadmap(VERTICES, EDGES, zones=zones())
