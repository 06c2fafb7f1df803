"""Each format's conventions and quirks, on one small file each."""

import math

import numpy as np
import pytest
from PIL import Image
from roadmap_checks import arcs_of, ends_of, per_arc, vertices_of

from ccbs_planner import InputError, Problem, Robot
from ccbs_planner.formats import read_problem, read_roadmap

pytestmark = pytest.mark.usefixtures("samples")
CORNER = ("dock", "hall", "shelf")


@pytest.mark.parametrize(
    ("path", "names", "limit"),
    [
        ("scenario/plain.yaml", CORNER, 0.5),
        ("scenario/plain.json", CORNER, 0.5),
        ("nav2_route/plain.geojson", ("0", "1", "2"), 0.5),
        ("rmf/plain.yaml", CORNER, 0.5),
        ("xml/roadmap.graphml", CORNER, math.inf),
        ("xml/undirected.graphml", CORNER, math.inf),
    ],
)
def test_every_graph_format_states_the_same_corner(path, names, limit, warned):
    problem = read_problem(path, "scenario/tasks.yaml")
    roadmap, (a, b, c) = problem.roadmap, names
    assert vertices_of(roadmap) == {a: (0, 0), b: (4, 0), c: (4, 3.5)}
    limits = {(a, b): math.inf, (b, a): math.inf, (b, c): limit}
    assert per_arc(roadmap, roadmap.speed_limits) == limits
    assert ends_of(problem) == [(a, c)]
    assert warned == [f"{path}: not honoured: the edges' 'weight'"] * ("roadmap.graphml" in path)


@pytest.mark.parametrize(
    ("quirk", "more_arcs", "warning"),
    [
        ("edge_before_nodes", [], ""),
        ("no_frame", [], ""),
        ("crs", [], ""),
        ("ids_are_not_positions", [], ""),
        ("edge_without_coordinates", [], ""),
        ("zero_cost", [], ""),
        ("cost", [], "edge costs"),
        ("percent_speed_limit", [], "speed_limit (a percentage; give abs_speed_limit in m/s)"),
        ("repeated_edge_id", [("1", "0")], ""),
        ("repeated_edge", [("0", "1")], ""),
        ("loop", [("0", "0")], ""),
    ],
)
def test_a_route_graph_is_its_nodes_and_their_ids(quirk, more_arcs, warning, warned):
    path = f"nav2_route/{quirk}.geojson"
    roadmap = read_roadmap(path)
    assert vertices_of(roadmap) == {"0": (0, 0), "1": (4, 0)}
    assert arcs_of(roadmap) == sorted([("0", "1"), *more_arcs])
    assert set(roadmap.speed_limits) == {math.inf}
    assert roadmap.frame == ("" if quirk == "no_frame" else "map")
    assert warned == ([f"{path}: not honoured: {warning}"] if warning else [])


def test_of_two_nodes_at_one_place_a_position_means_the_one_that_can_be_reached():
    roadmap = read_roadmap("nav2_route/nodes_at_one_place.geojson")
    assert roadmap.names == ("7", "0", "1")
    assert ends_of(Problem(roadmap, [Robot("r", (0, 0), (4, 0), 0.25)])) == [("0", "1")]


def test_an_rmf_lane_is_one_way_whatever_it_says():
    assert arcs_of(read_roadmap("rmf/is_bidirectional.yaml")) == [("dock", "hall")]


def test_unnamed_rmf_vertices_get_names_that_are_free():
    assert read_roadmap("rmf/empty_names.yaml").names == ("v0_", "v0", "v2")


def test_one_of_several_rmf_levels_may_be_chosen():
    assert arcs_of(read_roadmap("rmf/two_levels.yaml", level="L2")) == [("attic", "loft")]
    assert len(read_roadmap("rmf/two_levels.yaml").building.levels) == 2
    with pytest.raises(InputError, match=r"no level is named 'l2'.*did you mean 'L2'"):
        read_roadmap("rmf/two_levels.yaml", level="l2")


def test_all_that_rmf_states_in_vain_gets_one_warning(warned):
    read_roadmap("rmf/doors_lifts_mutexes.yaml")
    assert warned == ["rmf/doors_lifts_mutexes.yaml: not honoured: lifts"]


def test_a_building_file_is_told_what_to_bring():
    with pytest.raises(InputError, match=r"building file, in pixels. Bring a nav graph"):
        read_roadmap("rmf/yard.building.yaml")


