"""Units, hints at a wrong unit, bare stops, free names, and warnings of what is left out."""

import json
import math

import pytest
import yaml
from PIL import Image

from ccbs_planner import InputError
from ccbs_planner.cli import main
from ccbs_planner.formats import read_problem, read_roadmap
from ccbs_planner.formats.fleet_file import read_fleet
from ccbs_planner.formats.shift import read_shift
from ccbs_planner.formats.topic_names import is_topic_name, namespace_of
from ccbs_planner.model.task import Stop, Task
from ccbs_planner.service.mqtt_commands import read_command, read_message

LINE = "roadmap: {vertices: {a: [0, 0], b: [5, 0]}, edges: [[a, b]]}\n"
RIGHT_ANGLE = math.pi / 2


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "typed.yaml").write_text(text)
        return tmp_path / "typed.yaml"

    return write


def test_a_scenario_takes_units_in_every_place(file, warned):
    problem = read_problem(
        file("""
roadmap:
  vertices: {a: [0, 0], b: [5000mm, 20 cm]}
  edges: [{from: a, to: b, speed_limit: 1.8km/h, clearance: 80cm}]
robots:
  - {name: r, start: a, goal: [5m, 20cm], radius: 30cm, speed: 30 m/min, start_time: 1min,
     heading: 90deg, goal_heading: -90°, acceleration: 500mm/s2, turn_rate: 90deg/s,
     turn_acceleration: 90 deg/s²}
moving:
  - {name: m, radius: 1ft, speed: 50cm/s,
     waypoints: [{t: 0s, x: 0, y: 900cm}, {t: 0.5min, x: 1500mm, y: 9m}]}
""")
    )
    (robot,), (other,), roadmap = problem.robots, problem.moving, problem.roadmap
    assert (roadmap.positions[1].tolist(), robot.goal) == ([5, 0.2], (5, 0.2))
    assert (roadmap.speed_limits[0], roadmap.clearances[0]) == (0.5, 0.8)
    assert (robot.radius, robot.speed, robot.start_time, robot.acceleration) == (0.3, 0.5, 60, 0.5)
    angles = robot.heading, -robot.goal_heading, robot.turn_rate, robot.turn_acceleration
    assert angles == (RIGHT_ANGLE,) * 4
    assert (other.radius, other.speed, other.waypoints[1][:3]) == (0.3048, 0.5, (30, 1.5, 9))
    assert warned == []
    lattice = read_roadmap(file("roadmap: {bounds: [[0, 0], [300cm, 3m]], spacing: 50cm}"))
    assert lattice.positions[lattice.index("x2y1")].tolist() == [1, 0.5]


def test_a_shift_takes_units_and_bare_stops(file):
    shift = read_shift(
        file(f"""{LINE}
robots: [{{name: r, start: a, radius: 0.3}}]
tasks: [{{id: t, at: 2min, stops: [b, [1m, 0], {{goal: a, dwell: 500ms, heading: 90deg}}]}}]
events: [{{at: 1h, put_down: {{robot: r, place: b, heading: 180deg}}}}]
""")
    )
    assert shift.tasks == [
        Task("t", [Stop("b"), Stop((1, 0)), Stop("a", RIGHT_ANGLE, 0.5)], at=120)
    ]
    assert (shift.events[0].at, shift.events[0].heading) == (3600, math.pi)


def test_a_task_over_mqtt_takes_units_bare_stops_and_numbers_as_names():
    sent = {"id": 7, "robot": 101, "stops": ["b", 12, [1, 2], {"goal": "a", "dwell": "1min"}]}
    command = read_command("submit", read_message(json.dumps(sent).encode()))
    stops = [Stop("b"), Stop("12"), Stop((1, 2)), Stop("a", dwell=60)]
    assert command.task == Task("7", stops, "101")


def test_a_fleet_file_takes_units_and_any_names(file):
    vehicle, amr = read_fleet(
        file("""
broker: {host: localhost}
defaults: {radius: 600mm, speed: 3.6km/h, turn_rate: 90deg/s, tolerance: 40cm}
robots:
  - {name: AGV-01, link: vda5050, manufacturer: Acme, state_timeout: 1min, heading_tolerance: 90deg}
  - {name: 101, link: nav2, lookahead: 80cm}
"""),
        {},
    )
    body, settings = vehicle.vehicle, vehicle.vda5050
    assert (body.name, body.radius, body.speed, body.turn_rate) == ("AGV-01", 0.6, 1, RIGHT_ANGLE)
    assert (settings.state_timeout, settings.heading_tolerance) == (60, RIGHT_ANGLE)
    assert settings.topic == "uagv/v2/Acme/AGV-01"
    assert (amr.vehicle.name, amr.tolerance, amr.lookahead) == ("101", 0.4, 0.8)
    assert amr.follow_path_action == "robot_101/follow_path"


def test_every_name_has_a_namespace_that_ros_takes():
    known = {"hall/r1": "hall/r1", "AGV-01": "AGV_01", "101": "robot_101", "Käfer": "Ku00e4fer"}
    assert {name: namespace_of(name) for name in known} == known
    assert namespace_of("Ka\N{COMBINING DIAERESIS}fer") == "Ku00e4fer"
    assert all(is_topic_name(namespace_of(n)) for n in ("~", "/a", "a/", "{node}", "é" * 200))


