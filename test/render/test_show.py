"""`ccbs show`, with its PNG and GIF."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from picture_fixtures import (
    ALARM,
    BLUE,
    FLOOR,
    RED,
    WALL,
    colour_at,
    crossing,
    disk,
    recorded_shift,
    shows,
)
from PIL import Image, ImageColor, ImageSequence

from ccbs_planner import Obstacle, Plan, Problem, Roadmap, Status, Trajectory, Waypoint
from ccbs_planner.cli import main
from ccbs_planner.formats import write_plan
from ccbs_planner.render import write_picture
from ccbs_planner.render.plan import plan_scene
from ccbs_planner.render.shift import write_shift_picture


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_plan(crossing(), "plan.json")
    return tmp_path


def test_the_page_goes_beside_the_plan_and_is_named(folder, capsys):
    assert main(["show", "plan.json"]) == 0
    assert capsys.readouterr().out == "wrote plan.html\n"
    assert "sum of costs 19.00 s" in (folder / "plan.html").read_text()


def test_the_still_shows_the_robots_at_their_starts():
    assert main(["show", "plan.json", "-o", "plan.PNG", "--size", "600"]) == 0
    with Image.open("plan.PNG") as image:
        assert (image.format, image.width) == ("PNG", 600)
        assert disk(image, BLUE) == pytest.approx((0, 4, 1), abs=0.1)
        assert disk(image, RED) == pytest.approx((4, 0, 0.5), abs=0.1)


def test_the_animation_follows_the_plan_at_the_speed_asked_for():
    assert main(["show", "plan.json", "-o", "plan.gif", "--size", "500", "--speed", "20"]) == 0
    with Image.open("plan.gif") as image:
        frames = [(each.copy(), each.info["duration"]) for each in ImageSequence.Iterator(image)]
    steps = len(frames) - 1
    assert steps * frames[1][1] / 1000 == pytest.approx(11 / 20, abs=0.06)
    for number, (frame, _) in enumerate(frames):
        time = 11 * number / steps
        assert disk(frame, BLUE) == pytest.approx((min(time, 8), 4, 1), abs=0.15)
        assert disk(frame, RED) == pytest.approx((4, max(time - 3, 0), 0.5), abs=0.15)


def test_an_obstacle_in_another_ones_hole_is_drawn():
    def square(half):
        return [(-half, -half), (half, -half), (half, half), (-half, half)]

    obstacles = [Obstacle(square(1)), Obstacle(square(5), [square(3)])]
    problem = Problem(Roadmap({"a": (2, 2)}, [], obstacles=obstacles), [])
    write_picture(Plan(status=Status.OPTIMAL, problem=problem), "rooms.png", size=520)
    with Image.open("rooms.png") as image:
        walls = [image.getpixel((260 + 50 * x, 260)) == ImageColor.getrgb(WALL) for x in (0, 2, 4)]
    assert walls == [True, False, True]


def test_each_lane_is_drawn_once_and_knows_its_direction():
    scene = plan_scene(crossing())
    assert len(scene.lanes) == 4
    assert scene.vertices[scene.lanes[scene.one_way]].tolist() == [[[4, 4], [4, 8]]]


def test_a_plan_with_a_collision_is_drawn_but_says_so():
    plan = replace(crossing(), status=Status.OPTIMAL, problem=None)
    in_the_way = Trajectory("post", 0.5, [Waypoint(0, 2, 4)])
    scene = plan_scene(replace(plan, trajectories=[*plan.trajectories, in_the_way]))
    assert scene.facts[0] == "fails verification"
    assert "'big' and 'post' overlap" in scene.notice


@pytest.mark.parametrize("name", ["still.png", "still.gif", "still.html"])
def test_a_plan_with_no_map_and_no_motion_is_drawn(folder, name):
    robot = {"name": "r", "radius": 0.3, "waypoints": [{"t": 0, "x": 1, "y": 2}]}
    document = {"format": "ccbs-plan", "version": 1, "status": "optimal", "robots": [robot]}
    (folder / "still.json").write_text(json.dumps(document))
    assert main(["show", "still.json", "-o", name, "--size", "200"]) == 0
    assert (folder / name).stat().st_size > 500


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("plan.json -o plan.svg", "must end in one of .html, .png, .gif"),
        ("plan.json --size 10", "size must be from 200 to 2000"),
        ("plan.json --speed nan", "speed must be a finite number"),
        ("plan.json -o slow.gif --speed 1e-6", "raise the speed"),
        ("plan.json -o nowhere/plan.png", "there is no folder"),
        ("missing.json", "missing.json"),
        ("failed.json", "nothing to draw"),
        ("saved.html", "this is an input"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(folder, capsys, words, cause):
    write_plan(Plan(status=Status.TIMEOUT), "failed.json")
    write_plan(crossing(), "saved.html")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert main(["show", *words.split()]) == 2
    assert cause in capsys.readouterr().err
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_the_plan_command_draws_too():
    assert main(["plan", "plan.json", "--mode", "optimal", "--show", "again.png"]) == 0
    with Image.open("again.png") as image:
        assert disk(image, BLUE) == pytest.approx((0, 4, 1), abs=0.1)


def test_the_picture_is_written_even_if_nobody_reads_the_summary(folder):
    command = [sys.executable, "-u", "-m", "ccbs_planner.cli", "plan", "plan.json"]
    with subprocess.Popen([*command, "--show", "piped.html"], stdout=subprocess.PIPE) as process:
        process.stdout.close()
    assert process.returncode == 141
    assert (folder / "piped.html").exists()


def test_a_shifts_still_is_its_heat_map_and_its_animation_shows_headings_and_closures():
    for name in ("heat.png", "shift.gif"):
        write_shift_picture(recorded_shift(), name, ["a caption"], size=400, speed=12 / 0.36)
    with Image.open("heat.png") as image:
        red, _, blue = colour_at(image, 4.2, 2)
        assert red > blue + 100 and shows(image, 4.2, 1, FLOOR)
    with Image.open("shift.gif") as image:
        frames = [each.convert("RGB") for each in ImageSequence.Iterator(image)]
    at = {round(12 * number / (len(frames) - 1)): each for number, each in enumerate(frames)}
    assert shows(at[0], 0.45, 4, "white") and shows(at[0], 0, 4.6, BLUE)
    assert shows(at[10], 8, 4.45, "white") and shows(at[10], 8.6, 4, BLUE)
    assert [shows(at[time], 4, 7.3, ALARM) for time in (0, 6, 10)] == [False, True, False]
    assert shows(at[12], 8.5, 3.7, FLOOR)


def test_a_map_shows_and_lists_where_robots_charge_park_and_never_wait(folder, capsys):
    (folder / "site.yaml").write_text(
        "roadmap: {vertices: {a: [0, 0], b: [4, 0], c: [8, 0]}, edges: [[a, b], [b, c]],\n"
        "  chargers: [a], no_waiting: [b], parking: [c]}"
    )
    assert main(["roadmap", "site.yaml", "--show", "map.png"]) == 0
    assert "chargers    1: a\n  parking     1: c\n  no_waiting  1: b\n" in capsys.readouterr().out
    pixels = np.array(Image.open("map.png").convert("RGB")).astype(int)
    green, red, blue = (pixels[..., n] - np.delete(pixels, n, 2).max(2) > 60 for n in (1, 0, 2))
    thirds = [set(3 * each.nonzero()[1] // pixels.shape[1]) for each in (green, red, blue)]
    assert thirds == [{0}, {1}, {2}]
