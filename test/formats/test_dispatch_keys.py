"""Priorities, deadlines, loads, batteries and the places to charge and park, in files."""

import json
import pickle
from dataclasses import replace
from pathlib import Path

import pytest

from ccbs_planner import InputError, plan
from ccbs_planner.formats import read_problem, read_roadmap, write_roadmap
from ccbs_planner.formats.fleet_file import FleetFile, read_shift_fleet
from ccbs_planner.formats.plan_file import write_plan
from ccbs_planner.formats.shift import read_shift
from ccbs_planner.formats.shift_writer import write_shift
from ccbs_planner.formats.task_entries import task_entry
from ccbs_planner.model.battery import Battery
from ccbs_planner.model.shift import Event, EventKind
from ccbs_planner.model.task import Stop, Task

pytestmark = pytest.mark.usefixtures("samples")
SAMPLE = Path("shift/dispatch.yaml")
PLACES = {"chargers": ("plug",), "parking": ("bay", "dock"), "no_waiting": ("sill",)}
BATTERY = Battery(level=0.6, range=8000, standby=36000, charge_time=3600)


def test_every_key_is_read():
    shift = read_shift(SAMPLE)
    assert shift.roadmap.places == PLACES
    assert [(robot.capabilities, robot.battery) for robot in shift.robots] == [
        (("lift", "tow"), BATTERY),
        ((), Battery(range=500, charge_time=60)),
    ]
    stops = [Stop("shelf", cargo="pick"), Stop("dock", cargo="drop")]
    assert shift.tasks[2:] == [
        Task("rush", stops, priority=2, deadline=120, requires=["tow"]),
        Task("overdue", [Stop("dock")], priority=-1, deadline=0),
    ]
    assert shift.events == [Event(10, EventKind.PAUSE, "tug"), Event(40, EventKind.RESUME, "tug")]
    tug = read_shift_fleet(SAMPLE, {})[1][0]
    assert (tug.capabilities, tug.battery) == (("lift", "tow"), BATTERY)


@pytest.mark.parametrize("name", ["again.yaml", "again.json"])
def test_a_written_shift_is_read_to_the_same_values(name):
    shift = read_shift(SAMPLE)
    write_shift(shift, name)
    again = read_shift(name)
    assert again.roadmap.places == PLACES
    assert replace(again, roadmap=shift.roadmap) == shift


def test_a_task_without_the_keys_has_the_text_that_saved_digests_were_made_of():
    assert json.dumps(task_entry(Task("t", [Stop("a")])), sort_keys=True) == (
        '{"at": 0.0, "id": "t", "pin": false, "robot": "", '
        '"stops": [{"actions": [], "dwell": 0.0, "goal": "a", "heading": null}]}'
    )


def test_places_outlast_connectors_pickling_and_the_plan_file():
    SAMPLE.write_text(SAMPLE.read_text().replace("start: bay", "start: [7, 0.2]"))
    problem = read_problem(SAMPLE)
    assert len(problem.roadmap.names) > 6
    assert pickle.loads(pickle.dumps(problem.roadmap)).places == PLACES
    write_plan(plan(problem), "plan.json")
    assert read_roadmap("plan.json").places == PLACES


def test_a_scenario_keeps_the_places_of_its_map_unless_it_lists_that_kind():
    rock = "[[20, 20], [21, 20], [21, 21]]"
    Path("site.yaml").write_text(f"roadmap: {{file: {SAMPLE}, parking: [], obstacles: [{rock}]}}")
    assert read_roadmap("site.yaml").places == {"chargers": ("plug",), "no_waiting": ("sill",)}


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("60%", "60", r"line 9, .*battery.level: must be from 0 to 1, not 60; .* write 60%"),
        ("60%", "160%", "line 9, .*level must be from 0 to 1, not 1.6"),
        ("range: 500", "range: 0", "line 10, .*range must be above 0"),
        ("range: 500, ", "", "line 10, .*'range' is missing"),
        ("8 km", "8 h", "line 9, .*must be a length .*which is a time"),
        ("standby", "stand_by", "line 9, .*did you mean 'standby'"),
        ("[tow, lift]", "tow", "line 8, .*capabilities: must be a list"),
        ("requires: [tow]", "requires: ['']", "line 12, .*a capability must be text"),
        ("priority: 2", "priority: high", "line 12, .*priority: must be a finite number"),
        ("priority: 2", "priority: 1.5", "line 12, .*must be a whole number"),
        ("deadline: 0", "deadline: -5", "line 14, .*deadline: a time must be from 0"),
        ("cargo: pick", "cargo: pickup", "line 13, .*pick or drop.*did you mean 'pick'"),
        ("pause: tug", "pause: tag", "line 16, .*unknown robot 'tag'"),
        ("chargers: [plug]", "chargers: [plog]", r"line 4, .*chargers\[0\]: .*mean 'plug'"),
        ("[bay, [0, 0]]", "[[0.5, 0]]", "line 5, .*no vertex is there; the nearest is 'dock'"),
        ("no_waiting: [sill]", "no_waiting: [bay]", "no robot may wait at 'bay'"),
        ("  no_waiting", "no_waiting", "line 6, .*belongs under 'roadmap'"),
    ],
)
def test_a_mistake_is_named_with_its_line(right, wrong, message):
    SAMPLE.write_text(SAMPLE.read_text().replace(right, wrong, 1))
    with pytest.raises(InputError, match=message):
        read_shift(SAMPLE)


