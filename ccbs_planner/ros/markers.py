"""What RViz draws. Many things share one marker where they can, since RViz pays by the marker."""

from __future__ import annotations

import cmath
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

import numpy as np
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from ..fleet.reports import RobotStatus
from ..model.colours import Colour, robot_colour
from ..model.graph import joined_pairs
from ..model.problem import Closures
from ..model.roadmap import Point, Roadmap
from ..model.trajectory import Trajectory, Waypoint
from .conversion import points, quaternion

MAX_DRAWN = 100_000  # edges, vertices or corners; RViz crawls beyond that, so they are left out
MAX_NAMED = 300  # names of places in one namespace; each is a marker of its own
_SHORTEST_WAIT = 0.05  # seconds
_ROBOT_HEIGHT = 0.2
_CIRCLE = np.exp(2j * np.pi * np.arange(17) / 16)
_NOSE = np.array([0.95, 0.35 + 0.4j, 0.35 - 0.4j])  # in radii
_CROSS = 0.3 * np.array([1 + 1j, -1 - 1j, 1 - 1j, -1 + 1j])
_BARB = 0.18 + 0.1j
_RED, _AMBER, _DARK = (0.95, 0.2, 0.2), (1.0, 0.85, 0.3), (0.1, 0.1, 0.12)
_WHITE, _STATION, _GREY = (1.0, 1.0, 1.0), (0.6, 0.9, 0.95), (0.65, 0.68, 0.72)
_LEAST_LABEL = 0.3  # metres, the height of a small robot's name
BODY, ROUTE = ("robots", "headings", "labels"), ("goals", "paths", "waits")  # namespaces
EQUIPMENT = ("batteries", "loads")
_GREEN, _BLUE, _BROWN = (0.25, 0.8, 0.4), (0.35, 0.55, 0.95), (0.8, 0.62, 0.38)
_LOW_LEVEL = 0.2  # of a battery, which is drawn red below it
# Each kind of place has a shape, as the corners of a closed line, and a colour.
_PLACES = {
    "chargers": (0.3 * _CIRCLE, _GREEN),
    "parking": (0.34 * np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j, 1 + 1j]), _BLUE),
    "no_waiting": (0.3 * np.array([1, 1j, -1, -1j, 1]), _AMBER),
}


def scene(markers: Iterable[Marker]) -> MarkerArray:
    """The markers, after one that clears whatever was drawn before."""
    # With a namespace, RViz 2 would clear that one alone.
    return MarkerArray(markers=[Marker(action=Marker.DELETEALL), *markers])


def roadmap_markers(roadmap: Roadmap, frame: str) -> list[Marker]:
    """The lanes, zones, obstacles, each kind of place, and the places' names."""
    rows, one_way = joined_pairs(roadmap)
    ends = roadmap.positions[roadmap.arcs[rows]]
    lengths = np.hypot(*(ends[:, 1] - ends[:, 0]).T)
    unit = min(float(np.median(lengths[lengths > 0])), 1.5) if lengths.any() else 1.0
    arrows = _arrow_heads(ends[one_way & (lengths > 0)], 0.2 * unit)
    zones = roadmap.arcs_between([edge for zone in roadmap.zones for edge in zone.edges])
    spots = [roadmap.index(name) for zone in roadmap.zones for name in zone.vertices]
    dashes = roadmap.positions[spots][:, None] + unit * np.array([[-0.08, 0], [0.08, 0]])
    in_zones = np.concatenate([roadmap.positions[roadmap.arcs[zones]], dashes])
    layers = (
        ("zones", Marker.LINE_LIST, in_zones, 0.16 * unit, (0.35, 0.3, 0.6), -0.025),
        ("obstacles", Marker.TRIANGLE_LIST, _triangles(roadmap), 1.0, (0.28, 0.3, 0.34), -0.03),
        ("edges", Marker.LINE_LIST, ends, 0.025 * unit, (0.55, 0.58, 0.62), -0.02),
        ("one_way", Marker.TRIANGLE_LIST, arrows, 1.0, (0.95, 0.7, 0.2), -0.01),
        ("vertices", Marker.POINTS, roadmap.positions, 0.08 * unit, _GREY, -0.01),
        *(
            (
                kind,
                Marker.LINE_LIST,
                _outlines(roadmap, kind, unit * shape),
                0.04 * unit,
                colour,
                0.0,
            )
            for kind, (shape, colour) in _PLACES.items()
        ),
    )
    markers = []
    for name, kind, shapes, size, colour, height in layers:
        if 0 < len(shapes) <= MAX_DRAWN:
            marker = _marker(frame, name, 0, kind, colour, size, (0.0, 0.0), height)
            marker.points = points(shapes.reshape(-1, 2).tolist())
            markers.append(marker)
    return markers + _place_names(roadmap, roadmap.arcs[rows], frame, unit)


