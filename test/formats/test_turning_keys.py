"""Rules for turning and facing, in every format that has them."""

import json
import math

import pytest
import yaml

from ccbs_planner import InputError
from ccbs_planner.cli import main
from ccbs_planner.formats import read_roadmap
from ccbs_planner.formats.shift import read_shift
from ccbs_planner.formats.shift_writer import write_shift

ROADMAP = {
    "vertices": {"hall": [0, 0], "aisle": [4, 0], "bay": [8, 0], "gate": [0, 4]},
    "edges": [["hall", "aisle"], ["aisle", "bay"], {"from": "hall", "to": "gate", "one_way": True}],
}
RULES = {
    "no_turning": {"vertices": ["bay"], "edges": [["aisle", "bay"]]},
    "facing": {"forwards": [["bay", "aisle"]], "backwards": [["aisle", "bay"]]},
}


def written(folder, name="site.yaml", **document):
    (folder / name).write_text(yaml.safe_dump(document) if "yaml" in name else json.dumps(document))
    return folder / name


def rules_of(roadmap):
    turning = roadmap.turning
    edges = set(map(frozenset, turning.edges))
    return set(turning.vertices), edges, set(turning.forwards), set(turning.backwards)


@pytest.mark.parametrize("name", ["copy.yaml", "copy.json", "copy.lif.json"])
def test_a_converted_map_keeps_its_rules(tmp_path, name):
    site = written(tmp_path, roadmap=ROADMAP | RULES)
    assert main(["roadmap", str(site), "-o", str(tmp_path / name)]) == 0
    assert rules_of(read_roadmap(tmp_path / name)) == rules_of(read_roadmap(site))
    assert rules_of(read_roadmap(site))[3] == {("aisle", "bay")}


@pytest.mark.parametrize("reverses", [True, False, None])
def test_a_saved_shift_keeps_who_reverses_and_the_headings(tmp_path, reverses):
    robot = {"name": "a", "start": "hall", "radius": 0.3, "goal": "gate"}
    robot |= {} if reverses is None else {"reverses": reverses}
    roadmap = ROADMAP | {"facing": {"headings": {"gate": "90 deg"}}}
    write_shift(read_shift(written(tmp_path, roadmap=roadmap, robots=[robot])), tmp_path / "b.yaml")
    shift = read_shift(tmp_path / "b.yaml")
    assert shift.robots[0].reverses is reverses
    assert shift.roadmap.turning.headings == {"gate": pytest.approx(math.pi / 2)}


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        ({"no_turning": {"vertices": ["bey"]}}, "no_turning: unknown vertex 'bey'"),
        ({"no_turning": {"edges": [["hall", "bay"]]}}, "no edge joins 'hall' and 'bay'"),
        ({"facing": {"backwards": [["gate", "hall"]]}}, "leads only the other way"),
        ({"facing": {"backward": []}}, "did you mean 'backwards'"),
        ({"facing": dict.fromkeys(["forwards", "backwards"], [["hall", "gate"]])}, "is both"),
        ({"facing": {"headings": {"dock": 0}}}, "unknown vertex 'dock'"),
    ],
)
def test_a_bad_rule_is_refused_with_its_place(tmp_path, rules, cause):
    with pytest.raises(InputError, match=f"line \\d+.*{cause}"):
        read_roadmap(written(tmp_path, roadmap=ROADMAP | rules))


def rmf(folder, **lane):
    vertices = [[0, 0, {"name": "hall"}], [4, 0, {"name": "dock"}]]
    levels = {"L1": {"vertices": vertices, "lanes": [[0, 1, lane]]}}
    return read_roadmap(written(folder, building_name="site", levels=levels))


def test_an_open_rmf_lane_gives_its_orientation_to_both_directions(tmp_path):
    roadmap = rmf(tmp_path, orientation_constraint="backward", bidirectional=True)
    assert rules_of(roadmap)[2:] == ({("dock", "hall")}, {("hall", "dock")})
    assert not rmf(tmp_path, orientation_constraint="").turning
    with pytest.raises(InputError, match="must be forward or backward, not 'sideways'"):
        rmf(tmp_path, orientation_constraint="sideways")


def lif(folder, *properties):
    kinds = [{"vehicleTypeId": f"type{n}"} for n in range(len(properties))]
    nodes = [
        {"nodeId": name, "nodePosition": {"x": 0, "y": y}, "vehicleTypeNodeProperties": kinds}
        for name, y in (("a", 0), ("b", 4))
    ]
    edge = {"edgeId": "ab", "startNodeId": "a", "endNodeId": "b"}
    edge["vehicleTypeEdgeProperties"] = [kind | own for kind, own in zip(kinds, properties)]
    layouts = [{"layoutId": "site", "nodes": nodes, "edges": [edge]}]
    return read_roadmap(written(folder, "site.lif.json", layouts=layouts)).turning


@pytest.mark.parametrize(
    ("properties", "way"),
    [
        ([{"vehicleOrientation": 3.1416}], "backwards"),
        ([{"vehicleOrientation": 0}], "forwards"),
        ([{"vehicleOrientation": 1.5708}], None),
        ([{"vehicleOrientation": -1.5708, "orientationType": "GLOBAL"}], "backwards"),
        ([{"vehicleOrientation": 3.1416}, {"vehicleOrientation": 0}], None),
    ],
)
def test_a_lif_edge_has_a_way_to_face_if_its_types_agree(tmp_path, properties, way):
    turning = lif(tmp_path, *properties)
    assert [key for key in ("forwards", "backwards") if getattr(turning, key)] == [way] * bool(way)


def test_nobody_turns_on_a_lif_edge_where_one_type_may_not(tmp_path):
    assert not lif(tmp_path, {"rotationAllowed": True})
    assert lif(tmp_path, {"rotationAllowed": True}, {"rotationAllowed": False}).edges == (
        ("a", "b"),
    )