def test_a_robot_of_a_fleet_file_states_only_what_differs_from_the_defaults():
    Path("fleet.yaml").write_text(
        "defaults: {radius: 0.3, speed: 1, capabilities: [tow],\n"
        "  battery: {range: 8km, standby: 10h, charge_time: 1h}}\n"
        "robots: [{name: a}, {name: b, capabilities: [], battery_topic: /bms}]"
    )
    fleet = FleetFile("fleet.yaml", {})
    joined = fleet.parse_member("{name: c, battery: {level: 60%}}", fleet.members)
    assert [(m.capabilities, m.battery, m.battery_topic) for m in (*fleet.members, joined)] == [
        (("tow",), replace(BATTERY, level=1), "a/battery_state"),
        ((), replace(BATTERY, level=1), "/bms"),
        (("tow",), BATTERY, "c/battery_state"),
    ]
    with pytest.raises(InputError, match="robot 'b' has the same battery_topic"):
        fleet.parse_member("{name: c, battery_topic: /bms}", fleet.members)


@pytest.mark.parametrize("name", ["again.yaml", "again.json", "again.geojson", "again.lif"])
def test_every_format_that_is_written_keeps_the_places(name, caplog):
    roadmap = read_roadmap(SAMPLE)
    roadmap = roadmap.with_places(**PLACES | {"parking": ("dock", "plug")})
    write_roadmap(roadmap, name)
    write_roadmap(read_roadmap(name), name)
    assert read_roadmap(name).places == roadmap.places
    assert not caplog.text


def test_an_rmf_graph_flags_its_places_and_a_contradiction_is_only_warned_of(caplog):
    Path("nav.yaml").write_text(
        "levels:\n  L1:\n    lanes: [[0, 1], [1, 2], [2, 3]]\n    vertices:\n"
        "    - [0, 0, {name: plug, is_charger: true, is_parking_spot: true}]\n"
        "    - [2, 0, {name: '', is_passthrough_point: true, is_charger: false}]\n"
        "    - [4, 0, {name: bay, is_parking_spot: true, is_passthrough_point: true}]\n"
        "    - [6, 0]\n"
    )
    places = {"chargers": ("plug",), "parking": ("plug", "bay"), "no_waiting": ("v1",)}
    assert read_roadmap("nav.yaml").places == places
    assert "park at 'bay', so they may wait there" in caplog.text
    assert "ignored" not in caplog.text


def test_a_lif_layout_tells_a_charger_by_its_action_and_other_places_by_their_description():
    def node(name, x, *actions, **more):
        rules = [{"vehicleTypeId": "agv", "actions": [{"actionType": each} for each in actions]}]
        at = {"nodeId": name, "nodePosition": {"x": x, "y": 0}}
        return at | {"vehicleTypeNodeProperties": rules} | more

    nodes = [
        node("plug", 0, "startCharging"),
        node("sill", 2, nodeDescription="Fire door; No-Waiting"),
        node("bay", 4),
        node("exit", 6, "pick", nodeDescription="no parking"),
    ]
    stations = [{"stationId": "P1", "interactionNodeIds": ["bay"], "stationDescription": "Parking"}]
    layout = {"nodes": nodes, "edges": [], "stations": stations}
    Path("site.lif").write_text(json.dumps({"layouts": [layout]}))
    assert read_roadmap("site.lif").places == PLACES | {"parking": ("bay",)}
    Path("site.yaml").write_text("roadmap: {file: site.lif, chargers: [P1]}")
    assert read_roadmap("site.yaml").chargers == ("bay",)
