"""The Gazebo world and the bridge's configuration, as `ccbs world` writes them."""

import json
import math
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
import shapely
import yaml
from shapely import affinity

from ccbs_planner.cli import main
from ccbs_planner.formats import read_problem

WAREHOUSE = Path(__file__).parents[2] / "config/warehouse.yaml"
ODD_NAMES = ["world", "__model__", "a::b", "<r&d>", "wägen 1", "the-floor", "robot-0", "site/r1"]
needs_ign = pytest.mark.skipif(not shutil.which("ign"), reason="ignition-tools is not installed")


def write_world(folder, scenario, *options):
    path = folder / "world.sdf"
    assert main(["world", str(scenario), "--output", str(path), *map(str, options)]) == 0
    return path


def row_of(folder, names):
    scenario = {
        "roadmap": {
            "vertices": {f"v{x}": [x, 0] for x in range(len(names) + 1)},
            "edges": [[f"v{x}", f"v{x + 1}"] for x in range(len(names))],
        },
        "robots": [
            {"name": name, "start": f"v{x}", "goal": f"v{x + 1}", "radius": 0.25, "speed": 1}
            for x, name in enumerate(names)
        ],
    }
    (folder / "row.json").write_text(json.dumps(scenario))
    return folder / "row.json"


def walled_map(folder):
    """An occupancy map, whose outer wall is a polygon with a hole."""
    rows = [[0 if {x, y} & {0, 39} or 15 < x == y else 254 for x in range(40)] for y in range(40)]
    (folder / "map.pgm").write_bytes(b"P5 40 40 255\n" + bytes(sum(rows, [])))
    (folder / "map.yaml").write_text(
        "image: map.pgm\nresolution: 0.1\norigin: [-2, -2, 0]\nnegate: 0\n"
        "occupied_thresh: 0.65\nfree_thresh: 0.25\n"
    )
    (folder / "tasks.yaml").write_text(
        "robots: [{name: r1, start: [-1, -1], goal: [1, 1], radius: 0.2, speed: 1}]"
    )
    return folder / "map.yaml", folder / "tasks.yaml"


def validated(path):
    check = subprocess.run(["ign", "sdf", "-k", path], capture_output=True, text=True)
    # Debian's `ign` always complains of a library that it lacks.
    lines = (check.stdout + check.stderr).splitlines()
    return "\n".join(line for line in lines if "libignition-tools-backward" not in line)


def numbers(element, path):
    return [float(word) for word in element.findtext(path).split()]


@pytest.fixture(scope="module")
def warehouse(tmp_path_factory):
    folder = tmp_path_factory.mktemp("warehouse")
    return write_world(folder, WAREHOUSE, "--bridge", folder / "bridge.yaml")


@needs_ign
def test_the_warehouse_is_valid_sdf_and_a_damaged_one_is_not(warehouse, tmp_path):
    assert validated(warehouse) == "Valid."
    damaged = tmp_path / "damaged.sdf"
    damaged.write_text(warehouse.read_text().replace("<child>left_wheel", "<child>no_wheel"))
    assert "no_wheel" in validated(damaged)


@needs_ign
def test_any_name_gives_valid_sdf(tmp_path):
    path = write_world(tmp_path, row_of(tmp_path, ODD_NAMES))
    assert validated(path) == "Valid."
    assert len(ElementTree.parse(path).findall("world/model/joint")) == 2 * len(ODD_NAMES)


@needs_ign
def test_an_occupancy_map_gives_valid_sdf(tmp_path):
    path = tmp_path / "world.sdf"
    assert main(["world", *map(str, walled_map(tmp_path)), "--output", str(path)]) == 0
    assert validated(path) == "Valid."
    assert ElementTree.parse(path).find("world/model[@name='obstacle-0']") is not None


def test_the_systems_have_gazebos_names(warehouse):
    """`ign sdf -k` doesn't look at them."""
    world = ElementTree.parse(warehouse)
    systems = world.findall("world/plugin") + world.findall("world/model/plugin")
    plugins = {(p.get("filename"), p.get("name")) for p in systems}
    assert plugins == {
        ("gz-sim-physics-system", "gz::sim::systems::Physics"),
        ("gz-sim-user-commands-system", "gz::sim::systems::UserCommands"),
        ("gz-sim-scene-broadcaster-system", "gz::sim::systems::SceneBroadcaster"),
        ("gz-sim-diff-drive-system", "gz::sim::systems::DiffDrive"),
        ("gz-sim-odometry-publisher-system", "gz::sim::systems::OdometryPublisher"),
    }


def test_each_robot_is_a_level_disk_of_its_size_at_its_start(warehouse):
    problem, world = read_problem(WAREHOUSE), ElementTree.parse(warehouse)
    for robot, start in zip(problem.robots, problem.starts):
        model = world.find(f"world/model[@name='{robot.name}']")
        assert numbers(model, "pose")[:2] == problem.roadmap.positions[start].tolist()
        assert numbers(model, "link/collision/geometry/cylinder/radius") == [robot.radius]
        spheres = [
            [a + b for a, b in zip(numbers(link, "pose"), numbers(part, "pose"))][:3]
            + numbers(part, "geometry/sphere/radius")
            for link in model.iter("link")
            for part in link.findall("collision/geometry/sphere/../..")
        ]
        assert len(spheres) == 4
        assert all(z == r and math.hypot(x, y) + r < robot.radius for x, y, z, r in spheres)
        (_, left, _, wheel), (_, right, _, _) = spheres[2:]
        assert numbers(model, "plugin/wheel_separation") == pytest.approx([left - right])
        assert numbers(model, "plugin/wheel_radius") == [wheel]