def _place_names(roadmap: Roadmap, pairs: np.ndarray, frame: str, unit: float) -> list[Marker]:
    """In stations: a file's stations, chargers, parking and dead ends. In names: all the rest."""
    few = len(roadmap.names) <= MAX_NAMED
    degrees = np.bincount(pairs.ravel(), minlength=len(roadmap.names))
    outwards = np.concatenate([pairs, pairs[:, ::-1]])
    dead_ends = {end: before for before, end in outwards[degrees[outwards[:, 1]] == 1].tolist()}
    stations = {row: roadmap.names[row] for row in dead_ends if few}
    stations |= {roadmap.index(name): name for name in (*roadmap.chargers, *roadmap.parking)}
    stations |= {roadmap.index(nodes[0]): name for name, nodes in roadmap.stations.items()}
    others = {row: name for row, name in enumerate(roadmap.names) if few and row not in stations}
    markers = []
    for namespace, names, colour in (("stations", stations, _STATION), ("names", others, _GREY)):
        for row, name in names.items() if len(names) <= MAX_NAMED else ():
            x, y = roadmap.positions[row]
            is_above = row in dead_ends and roadmap.positions[dead_ends[row], 1] < y  # off its lane
            at = (x, y + 0.45 * unit * (1 if is_above else -1))
            markers.append(text_marker(frame, namespace, row, name, colour, 0.2 * unit, at, 0.05))
    return markers


def _outlines(roadmap: Roadmap, kind: str, shape: np.ndarray) -> np.ndarray:
    """The ends of the lines that draw `shape` round each place of that kind."""
    places = roadmap.positions[[roadmap.index(name) for name in getattr(roadmap, kind)]]
    ends = shape.repeat(2)[1:-1]
    return places[:, None] + np.stack([ends.real, ends.imag], axis=-1)


def equipment_markers(robot: RobotStatus, radius: float, frame: str, number: int) -> list[Marker]:
    """At the origin. In batteries, as much of a ring as is left. In loads, a box on its back."""
    markers = []
    if robot.battery is not None:
        colour = _GREEN if robot.battery >= _LOW_LEVEL else _RED
        ring = _marker(
            frame, "batteries", number, Marker.LINE_STRIP, colour, radius / 5, height=0.2
        )
        arc = 1.15 * radius * np.exp(2j * np.pi * np.linspace(0, max(robot.battery, 0.02), 17))
        ring.points = points(zip(arc.real, arc.imag))
        markers.append(ring)
    if robot.loaded:
        markers.append(
            _marker(frame, "loads", number, Marker.CUBE, _BROWN, 0.8 * radius, height=0.3)
        )
    return markers


def closure_markers(closed: Closures, roadmap: Roadmap, level: str = "") -> list[Marker]:
    """In the namespace closures: a red line on each closed edge, and a cross on each vertex."""

    def place(name: str) -> complex:
        return complex(*roadmap.positions[roadmap.index(name)])

    ends = [place(name) for edge in closed.edges for name in edge]
    ends += [place(name) + arm for name in closed.vertices for arm in _CROSS]
    if (building := roadmap.building).has_storeys:
        own = building.level(level)
        ends = [end - own.offset for end in ends if building.level_at(end) is own]
    return [line_marker(roadmap.frame, "closures", ends, _RED, 0.12, 0.02)]


def trouble_markers(
    robots: Sequence[RobotStatus], radii: Mapping[str, float], frame: str
) -> list[Marker]:
    """In faults, a red ring round each faulty robot. In waiting, an arrow to who goes first."""
    places = {robot.name: complex(*robot.pose[:2]) for robot in robots if robot.pose}
    rings: list[complex] = []
    arrows: list[complex] = []
    for robot in robots:
        if (here := places.get(robot.name)) is None:
            continue
        if robot.faulty:
            rings += list(here + 1.5 * radii[robot.name] * _CIRCLE.repeat(2)[1:-1])
        if (there := places.get(robot.waiting_for, here)) != here:
            way = (there - here) / abs(there - here)
            tip = there - way * radii[robot.waiting_for]
            arrows += [here, tip, tip, tip - way * _BARB, tip, tip - way * _BARB.conjugate()]
    return [
        line_marker(frame, "faults", rings, _RED, 0.06, 0.25),
        line_marker(frame, "waiting", arrows, _AMBER, 0.04, 0.3),
    ]


def removal(frame: str, namespace: str, number: int) -> Marker:
    marker = Marker(ns=namespace, id=number, action=Marker.DELETE)
    marker.header.frame_id = frame
    return marker


def line_marker(
    frame: str, namespace: str, ends: Sequence[complex], colour: Colour, width: float, height: float
) -> Marker:
    """RViz objects to a list with no lines, so that one is a removal."""
    if not ends:
        return removal(frame, namespace, 0)
    marker = _marker(frame, namespace, 0, Marker.LINE_LIST, colour, width, height=height)
    marker.points = points((end.real, end.imag) for end in ends)
    return marker


