"""Files that could be misread in silence, or refused for the wrong reason."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from roadmap_checks import arcs_of, contents, ends_of, vertices_of

from ccbs_planner import InputError, Plan, Roadmap, Status, Zone, plan
from ccbs_planner.formats import read_plan, read_problem, read_roadmap, write_plan, write_roadmap

pytestmark = pytest.mark.usefixtures("samples")


def edited(path, *changes):
    text = Path(path).read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    Path(path).write_text(text)
    return path


def saved_map(floor=254, negate=0, free_thresh=0.25, mode="trinary"):
    """A room from x = 2 to 6, and unexplored space to its left."""
    pixels = np.full((4, 6), floor, dtype=np.uint8)
    pixels[:, :2] = 205
    Image.fromarray(255 - pixels if negate else pixels).save("saved.png")
    Path("saved.yaml").write_text(
        f"{{image: saved.png, resolution: 1, origin: [0, 0, 0], negate: {negate}, mode: {mode},"
        f" free_thresh: {free_thresh}, occupied_thresh: 0.65}}"
    )
    return "saved.yaml"


@pytest.mark.parametrize("saved", [{}, {"negate": 1}, {"mode": "scale", "free_thresh": 0.196}])
def test_robots_keep_out_of_unexplored_grey_that_the_thresholds_make_free(saved, warned):
    roadmap = read_roadmap(saved_map(**saved), radius=0.5, connectedness=3)
    assert roadmap.positions[:, 0].min() == 2.5
    assert len(warned) == 1 and "8 pixels have the grey of unexplored" in warned[0]
    everywhere = read_roadmap("saved.yaml", radius=0.5, connectedness=3, unknown_is_free=True)
    assert everywhere.positions[:, 0].min() == 0.5
    assert vertices_of(roadmap).items() < vertices_of(everywhere).items()


def test_grey_that_is_unknown_needs_no_warning(warned):
    assert read_roadmap(saved_map(free_thresh=0.196), radius=0.5).positions[:, 0].min() == 2.5
    assert warned == []


def test_a_map_that_is_all_grey_has_a_grey_floor(warned):
    assert read_roadmap(saved_map(floor=205), radius=0.5).positions[:, 0].min() == 0.5
    assert "taken as the floor" in warned[0]


def test_a_yaw_gets_a_warning(warned):
    read_roadmap("map_server/yaw.yaml")
    assert len(warned) == 1 and "Nav2's costmaps and AMCL ignore it" in warned[0]


@pytest.mark.parametrize("origin", ["[0, 0, 0, 1]", "[0]", "0"])
def test_an_origin_is_three_numbers(origin):
    with pytest.raises(InputError, match=r"three numbers, \[x, y, yaw\]"):
        read_roadmap(edited(saved_map(), ("[0, 0, 0]", origin)))


@pytest.mark.parametrize("folder", ["/home/nobody/maps/", "C:\\maps\\", "../old/", "~/maps/"])
def test_an_image_that_moved_with_its_file_is_found(folder, warned):
    clean = contents(read_roadmap(saved_map(free_thresh=0.196)))
    moved = edited("saved.yaml", ("saved.png", f"'{folder}saved.png'"))
    assert contents(read_roadmap(moved)) == clean
    assert len(warned) == 1 and "beside this file is used" in warned[0]


@pytest.mark.parametrize("name", ["saved.png", "saved.yaml"])
def test_a_git_lfs_pointer_is_named(name):
    saved_map()
    Path(name).write_text("version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 1\n")
    with pytest.raises(InputError, match=f"{name}: this is a Git LFS pointer"):
        read_roadmap("saved.yaml")


def test_a_tilde_is_the_home_folder(samples, monkeypatch):
    monkeypatch.setenv("HOME", str(samples / "scenario"))
    clean = contents(read_roadmap("scenario/plain.yaml"))
    Path("xml/named.yaml").write_text("roadmap: ~/plain.yaml")
    write_roadmap(read_roadmap("xml/named.yaml"), "~/copy.yaml")
    assert contents(read_roadmap("~/copy.yaml")) == clean
    assert Path("scenario/copy.yaml").exists()
    with pytest.raises(InputError, match=r"did you mean '~/plain\.yaml'"):
        read_roadmap("~plain.yaml")


def test_a_mistyped_user_is_named_in_any_path():
    Path("named.yaml").write_text("roadmap: ~no_such_user/site.yaml")
    for use in (
        lambda: read_roadmap("~no_such_user/site.yaml"),
        lambda: read_roadmap("named.yaml"),
        lambda: write_roadmap(Roadmap({"a": (0, 0)}, []), "~no_such_user/site.yaml"),
    ):
        with pytest.raises(InputError, match="there is no user 'no_such_user'"):
            use()


@pytest.mark.parametrize(
    ("kind", "coordinates", "bent"),
    [
        ("LineString", [[0, 0], [2, 1], [4, 0]], True),
        ("MultiLineString", [[[0, 0], [2, 1]], [[2, 1], [4, 0]]], True),
        ("LineString", [[0, 0], [6, 0], [4, 0]], True),
        ("LineString", [[0, 0], [2, 0.01], [4, 0]], False),
        ("MultiLineString", [[[7, 7], [9, 9]]], False),
        ("LineString", [[0, 0], "?", [4, 0]], False),
    ],
)
def test_an_edge_that_is_drawn_bent_is_straight_with_a_warning(kind, coordinates, bent, warned):
    path = Path("nav2_route/edge_drawn_elsewhere.geojson")
    graph = json.loads(path.read_text())
    graph["features"][-1]["geometry"] = {"type": kind, "coordinates": coordinates}
    path.write_text(json.dumps(graph))
    assert arcs_of(read_roadmap(path)) == [("0", "1")]
    assert ["drawn bent, but driven straight" in text for text in warned] == [True] * bent


NO_CRS = ('<data key="k0">EPSG:4326</data>', "")


@pytest.mark.parametrize(
    "changes",
    [
        [],
        [("EPSG:4326", "+proj=longlat +ellps=WGS84")],
        [("EPSG:4326", "{'init': 'epsg:4326'}")],
        [NO_CRS, ('name="x"', 'name="Longitude"'), ('name="y"', 'name="Latitude"')],
    ],
)
def test_degrees_are_projected_to_metres(changes, warned):
    # At 60 degrees north on WGS 84, a degree is 55,800 m east and 111,412 m north.
    positions = read_roadmap(edited("xml/degrees.graphml", *changes)).positions
    assert positions == pytest.approx(np.array([[0, 0], [55.8, 0], [0, -111.412]]), abs=2e-3)
    assert len(warned) == 1 and "east and north of node 'gate'" in warned[0]


def test_what_only_looks_like_degrees_must_say_what_it_is():
    path = edited("xml/degrees.graphml", ("EPSG:4326", "+proj=utm +zone=19 +ellps=WGS84"))
    assert vertices_of(read_roadmap(path))["gate"] == (-70, 60)
    with pytest.raises(InputError, match="look like degrees"):
        read_roadmap(edited(path, ("+proj=utm +zone=19 +ellps=WGS84", "")))


def test_a_libmultirobotplanning_instance_is_a_grid_and_its_tasks():
    ours = read_problem("libmultirobotplanning/plain.yaml")
    theirs = read_problem("movingai/plain.map", "movingai/plain.scen")
    assert contents(ours.roadmap) == contents(theirs.roadmap)
    assert ends_of(ours) == ends_of(theirs)
    assert [robot.name for robot in ours.robots] == ["first", "second"]
    with pytest.raises(InputError, match=r"line 14.*'second' has 2 goals to choose from"):
        read_problem(edited("libmultirobotplanning/plain.yaml", ("[[1, 0]]", "[[1, 0], [0, 0]]")))


def test_a_libmultirobotplanning_roadmap_needs_positions():
    path = "libmultirobotplanning/roadmap.yaml"
    problem = read_problem(path)
    assert arcs_of(problem.roadmap) == [("dock", "hall"), ("hall", "dock")]
    assert ends_of(problem) == [("dock", "hall")]
    assert arcs_of(read_roadmap(edited(path, ("ted: True", "ted: False")))) == [("dock", "hall")]
    with pytest.raises(InputError, match="robots need positions"):
        read_problem(edited(path, ("vertices:", "other:")))


def test_a_movingai_endpoint_is_free():
    Path("e.map").write_text("type octile\nheight 1\nwidth 3\nmap\n.E@\n")
    assert read_roadmap("e.map").names == ("x0y0", "x1y0")


@pytest.mark.parametrize("names", [("7", "65535"), ("7", "65536"), ("dock", "hall")])
def test_written_ids_fit_nav2s_messages(names):
    roadmap = Roadmap(dict(zip(names, [(0, 0), (4, 0)])), [names])
    write_roadmap(roadmap, "out.geojson")
    ids = [f["properties"]["id"] for f in json.loads(Path("out.geojson").read_text())["features"]]
    assert len(set(ids)) == 4 and min(ids) >= 0 and max(ids) < 2**16
    assert contents(read_roadmap("out.geojson")) == contents(roadmap)


def test_a_graph_with_more_parts_than_nav2_has_ids_is_refused():
    roadmap = Roadmap.from_arrays("ab", [(0, 0), (1, 0)], [(0, 1)] * (2**16 - 1))
    with pytest.raises(InputError, match=r"out\.geojson: .* too many for Nav2"):
        write_roadmap(roadmap, "out.geojson")


def test_a_mutex_group_is_a_zone():
    path = edited("rmf/doors_lifts_mutexes.yaml", ("lift: north", "mutex: aisle"))
    assert read_roadmap(path).zones == (Zone("aisle", ["hall"], [("dock", "hall")]),)


def test_zones_and_limits_are_read_and_written():
    problem = read_problem("scenario/zones_and_limits.yaml")
    tug, cart = problem.robots
    assert (tug.drive, tug.heading, tug.acceleration) == ("differential", 1.5, None)
    assert (cart.acceleration, cart.turn_rate) == (0.4, math.inf)
    write_plan(Plan(status=Status.TIMEOUT, problem=problem), "plan.json")
    assert read_plan("plan.json").problem.robots == problem.robots
    write_roadmap(problem.roadmap, "out.yaml")
    write_roadmap(problem.roadmap, "out.json")
    for path in ("scenario/zones_and_limits.yaml", "plan.json", "out.yaml", "out.json"):
        assert read_roadmap(path).zones == (Zone("door", ["gate"], [("hall", "gate")]),)


def test_a_plan_says_that_it_does_not_keep_to_zones():
    assert "one zone" in plan(read_problem("scenario/zones_and_limits.yaml")).message
    assert "zone" not in plan(read_problem("scenario/zones_and_limits.yaml", agents=1)).message


def test_a_shift_is_referred_to_the_command_that_runs_it(warned):
    path = edited("scenario/zones_and_limits.yaml", ("robots:", "tasks: []\nrobots:"))
    assert len(read_problem(path).robots) == 2
    assert "ccbs operate" in warned[0]
    with pytest.raises(InputError, match=r"'tug' has no 'goal'.*`ccbs operate`"):
        read_problem(edited(path, ("goal: hall, ", "")))
    assert len(read_roadmap(path).names) == 4
