"""Stations, groups and polygons in a scenario's roadmap."""

import pytest
import yaml

from ccbs_planner import Closures, InputError, plan
from ccbs_planner.formats import read_problem, read_roadmap, write_roadmap

LANE = {"vertices": {"west": [0, 0], "east": [20, 0]}, "edges": [["west", "east"]]}
FLOOR = {"bounds": [[0, 0], [8, 4]], "spacing": 0.5, "connectedness": 2}
MIDDLE = [[3.2, -1], [4.8, -1], [4.8, 5], [3.2, 5]]


def write(folder, roadmap, **rest):
    (folder / "site.yaml").write_text(yaml.safe_dump({"roadmap": roadmap, **rest}))
    return folder / "site.yaml"


def edges(roadmap):
    return {frozenset(roadmap.names[end] for end in arc) for arc in roadmap.arcs}


@pytest.mark.parametrize("radius", [0.2, 0.45])
def test_a_station_stays_put_whatever_the_lattice(tmp_path, radius):
    site = {"bounds": [[0, 0], [8, 4]], "stations": {"kitchen": [5.23, 1.91]}}
    robot = {"name": "a", "start": [1, 1], "goal": "kitchen", "radius": radius}
    end = plan(read_problem(write(tmp_path, site, robots=[robot]))).trajectories[0].waypoints[-1]
    assert (end.x, end.y, end.vertex) == (5.23, 1.91, "kitchen")


def test_a_station_splits_a_long_edge_which_keeps_its_name(tmp_path):
    zones = {"aisle": {"edges": [["east", "west"]]}}
    site = LANE | {"stations": {"lab": [8, 1], "desk": [12, 0]}, "zones": zones}
    roadmap = read_roadmap(write(tmp_path, site))
    along = [("west", "lab:join"), ("lab:join", "desk"), ("desk", "east")]
    assert edges(roadmap) == set(map(frozenset, [*along, ("lab:join", "lab")]))
    assert set(map(frozenset, roadmap.zones[0].edges)) == set(map(frozenset, along))
    assert len(Closures(edges=[("west", "east")]).arcs(roadmap)) == 6


def test_names_survive_writing(tmp_path):
    names = {"stations": {"gate": [0, 0], "lab": [8, 1]}, "groups": {"any": ["gate", "lab"]}}
    write_roadmap(read_roadmap(write(tmp_path, LANE | names)), tmp_path / "again.yaml")
    again = read_roadmap(tmp_path / "again.yaml")
    assert again.stations["gate"] == ["west"] and again.groups == {"any": ("west", "lab")}


def test_polygons_give_zones_speed_limits_and_closures(tmp_path):
    site = FLOOR | {"zones": {"door": {"polygon": MIDDLE}}}
    site["speed_limits"] = [{"polygon": MIDDLE, "speed_limit": "25 cm/s"}]
    roadmap = read_roadmap(write(tmp_path, site))
    xs = roadmap.positions[:, 0]
    within = {name for name, x in zip(roadmap.names, xs) if 3.2 < x < 4.8}
    assert within and set(roadmap.zones[0].vertices) == within
    touches = ((xs > 3.2) & (xs < 4.8))[roadmap.arcs].any(axis=1)
    assert ((roadmap.speed_limits == 0.25) == touches).all()
    robots = [{"name": "a", "start": [1, 2], "goal": [7, 2], "radius": 0.2}]
    assert plan(read_problem(write(tmp_path, FLOOR, robots=robots))).solved
    closed = {"polygon": MIDDLE}
    assert not plan(read_problem(write(tmp_path, FLOOR, robots=robots, closed=closed))).solved


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"stations": {"west": [3, 0]}}, "stations.west: the map has a place named 'west'"),
        ({"stations": {"far": [3, 9]}}, "station 'far': .* more than the join distance"),
        ({"groups": {"ends": ["west", "eats"]}}, r"groups.ends\[1\]: .*did you mean 'east'"),
        ({"groups": {"west": ["east"]}}, "groups.west: .* has that name already"),
        ({"groups": {"none": []}}, "it has no places"),
        ({"zones": {"z": {"polygon": [[0, 5], [1, 5], [1, 6]]}}}, "no lane runs through"),
        ({"speed_limits": [{"polygon": [[0, 1]], "speed_limit": 1}]}, "three or more corners"),
        ({"speed_limits": [{"speed_limit": 1}]}, "'polygon' is missing"),
    ],
)
def test_mistakes_are_named(tmp_path, keys, cause):
    with pytest.raises(InputError, match=cause):
        read_roadmap(write(tmp_path, LANE | keys))
