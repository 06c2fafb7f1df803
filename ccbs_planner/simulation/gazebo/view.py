"""What only the eye needs: lanes and goals painted on the floor, and a window that shows it all."""

from __future__ import annotations

import math
from xml.etree.ElementTree import Element

import numpy as np

from ...model.colours import robot_colour
from ...model.problem import Problem
from ...model.roadmap import Roadmap
from .sdf import add, add_part, paint, static_link

MOST_LANES = 300  # each is a visual of its own, and a finer mesh of lanes says nothing anyway
FIELD_OF_VIEW = 0.6  # radians across; from this far up, the racks hide nothing
ASPECT = 1.6  # the widest window, in width over height, that still shows the whole floor
_BORDER = 1.0  # metres around the site
_PAINT = 0.01  # metres; thinner layers flicker when they are seen from far
_LANE_COLOUR = (0.35, 0.35, 0.35)
# A world that names one of the window's plugins must name all that it needs.
_TOOLS = (
    "GzSceneManager",
    "InteractiveViewControl",
    "CameraTracking",
    "EntityContextMenuPlugin",
    "SelectEntities",
)


def add_markings(world: Element, problem: Problem) -> None:
    """A line for each lane, an arrow on a one-way lane, and a ring in its colour for each goal."""
    link = static_link(world, "the-markings")
    points = problem.roadmap.positions
    arcs = problem.roadmap.arcs
    pairs = set(map(tuple, arcs.tolist())) if len(arcs) <= 2 * MOST_LANES else set()
    for tail, head in sorted(pairs):
        two_way = (head, tail) in pairs
        start, end = complex(*points[tail]), complex(*points[head])
        if start == end or (two_way and tail > head):
            continue
        _add_line(link, f"lane-{tail}-{head}", start, end)
        if not two_way:
            tip, back = (start + end) / 2, 0.2 * (start - end) / abs(start - end)
            for side, slant in (("left", 1 - 0.7j), ("right", 1 + 0.7j)):
                _add_line(link, f"arrow-{tail}-{head}-{side}", tip, tip + back * slant)
    for index, (robot, goal) in enumerate(zip(problem.robots, problem.goals)):
        ring = (("rim", 1.4, robot_colour(index)), ("middle", 1.1, (1.0, 1.0, 1.0)))
        for layer, (part, scale, colour) in enumerate(ring, 2):
            size = {"radius": scale * robot.radius, "length": 2 * layer * _PAINT}
            name = f"goal-{index}-{part}"
            paint(add_part(link, "visual", name, tuple(points[goal]), "cylinder", **size), colour)


def _add_line(link: Element, name: str, start: complex, end: complex) -> None:
    middle, step = (start + end) / 2, end - start
    pose = (middle.real, middle.imag, 0, 0, 0, math.atan2(step.imag, step.real))
    size = (abs(step), 0.05, 2 * _PAINT)
    paint(add_part(link, "visual", name, pose, "box", size=size), _LANE_COLOUR)


def add_window(world: Element, roadmap: Roadmap) -> None:
    """The camera looks straight down on the whole site, with x to the right and y up."""
    corners = np.vstack([roadmap.positions, *(each.outline for each in roadmap.obstacles)])
    low, high = corners.min(axis=0) - _BORDER, corners.max(axis=0) + _BORDER
    width, depth = high - low
    height = max(width, ASPECT * depth) / 2 / math.tan(FIELD_OF_VIEW / 2)
    gui = add(world, "gui")
    scene = _add_plugin(
        gui,
        "MinimalScene",
        {"state": "docked"},
        engine="ogre2",
        scene="scene",
        ambient_light=(0.6, 0.6, 0.6),
        background_color=(0.8, 0.85, 0.9),
        camera_pose=(*(low + high) / 2, height, 0, math.pi / 2, math.pi / 2),
        horizontal_fov=math.degrees(FIELD_OF_VIEW),
    )
    add(scene, "camera_clip", near=0.25, far=100 * height)
    for tool in _TOOLS:
        _add_plugin(gui, tool, {"width": 5, "height": 5})
    buttons = {"play_pause": "true", "step": "true", "use_event": "true"}
    _add_plugin(gui, "WorldControl", {"height": 72, "z": 1}, "left", **buttons)
    times = {"sim_time": "true", "real_time_factor": "true"}
    _add_plugin(gui, "WorldStats", {"width": 290, "height": 110, "z": 1}, "right", **times)


def _add_plugin(
    gui: Element, name: str, layout: dict[str, object], corner: str = "", /, **settings: object
) -> Element:
    """`corner` is the side of the scene's lower edge to which the plugin's panel sticks."""
    plugin = add(gui, "plugin", {"filename": name, "name": name}, **settings)
    panel = add(plugin, "gz-gui", title=name)
    for key, value in {"showTitleBar": False, "state": "floating", **layout}.items():
        kind = {bool: "bool", str: "string", int: "double"}[type(value)]
        add(panel, "property", {"key": key, "type": kind}).text = str(value).lower()
    if corner:
        anchors = add(panel, "anchors", {"target": "MinimalScene"})
        for side in (corner, "bottom"):
            add(anchors, "line", {"own": side, "target": side})
    return plugin
