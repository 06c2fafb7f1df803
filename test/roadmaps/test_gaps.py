"""The message for a robot that is too wide for every way to its goal."""

import json

import pytest

from ccbs_planner import Closures, Edge, Obstacle, Options, Problem, Roadmap, Robot, plan
from ccbs_planner.cli import main
from ccbs_planner.formats import write_roadmap
from ccbs_planner.roadmaps import MapOptions, grid_roadmap, polygon_roadmap

# The way round by c is the wider one, and it is narrowest at its end.
TWO_WAYS = Roadmap(
    {"a": (0, 0), "b": (6, 0), "c": (3, 4)},
    [Edge("a", "b", clearance=0.2), Edge("a", "c", clearance=0.45), Edge("c", "b", clearance=0.4)],
)


def message(roadmap, start, goal, radius, options=Options(), **more):
    return plan(Problem(roadmap, [Robot("r", start, goal, radius)], **more), options).message


def test_the_narrowest_lane_of_the_widest_way_is_named():
    assert message(TWO_WAYS, "a", "b", 0.5) == (
        "the goal is unreachable for robot 'r'; robot 'r' is too wide: it needs 1 m, and even the "
        "widest way narrows to 0.8 m at the lane from 'c' to 'b'"
    )
    shut = Closures(["c"])
    assert "0.4 m at the lane from 'a' to 'b'" in message(TWO_WAYS, "a", "b", 0.3, closed=shut)
    assert "wide" not in message(TWO_WAYS, "a", "b", 0.5, closed=Closures(["b"]))


def test_widths_that_nearly_agree_are_told_apart():
    assert "needs 0.8002 m, and even the widest way narrows to 0.8 m" in message(
        TWO_WAYS, "a", "b", 0.4001
    )


def test_a_door_in_a_grid_is_measured():
    rows = [[int(x == 3 and y != 1) for x in range(7)] for y in range(3)]
    assert "narrows to 1 m" in message(grid_roadmap(rows), "x1y1", "x5y1", 0.6)


@pytest.mark.parametrize("east", [0, 500_000])
def test_the_wider_door_in_free_space_is_measured(east):
    def wall(low, high):
        return Obstacle(
            [(east + 5, low), (east + 5.01, low), (east + 5.01, high), (east + 5, high)]
        )

    walls = [wall(0, 1), wall(1.5, 3.6), wall(4.4, 6)]
    room = polygon_roadmap(((east, 0), (east + 10, 6)), walls, MapOptions(radius=0.5))
    said = message(room, (east + 2, 1), (east + 8, 1), 0.5)
    assert f"narrows to 0.8 m at the gap at ({east + 5}.0" in said and ", 4.00)" in said
    shut = polygon_roadmap(((east, 0), (east + 10, 6)), [wall(0, 6)], MapOptions(radius=0.5))
    assert "too wide" not in message(shut, (east + 2, 1), (east + 8, 1), 0.5)


@pytest.mark.parametrize("stops", ["[b]", "[c, b]"])
def test_a_task_fails_with_the_gap_and_the_tolerance(tmp_path, stops):
    site, work, report = (str(tmp_path / name) for name in ("site.json", "w.yaml", "r.json"))
    write_roadmap(TWO_WAYS, site)
    (tmp_path / "w.yaml").write_text(
        "robots: [{name: r, start: a, radius: 0.38}]\n"
        f"tasks: [{{id: t, robot: r, stops: {stops}}}, {{id: u, robot: r, stops: [c, a, b]}}]"
    )
    assert main(["operate", site, work, "--patience", "2s", "--report", report]) == 1
    why = (
        "the stop at 'b' is cut off: robot 'r' is too wide: it needs 0.86 m with its tolerance of "
        "0.05 m on each side, and even the widest way narrows to 0.8 m at the lane from 'c' to 'b'"
    )
    tasks = json.loads((tmp_path / "r.json").read_text())["tasks"]
    assert [task["message"] for task in tasks] == [why, why]
