"""Levels, lifts and doors in files."""

import json
from pathlib import Path

import numpy as np
import pytest
import yaml

from ccbs_planner import InputError
from ccbs_planner.formats import read_problem, read_roadmap, write_roadmap
from ccbs_planner.model.building import Building, Door, Lift, side_by_side
from ccbs_planner.model.levels import doorways, level_of

pytestmark = pytest.mark.usefixtures("samples")
BUILDING = "scenario/building.yaml"


def places(roadmap):
    own = roadmap.building.own(roadmap.positions).tolist()
    return {name: (level_of(name, roadmap).name, *at) for name, at in zip(roadmap.names, own)}


def changed(old, new):
    text = Path(BUILDING).read_text()
    assert old in text
    Path("changed.yaml").write_text(text.replace(old, new))
    return "changed.yaml"


def written(roadmap):
    Path("site.yaml").write_text(yaml.safe_dump({"roadmap": roadmap}, sort_keys=False))
    return "site.yaml"


def test_levels_lie_apart_and_keep_their_own_coordinates(warned):
    roadmap = read_roadmap(BUILDING)
    assert places(roadmap)["ward"] == ("first", 0.1, 0.7)
    assert places(roadmap)["hall"] == ("ground", 4, 0)
    assert np.hypot(*(roadmap.positions[:3, None] - roadmap.positions[3:]).T).min() > 6
    assert roadmap.building.lifts == (Lift("east", ["cabin0", "cabin1"], 3, 6),)
    assert roadmap.building.doors == (Door("main", [("dock", "hall")], 2),)
    assert (roadmap.chargers, roadmap.zones[0].vertices) == (("dock",), ("hall", "landing"))
    assert not warned


@pytest.mark.parametrize("count", [2, 3, 7, 40])
def test_every_point_of_a_level_and_its_rim_is_found_on_it(count):
    rng = np.random.default_rng(count)
    extents = {
        f"L{n}": rng.uniform(-500, 500, 2) + rng.uniform(0, 60, (4, 2)) for n in range(count)
    }
    building = Building(side_by_side(extents))
    for number, (name, points) in enumerate(extents.items()):
        for point in (*points, *(points + rng.uniform(-1000, 1000, (4, 2)))):
            there = building.in_plane(point, name)
            assert building.level_at(there).name == name
            assert building.numbers_at([there.real, there.imag]) == [number]


@pytest.mark.parametrize("name", ["copy.yaml", "copy.json", "copy.lif.json"])
def test_a_building_is_written_and_read_back(name):
    roadmap = read_roadmap(BUILDING)
    write_roadmap(roadmap, name)
    copy = read_roadmap(name)
    assert places(copy) == places(roadmap)
    assert [(each.name, each.cabins) for each in copy.building.lifts] == [
        ("east", ("cabin0", "cabin1"))
    ]
    if "lif" not in name:
        assert (copy.building, copy.zones) == (roadmap.building, roadmap.zones)
        assert np.allclose(copy.obstacles[0].outline, roadmap.obstacles[0].outline)


def test_a_lif_lift_with_no_station_has_the_name_of_its_first_edge():
    write_roadmap(read_roadmap(BUILDING), "site.lif")
    document = json.loads(Path("site.lif").read_text())
    document["layouts"][0]["stations"] = []
    Path("site.lif").write_text(json.dumps(document))
    layout = read_roadmap("site.lif")
    assert [each.name for each in layout.building.lifts] == ["east:ride1"]
    assert (layout.map_ids["dock"], layout.map_ids["ward"]) == ("ground", "first")


def test_an_rmf_graph_loads_as_it_is(warned):
    roadmap = read_roadmap("rmf/lift.yaml")
    assert list(roadmap.building.numbers) == ["L1", "L2"]
    assert roadmap.building.lifts == (Lift("north", ["L1/v2", "L2/v2"]),)
    assert [places(roadmap)[f"L{n}/v2"] for n in (1, 2)] == [("L1", 9, 0), ("L2", 9, 0)]
    (door,) = roadmap.building.doors
    assert doorways(door, roadmap) == [(3, 1.5)]
    assert not warned