def occupancy_picture(name, place=lambda x, y: (10 + x, 20 + y)):
    """The image's rows, from the top: "." is free, "?" unknown and "#" occupied."""
    path = f"map_server/{name}.yaml"
    free, not_occupied = (
        vertices_of(read_roadmap(path, spacing=0.5, unknown_is_free=option)).values()
        for option in (None, True)
    )
    centres = [[place(x + 0.5, y + 0.5) for x in range(6)] for y in (2, 1, 0)]
    return " ".join(
        "".join("." if c in free else "?" if c in not_occupied else "#" for c in row)
        for row in centres
    )


@pytest.mark.parametrize(
    ("name", "picture"),
    [
        ("plain", "#..... .???#. ......"),
        ("nan_yaw", "#..... .???#. ......"),
        ("negate_number", "#..... .???#. ......"),
        ("negate_boolean", "#..... .???#. ......"),
        ("grey_is_free", "#..... .???#. ......"),
        ("colour", "#..... .???#. ......"),
        ("on_the_thresholds", "#????? .????? ??????"),
        ("scale", "#..... ...##. ......"),
        ("raw", ".????? ???#.? ??????"),
        ("transparent", "#..... .???#. .....?"),
    ],
)
def test_pixels_are_free_unknown_or_occupied(name, picture):
    assert occupancy_picture(name) == picture


def test_the_map_turns_about_its_lower_left_corner():
    assert occupancy_picture("yaw", lambda x, y: (10 - y, 20 + x)) == "#..... .???#. ......"


@pytest.mark.parametrize("form", ["pgm", "png", "bmp", "tiff", "gif", "16-bit png"])
def test_the_kind_of_image_makes_no_difference(form, samples):
    path = samples / "map_server/images/shades.pgm"
    shades = np.array(Image.open(path))
    pixels = shades.astype(np.uint16) * 257 if "16" in form else shades
    Image.fromarray(pixels).save(path, "ppm" if form == "pgm" else form.split()[-1])
    assert occupancy_picture("plain") == "#..... .???#. ......"


@pytest.mark.parametrize("tasks", ["movingai/plain.scen", "xml/grid_tasks.xml"])
@pytest.mark.parametrize(
    "grid", ["movingai/plain.map", "xml/grid.xml", "xml/grid_packed_and_swapped.xml"]
)
def test_on_a_grid_x_is_the_column_and_y_the_row(grid, tasks):
    problem = read_problem(grid, tasks)
    rows = [".....", ".@@@.", "....@"]
    free = {f"x{x}y{y}": (x, y) for y in range(3) for x in range(5) if rows[y][x] == "."}
    assert vertices_of(problem.roadmap) == free
    assert ends_of(problem) == [("x4y0", "x0y2"), ("x3y2", "x1y0")]
    assert problem.roadmap.grid.connectedness == 3
    assert {(robot.radius, robot.speed) for robot in problem.robots} == {(math.sqrt(2) / 4, 1)}


def test_swamp_is_free_and_water_blocked(warned):
    assert read_roadmap("movingai/swamp_and_water.map").names == ("x0y0", "x1y0", "x2y0")
    assert len(warned) == 1


def test_a_roadmap_task_gives_the_index_of_a_node():
    problem = read_problem("xml/roadmap.graphml", "xml/roadmap_tasks.xml")
    assert ends_of(problem) == [("dock", "shelf")]


def test_options_fill_in_what_benchmark_files_leave_out():
    options = {"agents": 1, "radius": 0.4, "speed": 2, "connectedness": 5}
    problem = read_problem("movingai/plain.map", "movingai/plain.scen", **options)
    assert problem.robots == (Robot("r0", "x4y0", "x0y2", 0.4, 2),)
    assert problem.roadmap.grid.connectedness == 5


def test_what_a_file_states_holds_against_an_option_with_a_warning(warned):
    problem = read_problem("version_1/grid.json", radius=0.4, connectedness=2)
    assert [robot.radius for robot in problem.robots] == [0.25, 0.125]
    assert problem.roadmap.grid.connectedness == 4
    assert len(warned) == 2


def test_a_scenario_has_one_roadmap_with_or_without_its_robots(samples):
    (samples / "s.yaml").write_text(
        "roadmap: {bounds: [[0, 0], [4, 4]]}\n"
        "robots: [{name: a, start: [1, 1], goal: [3, 3], radius: 0.5},\n"
        "         {name: b, start: [3, 1], goal: [1, 3]}]\n"
    )
    alone, with_robots = read_roadmap("s.yaml", radius=0.2), read_problem("s.yaml", radius=0.2)
    assert vertices_of(alone) == vertices_of(with_robots.roadmap)
    assert vertices_of(alone)["x1y1"] == (0.2, 0.2)
