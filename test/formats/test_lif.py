"""LIF layouts, read and written."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

from ccbs_planner import InputError, Roadmap
from ccbs_planner.formats import read_problem, read_roadmap, write_roadmap
from ccbs_planner.formats.fleet_file import FleetFile
from ccbs_planner.formats.shift import read_shift
from ccbs_planner.model.task import Stop, Task

YARD = Path(__file__).parent / "samples/lif/yard.lif.json"


def arcs(roadmap, without=()):
    rows = enumerate(zip(roadmap.arcs, roadmap.speed_limits))
    return {
        (roadmap.names[a], roadmap.names[b]): limit
        for row, ((a, b), limit) in rows
        if row not in without
    }


def changed(tmp_path, change):
    document = json.loads(YARD.read_text())
    change(document["layouts"][0], document["layouts"])
    (tmp_path / "changed.json").write_text(json.dumps(document))
    return tmp_path / "changed.json"


def rules_of(layout, edge):
    return layout["edges"][edge]["vehicleTypeEdgeProperties"][0]


def test_a_curve_is_followed_within_a_centimetre_and_stays_one_lane():
    yard = read_roadmap(YARD)
    inner = [name for name in yard.names if name.startswith("hub-bay.")]
    assert 5 < len(inner) < 20 and not any(name.startswith("bay-hub") for name in yard.names)
    points = yard.positions[[yard.index(name) for name in ("hub", *inner, "bay")]]
    for on_the_way in (points, (points[1:] + points[:-1]) / 2):
        assert np.hypot(*(on_the_way - (4, 2)).T) == pytest.approx(2, abs=0.0101)
    assert ("bay", inner[-1]) in arcs(yard)


def test_a_type_gets_its_own_lanes_each_in_its_own_direction():
    fork = arcs(read_roadmap(YARD, vehicle_type="fork"))
    assert fork == {
        ("gate", "gate-hub.1"): 1.5,
        ("gate-hub.1", "hub"): 1.5,
        ("hub", "rack"): 0.3,
        ("rack", "hub"): math.inf,
    }
    yard = read_roadmap(YARD)
    assert arcs(yard, without=yard.closed_to("fork").arcs(yard)) == fork
    with pytest.raises(InputError, match="no vehicle type 'frok'.*did you mean 'fork'"):
        read_roadmap(YARD, vehicle_type="frok")


def test_a_station_is_the_node_that_the_robots_type_may_use(tmp_path):
    (tmp_path / "fleet.yaml").write_text(
        f"layout: {YARD}\ndefaults: {{radius: 0.3, speed: 1}}\n"
        "robots: [{name: a, vehicle_type: tug}, {name: b, vehicle_type: fork}]"
    )
    fleet = FleetFile(tmp_path / "fleet.yaml", {})
    for robot, node in (("a", "bay"), ("b", "rack")):
        task = fleet.at_stations(Task("t", [Stop("goods_in"), Stop("hub")], robot), fleet.members)
        assert [stop.goal for stop in task.stops] == [node, "hub"]
    assert "rack" in fleet.members[0].closed.vertices
    with pytest.raises(InputError, match="choose a vehicle_type; the layout has 'tug', 'fork'"):
        fleet.parse_member("name: c", fleet.members)


def plain_layout(tmp_path, node_types, edge_types):
    """A line a - b - c with a station at c. None leaves the key of the types out."""

    def types(key, names):
        return {} if names is None else {key: [{"vehicleTypeId": name} for name in names]}

    nodes = [
        {"nodeId": name, "nodePosition": {"x": 3 * i, "y": 0}}
        | types("vehicleTypeNodeProperties", node_types)
        for i, name in enumerate("abc")
    ]
    edges = [
        {"edgeId": a + b, "startNodeId": a, "endNodeId": b}
        | types("vehicleTypeEdgeProperties", names)
        for (a, b), names in zip(("ab", "bc"), edge_types)
    ]
    stations = [{"stationId": "press", "interactionNodeIds": ["c"]}]
    layout = {"nodes": nodes, "edges": edges, "stations": stations}
    (tmp_path / "plain.json").write_text(json.dumps({"layouts": [layout]}))
    return tmp_path / "plain.json"


@pytest.mark.parametrize(
    ("node_types", "edge_types"),
    [([], [[], []]), (None, [None, None]), (["tug"], [[], []]), ([], [["tug"], ["tug"]])],
)
def test_what_names_no_type_is_open_to_all(tmp_path, warned, node_types, edge_types):
    path = plain_layout(tmp_path, node_types, edge_types)
    for vehicle_type in (None, "tug"):
        assert list(arcs(read_roadmap(path, vehicle_type=vehicle_type))) == [("a", "b"), ("b", "c")]
    fleet = FleetFile(None, {"radius": 0.3, "speed": 1}, read_roadmap(path))
    assert not fleet.parse_member("{name: r, vehicle_type: tug}", []).closed
    assert warned == []


def test_an_edge_without_a_type_among_edges_with_one_is_left_out(tmp_path, warned):
    assert list(arcs(read_roadmap(plain_layout(tmp_path, ["tug"], [["tug"], []])))) == [("a", "b")]
    assert "the edge 'bc' (it is open to no vehicle type)" in warned[0]


@pytest.mark.parametrize("more", ["", ", obstacles: [[[0, 5], [1, 5], [1, 6]]]"])
def test_a_station_is_a_place_in_a_plan_and_in_a_shift(tmp_path, more):
    plain_layout(tmp_path, [], [[], []])
    text = f"roadmap: {{file: plain.json{more}}}\nrobots: [{{name: r, radius: 0.3, start: "
    (path := tmp_path / "s.yaml").write_text(text + "a, goal: press}]")
    assert read_problem(path).robots[0].goal == "c"
    path.write_text(text + "press}]\ntasks: [{id: t, stops: [press, {goal: press}]}]")
    shift = read_shift(path)
    assert [shift.robots[0].start, *(stop.goal for stop in shift.tasks[0].stops)] == ["c"] * 3
    path.write_text(text + "a, goal: pres}]")
    with pytest.raises(
        InputError, match="no node or station is named 'pres'; did you mean 'press'"
    ):
        read_problem(path)


def test_a_fleet_that_would_ignore_its_layouts_rules_is_warned(caplog):
    yard = read_roadmap(YARD)
    FleetFile(None, {}, yard).warn_of_unused_rules(yard)
    assert not caplog.text
    FleetFile(None, {}).warn_of_unused_rules(yard)
    assert "names no `layout`" in caplog.text


def test_a_written_layout_keeps_its_lanes_rules_and_stations(tmp_path):
    yard = read_roadmap(YARD)
    write_roadmap(yard, tmp_path / "copy.lif.json")
    copy = read_roadmap(tmp_path / "copy.lif.json")
    assert (arcs(copy), copy.node_rules) == (arcs(yard), yard.node_rules)
    assert copy.stations == {"goods_in": ["bay", "rack"]}
    assert copy.arc_rules["hub", "rack"] == yard.arc_rules["hub", "rack"]
    ids = [edge.edge_id for rules in copy.arc_rules.values() for edge in list(rules.values())[:1]]
    assert len(set(ids)) == len(ids)


def test_any_roadmap_is_written_for_the_type_that_is_asked_for(tmp_path):
    lane = Roadmap({"a": (0, 0), "b": (1, 2)}, [("a", "b")])
    write_roadmap(lane, tmp_path / "lane.lif", vehicle_type="Acme.T1")
    copy = read_roadmap(tmp_path / "lane.lif")
    assert (arcs(copy), copy.vehicle_types) == (arcs(lane), ["Acme.T1"])


def test_layouts_of_one_level_are_joined_and_one_level_may_be_chosen(tmp_path, caplog):
    def split(map_id):
        def change(layout, layouts):
            gate = layout["nodes"].pop(0) | {"mapId": map_id}
            layouts.append({"layoutId": "porch", "nodes": [gate], "edges": []})

        return changed(tmp_path, change)

    assert arcs(read_roadmap(split("hall"))) == arcs(read_roadmap(YARD))
    with pytest.raises(InputError, match="no level or layout is named 'loft'.*'hall', 'attic'"):
        read_roadmap(split("attic"), level="loft")
    assert "gate" not in read_roadmap(split("attic"), level="yard")
    assert "not honoured: edges to other levels" in caplog.text


def test_of_parallel_edges_the_slowest_holds_and_a_load_restriction_is_named(tmp_path, caplog):
    def change(layout, _):
        layout["edges"].append(json.loads(json.dumps(layout["edges"][4])))
        rules_of(layout, -1).update(maxSpeed=2, loadRestriction={"loaded": False, "unloaded": True})

    assert arcs(read_roadmap(changed(tmp_path, change)))["hub", "rack"] == 0.3
    assert "not honoured: load restrictions" in caplog.text


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda x, _: x["nodes"][1].update(nodeId="gate"), "'gate' is named twice"),
        (lambda x, _: x["edges"][0].update(endNodeId="hup"), "did you mean 'hub'"),
        (lambda x, _: x["nodes"][2]["nodePosition"].update(y=3), r"ends at \(6, 2\), but its node"),
        (lambda x, _: rules_of(x, 2)["trajectory"].update(degree=1), "take 5 knots, not 6"),
        (lambda x, _: rules_of(x, 1).update(maxspeed=1), "did you mean 'maxSpeed'"),
        (lambda x, _: rules_of(x, 1).update(maxSpeed=0), "leave it out for no limit"),
        (lambda x, _: rules_of(x, 1).update(vehicleOrientation=180), "in radians"),
    ],
)
def test_a_bad_layout_is_refused_with_the_place_and_the_cause(tmp_path, change, cause):
    with pytest.raises(InputError, match=rf"at layouts\[0\].*{cause}"):
        read_roadmap(changed(tmp_path, change))
