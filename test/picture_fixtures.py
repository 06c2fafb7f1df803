"""A small plan whose every position is known, and the means to look at pictures of it."""

import os
import shutil
from dataclasses import replace

import numpy as np
from PIL import ImageColor
from scipy import ndimage

from ccbs_planner import (
    Closures,
    Edge,
    Obstacle,
    Plan,
    Problem,
    Roadmap,
    Robot,
    Status,
    Trajectory,
    Vehicle,
    Waypoint,
)
from ccbs_planner.fleet.reports import RobotReport, RobotState
from ccbs_planner.model.shift import Shift, ShiftRobot
from ccbs_planner.simulation.recording import Recording

BLUE, RED, WALL, FLOOR, ALARM = "#2e6fd1", "#ad2635", "#c3c9d2", "#f7f8fa", "#e01b24"


def crossing(names=("big", "small"), offset=(0, 0)):
    """The big, blue robot drives east. The small, red one waits 3 s, then drives north."""
    places = {"w": (0, 4), "c": (4, 4), "e": (8, 4), "s": (4, 0), "n": (4, 8)}
    at = {name: (x + offset[0], y + offset[1]) for name, (x, y) in places.items()}
    wall = Obstacle([(x + offset[0], y + offset[1]) for x, y in [(6, 6), (8, 6), (8, 8), (6, 8)]])
    edges = [("w", "c"), ("c", "e"), ("s", "c"), Edge("c", "n", one_way=True)]
    robots = [Robot(names[0], "w", "e", 1.0), Robot(names[1], "s", "n", 0.5)]
    stops = [[(0, "w"), (4, "c"), (8, "e")], [(0, "s"), (3, "s"), (7, "c"), (11, "n")]]
    return Plan(
        status=Status.FEASIBLE,
        trajectories=[
            Trajectory(robot.name, robot.radius, [Waypoint(t, *at[v], v) for t, v in route])
            for robot, route in zip(robots, stops)
        ],
        lower_bound=16.0,
        problem=Problem(Roadmap(at, edges, obstacles=[wall]), robots),
    )


def patch(image, colour):
    """The centre and the width, in pixels, of the solid patch of a colour. Lines don't count."""
    pixels = np.asarray(image.convert("RGB"), dtype=int)
    mask = np.abs(pixels - ImageColor.getrgb(colour)).max(axis=2) <= 6
    rows, columns = np.nonzero(ndimage.binary_opening(mask, np.ones((4, 4))))
    assert len(rows), f"nothing is {colour}"
    centre = (columns.min() + columns.max() + 1) / 2, (rows.min() + rows.max() + 1) / 2
    return np.array(centre), columns.max() - columns.min() + 1


def disk(image, colour):
    """A disk's x, y and radius in metres, judged by the 2 m wall around (7, 7)."""
    (wall, side), (centre, width) = patch(image, WALL), patch(image, colour)
    x, y = (centre - wall) * (2 / side, -2 / side) + 7
    return x, y, width / side


def chromium(*flags):
    """A headless browser that reaches nothing but loopback."""
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in (
        *flags,
        "--headless",
        "--disable-gpu",
        "--disable-background-networking",
        "--disable-component-update",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        *["--no-sandbox"] * (os.geteuid() == 0),
    ):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    return webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver")))


def recorded_shift(roadmap=None, **of_the_small_robot):
    """The crossing, from 0 to 12 s. The small robot waits at (4, 2) from 2 to 6 s, and is then
    stuck. The big one faces east, has turned north by 9 s, and leaves at 11 s. The lane from the
    centre to the north is closed from 4 to 8 s.
    """
    robots = [ShiftRobot(Vehicle("big", 1.0), "w"), ShiftRobot(Vehicle("small", 0.5), "s")]
    recording = Recording(Shift(roadmap or crossing().problem.roadmap, robots))
    for t in np.arange(61) / 5:
        big = (min(t, 8), 4, np.clip(t - 8, 0, 1) * np.pi / 2) if t < 11 else [np.nan] * 3
        state = RobotState("driving" if t <= 2 else "waiting" if t <= 6 else "stuck")
        report = RobotReport("small", state, task="t1", waiting_for="big" * (state == "waiting"))
        report = replace(report, **of_the_small_robot)
        closed = Closures(edges=[("c", "n")] * int(4 <= t < 8))
        recording.add(t, [big, (4, min(t, 2), np.pi / 2)], [report], closed)
    return recording


def colour_at(image, x, y):
    """At a place in metres, judged by the wall."""
    wall, side = patch(image, WALL)
    pixel = wall + (np.array([x, y]) - 7) * (side / 2, -side / 2)
    return image.convert("RGB").getpixel(tuple(pixel.astype(int).tolist()))


def shows(image, x, y, colour):
    return np.abs(np.subtract(colour_at(image, x, y), ImageColor.getrgb(colour))).max() <= 24
