"""A scenario as an SDF world: a floor, the obstacles, and a differential-drive disk per robot."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np
from shapely.geometry import Polygon
from shapely.geometry.polygon import orient

from ...formats.topic_names import is_topic_name
from ...model.colours import robot_colour
from ...model.problem import Problem
from ...model.roadmap import Obstacle, Point
from ...model.vehicle import Vehicle
from .sdf import add, add_part, add_system, paint, static_link, text_of
from .view import add_markings, add_window

WORLD = "fleet"
STEP = 0.01  # seconds; a shorter step keeps eight robots from running in real time on one core
WALL_HEIGHT = 1.0
WALL_THICKNESS = 0.02


def world_sdf(problem: Problem) -> str:
    """The world in SDF 1.9, for Gazebo Harmonic and later."""
    root = Element("sdf", version="1.9")
    world = SubElement(root, "world", name=WORLD)
    add(world, "physics", {"name": "step", "type": "dart"}, max_step_size=STEP, real_time_factor=1)
    for system in ("Physics", "UserCommands", "SceneBroadcaster"):
        add_system(world, system)
    plain = {"grid": "false", "origin_visual": "false"}
    add(world, "scene", ambient=(0.6, 0.6, 0.6, 1), background=(0.8, 0.85, 0.9, 1), **plain)
    sun = {"name": "the-sun", "type": "directional"}
    add(
        world,
        "light",
        sun,
        cast_shadows="true",
        diffuse=(0.6, 0.6, 0.6, 1),
        direction=(-0.3, 0.2, -1),
    )
    _add_floor(world, problem)
    _add_obstacles(world, problem.roadmap.obstacles)
    add_markings(world, problem)
    add_window(world, problem.roadmap)
    for index in range(len(problem.robots)):
        _add_robot(world, problem, index)
    indent(root)
    return tostring(root, encoding="unicode", xml_declaration=True) + "\n"


def model_name(robot: str, index: int) -> str:
    """The robot's name where SDF and Gazebo's topics allow it, else one made from its index.

    The names that this module makes up have a hyphen, so they never meet a robot's.
    """
    reserved = robot == "world" or robot.startswith("__")
    return robot if is_topic_name(robot) and not reserved else f"robot-{index}"


def _add_floor(world: Element, problem: Problem) -> None:
    places = problem.roadmap.positions
    centre = (places.min(axis=0) + places.max(axis=0)) / 2
    size = tuple(np.ptp(places, axis=0) + 20)
    link = static_link(world, "the-floor")
    add_part(link, "collision", "ground", tuple(centre), "plane", normal=(0, 0, 1), size=size)
    visual = add_part(link, "visual", "paint", tuple(centre), "plane", normal=(0, 0, 1), size=size)
    paint(visual, (0.85, 0.85, 0.85))


def _add_obstacles(world: Element, obstacles: Sequence[Obstacle]) -> None:
    for number, obstacle in enumerate(obstacles):
        # Each ring runs with the obstacle on its left, and has no corner in a straight line.
        polygon = orient(Polygon(obstacle.outline, obstacle.holes).simplify(0))
        rings = [list(ring.coords) for ring in (polygon.exterior, *polygon.interiors)]
        link = static_link(world, f"obstacle-{number}")
        visual = add(link, "visual", {"name": "solid"})
        geometry = add(visual, "geometry")
        for ring in rings:
            polyline = add(geometry, "polyline", height=WALL_HEIGHT)
            for point in ring:
                SubElement(polyline, "point").text = text_of(point)
        paint(visual, (0.45, 0.48, 0.55))
        # Not every physics engine collides with a polyline, and all do with a box.
        for side, (pose, size) in enumerate(_walls(rings)):
            add_part(link, "collision", f"side-{side}", pose, "box", size=size)


def _walls(rings: list[list[Point]]) -> Iterator[tuple[tuple[float, ...], tuple[float, ...]]]:
    """The pose and size of a thin box just inside each side."""
    for ring in rings:
        for (x0, y0), (x1, y1) in pairwise(ring):
            yaw = math.atan2(y1 - y0, x1 - x0)
            x = (x0 + x1 - WALL_THICKNESS * math.sin(yaw)) / 2
            y = (y0 + y1 + WALL_THICKNESS * math.cos(yaw)) / 2
            size = (math.hypot(x1 - x0, y1 - y0), WALL_THICKNESS, WALL_HEIGHT)
            yield (x, y, WALL_HEIGHT / 2, 0, 0, yaw), size


def _add_link(model: Element, name: str, pose: tuple[float, ...], mass: float, r: float) -> Element:
    link = add(model, "link", {"name": name}, pose=(*pose, 0, 0, 0))
    moment = 0.4 * mass * r**2
    add(add(link, "inertial", mass=mass), "inertia", ixx=moment, iyy=moment, izz=moment)
    return link


def _add_robot(world: Element, problem: Problem, index: int) -> None:
    """A disk on two wheels and two casters, all of them spheres that lie within its rim.

    Cylindrical wheels turn a robot too far, and a single caster lets it tilt.
    """
    robot = problem.robots[index]
    radius, name = robot.radius, model_name(robot.name, index)
    wheel, track, height, mass = 0.2 * radius, 1.4 * radius, 0.6 * radius, 150 * radius**2
    x, y = problem.roadmap.positions[problem.starts[index]]
    model = add(world, "model", {"name": name}, pose=(x, y, 0, 0, 0, robot.heading or 0))
    body = _add_link(model, "base_link", (0, 0, wheel), mass, radius)
    shell = {"radius": radius, "length": height}
    add_part(body, "collision", "rim", (0, 0, height / 2), "cylinder", **shell)
    paint(
        add_part(body, "visual", "shell", (0, 0, height / 2), "cylinder", **shell),
        robot_colour(index),
    )
    nose = (0.6 * radius, 0.15 * radius, 0.02 * radius)
    paint(add_part(body, "visual", "nose", (0.6 * radius, 0, height), "box", size=nose), (1, 1, 1))
    for end, offset in (("front", track / 2), ("back", -track / 2)):
        caster = add_part(body, "collision", f"{end}_caster", (offset,), "sphere", radius=wheel)
        add(add(add(caster, "surface"), "friction"), "ode", mu=0, mu2=0)
    for side, offset in (("left", track / 2), ("right", -track / 2)):
        link = _add_link(model, f"{side}_wheel", (0, offset, wheel), mass / 10, wheel)
        add_part(link, "collision", "tread", (), "sphere", radius=wheel)
        paint(add_part(link, "visual", "tyre", (), "sphere", radius=wheel), (0.1, 0.1, 0.1))
        kind = {"name": f"{side}_axle", "type": "revolute"}
        joint = add(model, "joint", kind, parent="base_link", child=f"{side}_wheel")
        add(joint, "axis", xyz=(0, 1, 0))
    add_system(
        model,
        "DiffDrive",
        left_joint="left_axle",
        right_joint="right_axle",
        wheel_separation=track,
        wheel_radius=wheel,
        **_drive_limits(robot.vehicle_with({})),
        topic=f"/model/{name}/cmd_vel",
        odom_topic=f"/model/{name}/wheel_odometry",  # its default is the true pose's topic
    )
    add_system(
        model,
        "OdometryPublisher",
        odom_topic=f"/model/{name}/odometry",
        odom_frame=problem.roadmap.frame or "map",
        robot_base_frame=f"{name}/base_link",
        odom_publish_frequency=25,
    )


def _drive_limits(vehicle: Vehicle) -> dict[str, float]:
    limits = {
        "linear_velocity": vehicle.speed,
        "linear_acceleration": vehicle.acceleration,
        "angular_velocity": vehicle.turn_rate,
        "angular_acceleration": vehicle.turn_acceleration,
    }
    return {
        f"{bound}_{name}": sign * limit
        for name, limit in limits.items()
        for bound, sign in (("min", -1), ("max", 1))
        if math.isfinite(limit)
    }
