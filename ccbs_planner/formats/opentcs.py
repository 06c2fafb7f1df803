"""openTCS plant models, from version 0.0.1 to 7.

Points become vertices, paths arcs, locations stations, and blocks zones.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Container

from ..model.building import Door
from ..model.errors import InputError, check_name, located, shown, suggestion
from ..model.levels import with_gates
from ..model.roadmap import Edge, Point, Roadmap, Zone
from ..model.turning import Turning
from ..roadmaps import MapOptions
from .document import to_number
from .place_flags import marked_places
from .source import warn, warn_of_ignored
from .xml_tree import Element, XmlDocument

_MILLI = 1000.0
_NEWEST = 7  # major version
_KINDS = {"HALT_POSITION": (), "PARK_POSITION": ("parking",), "REPORT_POSITION": ("no_waiting",)}
_STRAIGHT = ("DIRECT", "")
# Version 6 renamed the first of each to the second.
_AXES = (("xPosition", "positionX"), ("yPosition", "positionY"))
_HEIGHT = ("zPosition", "positionZ")


def read_opentcs(xml: XmlDocument, _: MapOptions) -> Roadmap:
    return _PlantModel(xml).roadmap()


class _PlantModel:
    def __init__(self, xml: XmlDocument) -> None:
        self._xml, self._path = xml, xml.source.path
        self._ignored: set[str] = set()
        self._children: dict[tuple[int, str], list[Element]] = defaultdict(list)
        for tag, elements in xml.elements.items():
            for element in elements:
                self._children[id(element.parent), tag].append(element)
        self._model = xml.elements["model"][0]
        version = self._model.attributes.get("version", "")
        if (major := version.partition(".")[0]).isdecimal() and int(major[:9]) > _NEWEST:
            warn(self._path, f"version {shown(version)} is read as version {_NEWEST}")
        self._points, self._paths = self._by_name("point"), self._by_name("path")
        self._locations = self._by_name("location")
        if not self._points:
            raise self._error(self._model, "the plant model has no <point>")

    def roadmap(self) -> Roadmap:
        vertices, arcs, stations = self._positions(), self._arcs(), self._stations()
        edges = [Edge(*ends, True, limit) for ends, limit in arcs.items()]
        joined = {name for name, path in self._paths.items() if _joins(self._ends(path), arcs)}
        zones = self._zones(joined, stations)
        places = marked_places(self._kinds(stations), self._path)
        headings, doors = self._headings(), self._doors(joined)
        with located(self._path):
            roadmap = Roadmap(vertices, edges, zones=zones).with_places(**places)
            roadmap = roadmap.with_turning(Turning(headings=headings))
            roadmap = with_gates(roadmap.with_names(stations, {}), doors=doors)
        if self._xml.elements["vehicleEnvelope"]:
            self._ignored.add("vehicle envelopes")
        warn_of_ignored(self._path, self._ignored)
        return roadmap

    def _positions(self) -> dict[str, Point]:
        """A model that is only ever simulated may have its points placed in the drawing alone."""
        positions = {name: self._position(point) for name, point in self._points.items()}
        heights = {self._number(p, *_HEIGHT, default=0.0) for p in self._points.values()}
        if len(heights) > 1:
            self._ignored.add("the points' heights (give a scenario one model for each level)")
        if len(positions) == 1 or len(set(positions.values())) > 1:
            return positions
        drawn = self._drawn_positions()
        if drawn.keys() != positions.keys() or len(set(drawn.values())) == 1:
            raise self._error(self._model, "all its points lie at one position")
        warn(self._path, "its points have no positions, so those of its drawing are used")
        return {name: drawn[name] for name in positions}

    def _position(self, element: Element) -> Point:
        x, y = (self._number(element, *names) / _MILLI for names in _AXES)
        return x, y

    def _drawn_positions(self) -> dict[str, Point]:
        drawn = {
            name: self._position(layout)
            for name, point in self._points.items()
            for layout in self._within(point, "pointLayout")
            if not layout.attributes.keys().isdisjoint(_AXES[0])
        }
        for element in self._xml.elements["modelLayoutElement"]:  # before version 0.0.3
            name = element.attributes.get("visualizedObjectName", "")
            stated = {
                each.attributes.get("name"): each for each in self._within(element, "property")
            }
            if name in self._points and {"POSITION_X", "POSITION_Y"} <= stated.keys():
                x, y = (self._number(stated[f"POSITION_{axis}"], "value") for axis in "XY")
                drawn[name] = x / _MILLI, y / _MILLI
        return drawn

    def _arcs(self) -> dict[tuple[str, str], float]:
        """The speed limit of each. A path's reverse speed is that of its way back."""
        arcs: dict[tuple[str, str], float] = {}
        for name, path in self._paths.items():
            start, end = self._ends(path)
            ahead = self._number(path, "maxVelocity")
            back = self._number(path, "maxReverseVelocity", default=0.0)
            if min(ahead, back) < 0:
                raise self._error(path, f"a speed must be 0 or more, not {min(ahead, back):g}")
            if self._is_locked(path):
                self._ignored.add(f"the path {shown(name)} (it is locked)")
                continue
            for ends, speed in (((start, end), ahead), ((end, start), back)):
                if speed:
                    arcs[ends] = max(speed / _MILLI, arcs.get(ends, 0.0))
            shapes = (each.attributes for each in self._within(path, "pathLayout"))
            if any(shape.get("connectionType", "") not in _STRAIGHT for shape in shapes):
                self._ignored.add("the curves in which paths are drawn (they are driven straight)")
        return arcs

    def _ends(self, path: Element) -> tuple[str, str]:
        start, end = (
            self._known(path, key, self._points, "point")
            for key in ("sourcePoint", "destinationPoint")
        )
        return start, end

    def _stations(self) -> dict[str, list[str]]:
        stations = {}
        for name, location in self._locations.items():
            links = self._within(location, "link")
            points = [self._known(link, "point", self._points, "point") for link in links]
            if points and self._is_locked(location):
                self._ignored.add(f"the location {shown(name)} (it is locked)")
            elif points:
                stations[name] = list(dict.fromkeys(points))
        return stations

    def _kinds(self, stations: dict[str, list[str]]) -> dict[str, list[str]]:
        kinds = {}
        for name, point in self._points.items():
            kind = point.attributes.get("type", "HALT_POSITION").strip().upper()
            if kind not in _KINDS:
                known = ", ".join(_KINDS)
                raise self._error(point, f"a point's type is one of {known}, not {shown(kind)}")
            kinds[name] = list(_KINDS[kind])
        types = self._by_name("locationType")
        for name, points in stations.items():
            # The operation's name is the vehicle driver's choice: CHARGE, Recharge, startCharging.
            of_type = types.get(self._locations[name].attributes.get("type", ""))
            operations = self._within(of_type, "allowedOperation") if of_type else []
            words = [each.attributes.get("name", "").lower() for each in operations]
            if any("charg" in word and "discharg" not in word for word in words):
                for point_name in points:
                    kinds[point_name].append("chargers")
        return kinds

    def _headings(self) -> dict[str, float]:
        key = "vehicleOrientationAngle"
        return {
            name: math.radians(self._number(point, key))
            for name, point in self._points.items()
            if point.attributes.get(key, "").strip().lower() not in ("", "nan")
        }

    def _zones(self, joined: Container[str], stations: dict[str, list[str]]) -> list[Zone]:
        zones, known = [], {**self._points, **self._paths, **self._locations}
        for name, block in self._by_name("block").items():
            members = [
                self._known(member, "name", known, "point, path or location")
                for member in self._within(block, "member")
            ]
            vertices = [each for each in members if each in self._points]
            vertices += [point for each in members for point in stations.get(each, ())]
            edges = [self._ends(self._paths[each]) for each in members if each in joined]
            if vertices or edges:
                zones.append(Zone(name, vertices, edges))
            if block.attributes.get("type") == "SAME_DIRECTION_ONLY":
                self._ignored.add("several vehicles in a block of one direction (it holds one)")
        return zones

    def _doors(self, joined: Container[str]) -> list[Door]:
        """A device that has to open before a vehicle takes a path is a door."""
        operations = [
            (name, self._xml.attribute(each, "locationName"), each.attributes.get("name", ""))
            for name, path in self._paths.items()
            for each in self._within(path, "peripheralOperation")
        ]
        edges: dict[str, list[tuple[str, str]]] = defaultdict(list)
        for path, device, operation in operations:
            if "open" in operation.lower() and path in joined:
                edges[device].append(self._ends(self._paths[path]))
        for _, device, _ in operations:
            if device not in edges:
                self._ignored.add(f"the operations of {shown(device)}")
        return [Door(name, pairs) for name, pairs in edges.items()]

    def _within(self, parent: Element, tag: str) -> list[Element]:
        return self._children.get((id(parent), tag), [])

    def _by_name(self, tag: str) -> dict[str, Element]:
        found = {}
        for element in self._within(self._model, tag):
            name = self._xml.attribute(element, "name")
            with located(f"{self._path}, line {element.line}"):
                check_name(name, f"a {tag}'s name")
            if name in found:
                raise self._error(element, f"{tag} {shown(name)} is named twice")
            found[name] = element
        return found

    def _known(self, element: Element, key: str, names: dict[str, Element], kind: str) -> str:
        if (name := self._xml.attribute(element, key)) not in names:
            raise self._error(element, f"no {kind} is named {shown(name)}{suggestion(name, names)}")
        return name

    def _number(self, element: Element, *keys: str, default: float | None = None) -> float:
        key = next((each for each in keys if each in element.attributes), keys[-1])
        if default is not None and key not in element.attributes:
            return default
        text = self._xml.attribute(element, key)
        with located(f"{self._path}, line {element.line}: {key}"):
            return to_number(text)

    def _is_locked(self, element: Element) -> bool:
        word = element.attributes.get("locked", "false").strip().lower()
        if word not in ("true", "1", "false", "0"):
            raise self._error(element, f"locked must be true or false, not {shown(word)}")
        return word in ("true", "1")

    def _error(self, element: Element, message: str) -> InputError:
        return self._xml.source.error(element.line, message)


def _joins(ends: tuple[str, str], arcs: Container[tuple[str, str]]) -> bool:
    return ends in arcs or ends[::-1] in arcs