def robot_markers(trajectories: Sequence[Trajectory], frame: str, first: int = 0) -> list[Marker]:
    """In the namespaces of BODY and ROUTE. Each robot is at its start.

    The robots are numbered from `first`, for their markers' ids and their colours.
    """
    markers = []
    for number, trajectory in enumerate(trajectories, first):
        name, radius = trajectory.name, float(trajectory.radius)
        route = [(waypoint.x, waypoint.y) for waypoint in trajectory.waypoints]
        here = route[0]
        colour = robot_colour(number)

        disk = _marker(frame, "robots", number, Marker.CYLINDER, colour, 2 * radius, here, 0.1)
        disk.scale.z = _ROBOT_HEIGHT
        size, above = max(radius, _LEAST_LABEL), (here[0], here[1] + label_offset(radius))
        label = text_marker(frame, "labels", number, name, _WHITE, size, above, 0.5)
        goal = _marker(frame, "goals", number, Marker.LINE_STRIP, colour, radius / 6, route[-1])
        goal.points = points(zip(radius * _CIRCLE.real, radius * _CIRCLE.imag))
        nose = _marker(frame, "headings", number, Marker.TRIANGLE_LIST, _DARK, 1.0, here, 0.21)
        nose.points = points(zip(radius * _NOSE.real, radius * _NOSE.imag))
        nose.pose.orientation = quaternion(_first_yaw(trajectory.waypoints))
        markers += [disk, nose, label, goal]

        corners = route[:1] + [after for before, after in pairwise(route) if after != before]
        if len(corners) > 1:
            path = _marker(frame, "paths", number, Marker.LINE_STRIP, colour, radius / 4)
            path.points = points(corners)
            markers.append(path)
        if stops := _waits(trajectory.waypoints):
            waits = _marker(frame, "waits", number, Marker.SPHERE_LIST, colour, 0.8 * radius)
            waits.points = points(stops)
            markers.append(waits)
    return markers


def label_offset(radius: float) -> float:
    """How far above a robot its name stands: clear of the disk, on whose colour it is lost."""
    return 1.3 * radius + 0.6 * max(radius, _LEAST_LABEL)


def text_marker(
    frame: str,
    namespace: str,
    number: int,
    text: str,
    colour: Colour,
    size: float,
    at: Point,
    height: float,
) -> Marker:
    marker = _marker(frame, namespace, number, Marker.TEXT_VIEW_FACING, colour, size, at, height)
    # RViz takes scale.x for the width of a space, which is otherwise that of a text 1 m high.
    marker.text, marker.scale.x = text, 0.4 * size
    return marker


def _marker(
    frame: str,
    namespace: str,
    number: int,
    kind: int,
    colour: Colour,
    size: float,
    at: Point = (0.0, 0.0),
    height: float = 0.0,
) -> Marker:
    red, green, blue = colour
    marker = Marker(ns=namespace, id=number, type=kind)
    marker.header.frame_id = frame
    marker.color = ColorRGBA(r=red, g=green, b=blue, a=1.0)
    marker.scale.x = marker.scale.y = marker.scale.z = size
    position = marker.pose.position
    position.x, position.y, position.z = float(at[0]), float(at[1]), height
    return marker


def _first_yaw(waypoints: Sequence[Waypoint]) -> float:
    """Without a yaw of its own, a robot faces its first move."""
    first = waypoints[0]
    if first.yaw is not None:
        return first.yaw
    moves = (complex(each.x - first.x, each.y - first.y) for each in waypoints)
    return cmath.phase(next(filter(None, moves), 0j))


def _waits(waypoints: Sequence[Waypoint]) -> list[Point]:
    return [
        (before.x, before.y)
        for before, after in pairwise(waypoints)
        if (before.x, before.y, before.yaw) == (after.x, after.y, after.yaw)
        and after.t - before.t >= _SHORTEST_WAIT
    ]


def _arrow_heads(ends: np.ndarray, size: float) -> np.ndarray:
    """A triangle, anticlockwise, on the middle of each edge."""
    start, end = (ends[..., 0] + 1j * ends[..., 1]).T
    forward = size * (end - start) / np.abs(end - start)
    corners = ((start + end) / 2)[:, None] + np.outer(forward, [1, -0.5 + 0.6j, -0.5 - 0.6j])
    return np.stack([corners.real, corners.imag], axis=-1)


def _triangles(roadmap: Roadmap) -> np.ndarray:
    """The obstacles, cut into anticlockwise triangles."""
    corners = sum(len(ring) for o in roadmap.obstacles for ring in (o.outline, *o.holes))
    if not 0 < corners <= MAX_DRAWN:
        return np.empty((0, 3, 2))
    import shapely

    polygons = np.array([shapely.Polygon(o.outline, o.holes) for o in roadmap.obstacles])
    if hasattr(shapely, "constrained_delaunay_triangles"):
        pieces = shapely.get_parts(shapely.constrained_delaunay_triangles(polygons))
    else:
        # Before shapely 2.1. With the long sides divided, few triangles cross an outline.
        divided = shapely.segmentize(polygons, shapely.length(polygons) / 200)
        pieces, owner = shapely.get_parts(shapely.delaunay_triangles(divided), return_index=True)
        shapely.prepare(polygons)
        pieces = pieces[shapely.contains(polygons[owner], shapely.centroid(pieces))]
    # normalize() makes a ring clockwise.
    return np.asarray(shapely.get_coordinates(shapely.normalize(pieces))).reshape(-1, 4, 2)[
        :, :0:-1
    ]