@pytest.mark.parametrize(
    ("stated", "cause"),
    [
        (
            "radius: 30s",
            r"line 2, at robots\[0\].radius: must be a length .*'30s', which is a time",
        ),
        ("radius: 1, heading: 2m", "must be an angle .*which is a length"),
        ("radius: 1, acceleration: 1m/s", "must be an acceleration .*which is a speed"),
        ("radius: 3 cubits", "with one of m, cm, mm"),
        ("radius: 1e999m", "must be a finite number"),
    ],
)
def test_a_unit_of_the_wrong_kind_is_refused(file, stated, cause):
    with pytest.raises(InputError, match=cause):
        read_problem(file(f"{LINE}robots: [{{name: r, start: a, goal: b, {stated}}}]"))


@pytest.mark.parametrize(
    ("stated", "advice"),
    [
        ("radius: 600", "millimetres, write 600mm"),
        ("radius: 30", "centimetres, write 30cm"),
        ("radius: 1, speed: 1200", "write 1200mm/s"),
        ("radius: 1, heading: -90", "degrees, write -90deg"),
        ("radius: 1, turn_rate: 45", "write 45deg/s"),
        ("radius: 600m, heading: 90rad, goal_heading: 6.3", None),
    ],
)
def test_a_bare_number_in_a_likely_wrong_unit_gets_one_warning(file, warned, stated, advice):
    robots = ", ".join(f"{{name: {name}, start: a, goal: b, {stated}}}" for name in "rs")
    read_problem(file(f"{LINE}robots: [{robots}]"))
    assert [message.endswith(advice) for message in warned] == ([True] if advice else [])


@pytest.mark.parametrize(
    "text",
    [
        "roadmap: {vertices: {a: [0, 0], b: [5000, 0]}, edges: [[a, b]]}",
        "roadmap: {bounds: [[0, 0], [9000, 6000]], spacing: 1000}",
        "levels: {L1: {vertices: [[0, 0], [5000, 0]], lanes: [[0, 1]]}}",
        "layouts: [{nodes: [{nodeId: a, nodePosition: {x: 0, y: 0}},"
        " {nodeId: b, nodePosition: {x: 5000, y: 0}}],"
        " edges: [{edgeId: e, startNodeId: a, endNodeId: b}]}]",
    ],
)
def test_a_map_in_millimetres_gets_a_warning(file, warned, text):
    read_roadmap(file(text))
    assert len(warned) == 1 and "if the map is in millimetres" in warned[0]


def test_a_floor_that_is_too_large_is_refused_with_the_likely_unit(file, warned):
    with pytest.raises(InputError, match="lattice points.*30,000 by 9,000 m; if .* millimetres"):
        read_roadmap(file("roadmap: {bounds: [[0, 0], [30000, 9000]]}"))
    assert warned == []


def test_a_bidirectional_rmf_lane_is_two_way_and_other_parameters_are_named(file, warned):
    roadmap = read_roadmap(
        file("""
levels:
  L1:
    vertices: [[0, 0, {is_holding_point: true}], [1, 0, {is_parking_spot: false}], [2, 0], [3, 0]]
    lanes:
      - [0, 1, {bidirectional: true, graph_idx: 2}]
      - [1, 2, {bidirectional: false}]
      - [2, 3, {bidirectional: true}]
      - [3, 2, {bidirectional: true}]
""")
    )
    assert sorted(roadmap.arcs.tolist()) == [[0, 1], [1, 0], [1, 2], [2, 3], [3, 2]]
    assert [message.partition(": ")[2] for message in warned] == [
        "not honoured: 'is_holding_point'"
    ]


@pytest.mark.parametrize(
    "edge",
    [
        '<edge source="a" target="b"><data key="weight">9</data></edge>',
        "<edge target='b' source='a'><data key='weight'>9</data></edge>",
        '<edge source="a" target="b" weight="9"/>',
    ],
)
def test_graphml_weights_get_a_warning_however_they_are_written(file, warned, edge):
    nodes = "".join(
        f'<node id="{n}"><data key="coords">{x},0</data></node>' for x, n in enumerate("ab")
    )
    read_roadmap(file(f"<graphml><graph>{nodes}{edge}</graph></graphml>"))
    assert len(warned) == 1 and warned[0].endswith("not honoured: the edges' 'weight'")


def test_a_shift_has_a_world_and_a_bridge(file, tmp_path):
    shift = file(
        f"{LINE}robots: [{{name: AGV-01, start: b, radius: 1}}]\ntasks: [{{id: t, stops: [a]}}]"
    )
    world, bridge = tmp_path / "world.sdf", tmp_path / "bridge.yaml"
    assert main(["world", str(shift), "--output", str(world), "--bridge", str(bridge)]) == 0
    assert "<pose>5 0 0 0 0 0</pose>" in world.read_text().partition('<model name="robot-0">')[2]
    topics = [entry["ros_topic_name"] for entry in yaml.safe_load(bridge.read_text())]
    assert topics == ["/clock", "AGV_01/odom", "AGV_01/cmd_vel"]


@pytest.mark.parametrize("command", ["show {} --output {}", "roadmap {} --show {}"])
def test_a_map_is_drawn_with_its_names(file, tmp_path, command):
    def drawn(name, output):
        path = file(f"roadmap: {{vertices: {{{name}: [0, 0], b: [5, 3]}}, edges: [[{name}, b]]}}")
        assert main(command.format(path, tmp_path / output).split()) == 0
        return tmp_path / output

    def ink(name):
        return sum(Image.open(drawn(name, "map.png")).convert("L").histogram()[:128])

    assert ink("loading_dock_west") > ink("a") + 50
    assert '"names":["dock","b"]' in drawn("dock", "map.html").read_text()