def test_a_robot_has_the_heading_and_the_limits_that_it_states(tmp_path):
    scenario = json.loads((path := row_of(tmp_path, ["r1", "r2"])).read_text())
    scenario["robots"][0] |= {"heading": 2, "acceleration": 0.4, "turn_rate": 0.7}
    path.write_text(json.dumps(scenario))
    world = ElementTree.parse(write_world(tmp_path, path))
    tags = ("min_linear_acceleration", "max_angular_velocity", "max_linear_velocity")
    for name, expected in (("r1", [2, -0.4, 0.7, 1]), ("r2", [0, -1, 1.5, 1])):
        model = world.find(f"world/model[@name='{name}']")
        limits = [numbers(model, f"plugin/{tag}")[0] for tag in tags]
        assert [numbers(model, "pose")[5], *limits] == expected


def test_the_window_looks_down_on_the_whole_floor_with_its_lanes_and_goals(warehouse):
    world, problem = ElementTree.parse(warehouse), read_problem(WAREHOUSE)
    scene = world.find("world/gui/plugin[@filename='MinimalScene']")
    x, y, z, _, pitch, _ = numbers(scene, "camera_pose")
    half_width = z * math.tan(math.radians(numbers(scene, "horizontal_fov")[0]) / 2)
    assert (x, y, pitch) == pytest.approx((9, 6, math.pi / 2))
    assert 9 < half_width < 12
    painted = {
        visual.get("name"): numbers(visual, "pose")[:2]
        for visual in world.findall("world/model[@name='the-markings']/link/visual")
    }
    lanes = {frozenset(arc) for arc in problem.roadmap.arcs.tolist()}
    assert sum(name.startswith("lane") for name in painted) == len(lanes)
    for index, goal in enumerate(problem.goals):
        assert painted[f"goal-{index}-rim"] == problem.roadmap.positions[goal].tolist()


def test_the_walls_cover_each_outline_from_inside(warehouse):
    world = ElementTree.parse(warehouse)
    obstacles = read_problem(WAREHOUSE).roadmap.obstacles
    assert len(obstacles) == 8
    for number, obstacle in enumerate(obstacles):
        boxes = []
        for part in world.findall(f"world/model[@name='obstacle-{number}']/link/collision"):
            x, y, *_, yaw = numbers(part, "pose")
            length, width, _ = numbers(part, "geometry/box/size")
            box = shapely.box(x - length / 2, y - width / 2, x + length / 2, y + width / 2)
            boxes.append(affinity.rotate(box, yaw, use_radians=True))
        walls, polygon = shapely.union_all(boxes), shapely.Polygon(obstacle.outline)
        assert walls.buffer(1e-6).covers(polygon.boundary)
        assert polygon.buffer(1e-6).covers(walls)


def test_the_bridge_joins_the_worlds_topics_to_the_executors(warehouse):
    world = ElementTree.parse(warehouse)
    entries = yaml.safe_load(warehouse.with_name("bridge.yaml").read_text())
    bridged = {e["ros_topic_name"]: (e["gz_topic_name"], e["direction"]) for e in entries}
    expected = {"/clock": (f"/world/{world.find('world').get('name')}/clock", "GZ_TO_ROS")}
    for robot in read_problem(WAREHOUSE).robots:
        drive, true_pose = world.findall(f"world/model[@name='{robot.name}']/plugin")
        assert drive.findtext("odom_topic") != true_pose.findtext("odom_topic")
        assert true_pose.findtext("odom_frame") == "map"
        expected[f"{robot.name}/odom"] = (true_pose.findtext("odom_topic"), "GZ_TO_ROS")
        expected[f"{robot.name}/cmd_vel"] = (drive.findtext("topic"), "ROS_TO_GZ")
    assert bridged == expected
    assert {(e["ros_type_name"], e["gz_type_name"]) for e in entries} == {
        ("rosgraph_msgs/msg/Clock", "gz.msgs.Clock"),
        ("nav_msgs/msg/Odometry", "gz.msgs.Odometry"),
        ("geometry_msgs/msg/Twist", "gz.msgs.Twist"),
    }


@pytest.mark.parametrize(
    ("name", "output", "bridge", "cause"),
    [
        ("r-1 r_1", "world.sdf", "bridge.yaml", "both have their topics under 'r_1'"),
        ("r1", "world.sdf", "world.sdf", "must be different files"),
        ("r1", "world.sdf", "row.json", "this is an input"),
        ("r1", "row.json", "bridge.yaml", "this is an input"),
        ("r1", "world.sdf", "nowhere/bridge.yaml", "there is no folder"),
    ],
)
def test_a_refusal_writes_nothing(tmp_path, capsys, name, output, bridge, cause):
    scenario = row_of(tmp_path, name.split())
    before = scenario.read_text()
    files = ["--output", str(tmp_path / output), "--bridge", str(tmp_path / bridge)]
    assert main(["world", str(scenario), *files]) == 2
    assert cause in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [scenario]
    assert scenario.read_text() == before