def test_a_scenario_corrects_the_times_of_a_maps_lift():
    site = {"file": "rmf/lift.yaml", "lifts": {"north": {"floor_time": 2}}}
    assert read_roadmap(written(site)).building.lifts == (Lift("north", ["L1/v2", "L2/v2"], 4, 2),)


def test_each_level_may_be_a_file_and_shared_names_get_their_level():
    floor = {"file": "rmf/two_levels.yaml", "level": "L1"}
    lifts = {"east": {"cabins": ["low/hall", "high/hall"]}}
    roadmap = read_roadmap(written({"levels": {"low": floor, "high": floor}, "lifts": lifts}))
    assert places(roadmap)["high/dock"] == ("high", 0, 0)


def test_on_generated_levels_a_cabin_is_a_station():
    levels = {
        name: {"bounds": [[0, 0], [6, 3]], "stations": {f"{name}_lift": [5, 1.5]}} for name in "ab"
    }
    roadmap = read_roadmap(
        written({"levels": levels, "lifts": {"l": {"cabins": ["a_lift", "b_lift"]}}})
    )
    (lift,) = roadmap.building.lifts
    assert [places(roadmap)[each] for each in lift.cabins] == [("a", 5, 1.5), ("b", 5, 1.5)]
    assert lift.reach > 1


def test_the_level_option_takes_one_level_of_a_scenario():
    first = read_roadmap(BUILDING, level="first")
    assert places(first) == {"ward": ("", 0.1, 0.7), "landing": ("", 4, 0), "cabin1": ("", 7, 0)}
    assert not first.building
    assert (first.zones[0].vertices, first.obstacles[0].outline[0]) == (("landing",), (1, 2))
    assert read_roadmap(BUILDING, level="ground").building.doors


def test_one_plan_is_refused_for_several_levels_even_if_no_robot_changes_its_own():
    Path("tasks.yaml").write_text("robots: [{name: a, start: dock, goal: hall, radius: 0.3}]")
    with pytest.raises(InputError, match="knows no lifts.*'ground', 'first'.*ccbs operate"):
        read_problem(BUILDING, "tasks.yaml")
    assert read_problem(BUILDING, "tasks.yaml", level="ground").robots


def test_another_programs_map_with_a_level_that_no_lift_reaches_is_only_warned_of(warned):
    read_roadmap("rmf/two_levels.yaml")
    assert warned == [
        "rmf/two_levels.yaml: no lift reaches the level 'L2', so robots stay on their own"
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "[cabin1, cabin0]",
            "[cabin2, cabin0]",
            "line 12, .*cabin 'cabin2' is a vertex of no level",
        ),
        ("[cabin1, cabin0]", "[hall, cabin0]", "line 12, .*'hall' and 'cabin0' are on one level"),
        ("[cabin1, cabin0]", "[cabin0]", "line 12, .*two levels or more"),
        ("[cabin1, cabin0]", "[cabin1, dock]", "line 12, .*no robot may stay in its cabin 'dock'"),
        (", [landing, cabin1]", "", "line 12, .*no edge leads to its cabin 'cabin1'"),
        (
            "{edges: [[dock, hall]]",
            "{edges: [[dock, cabin0]]",
            "line 14, .*door 'main': no edge joins",
        ),
        ("{edges: [[dock, hall]]", "{edges: []", "line 14, .*door 'main': it is on no edge"),
        ("main:", "east:", "a lift and a door are both named 'east'"),
        ("    east: {", "    # east: {", "no lift reaches the level 'first'"),
        ("floor_time: 6", "floor_time: -6", "line 12, .*floor_time must be from 0"),
        ("floor_time: 6", "flor_time: 6", "did you mean 'floor_time'"),
        (
            "{ward: [0.1",
            "{dock: [1, 1], ward: [0.1",
            "line 8, .*level 'ground' has a vertex 'dock' too",
        ),
        ("[ward, landing]", "[ward, hall]", "line 9, .*unknown vertex 'hall'"),
        ("  zones:", "  parking: [[4, 0]]\n  zones:", "line 15, .*could be on any level"),
        ("{vertices: [hall, landing]}", "{polygon: [[0, -1], [5, -1], [5, 1]]}", "on any level"),
    ],
)
def test_a_bad_building_gets_one_clear_message(old, new, message):
    with pytest.raises(InputError, match=message):
        read_roadmap(changed(old, new))
