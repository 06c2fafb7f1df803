"""Route nodes as the nodes and edges of an order, with only the fields that the vehicle takes."""

from __future__ import annotations

import cmath
import logging
import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from ...fleet.link import RouteNode
from ...formats.fleet_file import Member
from .actions import Action
from .fields import spelt
from .inbox import Inbox
from .track import Track

_log = logging.getLogger(__name__)
_ALONG = math.cos(0.1)  # An orientation further from its edge is sideways.
_STRAIGHT = 1e-3  # metres by which a node may lie beside a line that leaves it out


class OrderNode(NamedTuple):
    """A node of an order, with the edge that leads to it.

    facing: the way that the vehicle faces there.
    orientation: on the edge, in place of the layout's.
    written: the node as it was first sent, since an update must begin with the very same.
    """

    place: RouteNode
    id: str
    sequence: int
    released: bool = True
    actions: Sequence[Action] = ()
    edge_actions: Sequence[Action] = ()
    facing: float = 0.0
    orientation: float | None = None
    written: Mapping[str, Any] | None = None

    @property
    def point(self) -> complex:
        return complex(self.place.x, self.place.y)


def needed(start: RouteNode, nodes: Sequence[RouteNode]) -> list[RouteNode]:
    """Leaves out the nodes that a vehicle passes anyway on its way to the next."""
    kept = [start]
    for node, after in zip(nodes, nodes[1:]):
        alike = _manner(node) == _manner(after)
        if node.vertex or node.stop or not alike or not _between(kept[-1], node, after):
            kept.append(node)
    return [*kept[1:], *nodes[-1:]]


def _manner(node: RouteNode) -> tuple[object, ...]:
    return node.lane, node.speed_limit, node.backwards


def _between(first: RouteNode, middle: RouteNode, last: RouteNode) -> bool:
    there, on = complex(middle.x - first.x, middle.y - first.y), complex(last.x, last.y)
    on -= complex(middle.x, middle.y)
    turn = on * there.conjugate()
    return turn.real > 0 and abs(turn.imag) <= _STRAIGHT * abs(there + on)


class OrderWriter:
    def __init__(
        self, member: Member, tolerance: float, inbox: Inbox, track: Track, lenient: bool
    ) -> None:
        assert member.vda5050
        self._settings, self._vehicle, self._tolerance = member.vda5050, member.vehicle, tolerance
        self._inbox, self._track, self._lenient = inbox, track, lenient
        self.version = member.vda5050.version
        self._told: set[str] = set()
        self._may_reverse = bool(member.reverses) or member.vehicle.drive == "holonomic"

    def node_id(self, place: RouteNode) -> str:
        return self._id(place.vertex, place.number)

    def after(self, start: OrderNode, place: RouteNode, released: bool = True) -> OrderNode:
        """The layout's orientation holds, unless the route has the vehicle face the other way."""
        step = complex(place.x, place.y) - start.point
        if step and not place.lane:
            place = place._replace(lane=self._track.lane_along(start.point, start.point + step))
        facing, orientation = start.facing, None
        if step:
            stated = self._track.orientation(place.lane, step)
            if place.backwards is not None:
                wanted = math.pi * place.backwards
                self._may_reverse |= place.backwards
                # Some vehicles take an orientation for the map's, so it is not sent without need.
                if self._may_reverse if stated is None else math.cos(stated - wanted) < -_ALONG:
                    orientation = stated = wanted
            facing = cmath.phase(step) + (stated or 0.0)
            if released and self._inbox.guided:
                self._track.will_face(start.place.vertex, place.vertex, stated or 0.0)
        elif not place.vertex:
            place = place._replace(lane=start.place.lane)
        node = OrderNode(place, self.node_id(place), start.sequence + 2, released)
        return node._replace(facing=facing, orientation=orientation)

    def write(self, order: tuple[str, int], nodes: Sequence[OrderNode]) -> dict[str, Any]:
        body = {
            "orderId": order[0],
            "orderUpdateId": order[1],
            "nodes": [node.written or self._node(node) for node in nodes],
            "edges": [self._edge(*ends) for ends in pairwise(nodes)],
        }
        for key in self._inbox.factsheet.required - _SUPPLIED:
            self._tell(f"it requires {key} in its orders, which is not known here")
        return body

    def _is_at_node(self, node: OrderNode) -> bool:
        return self._track.is_node(node.place.vertex)

    def _id(self, name: str, number: int) -> str:
        """The layout's, unless the vehicle's ids can't be like that."""
        sheet = self._inbox.factsheet
        unfit = 0 < sheet.id_length < len(name) or (sheet.numerical_ids and not name.isdecimal())
        if name and (self._inbox.guided or not unfit):
            return name
        return f"{'0' if sheet.numerical_ids else '_'}{number}"[-sheet.id_length :]

    def _node(self, node: OrderNode) -> dict[str, Any]:
        entry = {"nodeId": node.id, "sequenceId": node.sequence, "released": node.released}
        if self._inbox.factsheet.allows("nodePosition") or not self._inbox.guided:
            entry["nodePosition"] = self._position(node)
        return entry | {"actions": [action.json() for action in node.actions]}

    def _position(self, node: OrderNode) -> dict[str, Any]:
        place, point, at, sheet = (
            node.place,
            node.point,
            self._inbox.position,
            self._inbox.factsheet,
        )
        assert at
        # Half the tolerance is left for the vehicle's own error. It already stands at the first.
        reach = self._tolerance / 2
        if not node.sequence:
            reach = self._tolerance + (abs(at.point - point) if self._inbox.guided else 0)
            if not (self._inbox.guided or sheet.allows("allowedDeviationXY")):
                point = at.point
        fields: dict[str, Any] = {"allowedDeviationXY": reach}
        if self._settings.major > 2:
            fields["allowedDeviationXY"] = {"a": reach, "b": reach, "theta": 0.0}
        elif self._lenient:
            fields["allowedDeviationXy"] = reach
        heading = self._track.node_rules(place).fields.get("theta") if node.sequence else None
        if place.stop and place.stop.heading is not None:
            heading = place.stop.heading
        rules = self._track.edge_rules(place.lane).fields
        if heading is not None and not (
            rules.get("rotationAllowed", True) or self._is_at_node(node)
        ):
            self._tell("a stop's heading is left out within an edge that allows no rotation")
            heading = None
        if heading is None and "theta" in sheet.required:
            heading = node.facing
        if heading is not None:
            fields["theta"] = math.remainder(heading, math.tau)
            if self._inbox.guided and node.released and sheet.allows("theta"):
                self._track.will_turn(place.vertex, heading)
        if (heading is not None and sheet.allows("theta")) or _DEVIATION in sheet.required:
            fields["allowedDeviationTheta"] = self._settings.heading_tolerance
        stated = self._settings.map_id or self._settings.map_ids.get(place.level)
        map_id = stated or self._track.map_of(place) or at.map_id
        return {"x": point.real, "y": point.imag, "mapId": map_id} | self._supported(fields)

    def _edge(self, start: OrderNode, end: OrderNode) -> dict[str, Any]:
        place, sheet, guided = end.place, self._inbox.factsheet, self._inbox.guided
        rules = self._track.edge_rules(place.lane if end.point != start.point else None)
        whole = self._is_at_node(start) and self._is_at_node(end)
        fields = dict(rules.fields)
        if "vehicleOrientation" in fields:
            fields["orientation"] = fields.pop("vehicleOrientation")
        if end.orientation is not None:
            fields["orientation"] = end.orientation
            fields.pop("orientationType", None)  # It is tangential by default.
        if math.isfinite(limit := min(place.speed_limit, rules.speed_limit)) and (
            limit < self._vehicle.speed or sheet.allows(spelt("maxSpeed", self._settings.major))
        ):
            fields["maxSpeed"] = limit
        if guided and rules.trajectory:
            fields["trajectory"] = rules.trajectory
        usual = self._usual_fields(start.point, end.point)
        wanted = set(sheet.required)
        if sheet.autonomous and end.point != start.point:  # It would choose a way of its own.
            wanted.add("trajectory" if sheet.lists("trajectory") else "corridor")
        for key, value in usual.items():
            if spelt(key, self._settings.major).lower() in wanted:
                fields.setdefault(key, value)
        edge = {
            "edgeId": self._id(rules.edge_id if whole else "", place.number),
            "sequenceId": end.sequence - 1,
            "released": end.released,
            "actions": [action.json() for action in end.edge_actions],
        }
        if self._settings.major == 2:
            edge |= {"startNodeId": start.id, "endNodeId": end.id}
        elif not fields.pop("rotationAllowed", True) and sheet.lists(_TURN_FIRST):
            fields[_TURN_FIRST] = True
        return edge | self._supported(fields)

    def _usual_fields(self, start: complex, end: complex) -> dict[str, Any]:
        """For a straight edge, if the vehicle needs them."""
        ends = [{"x": at.real, "y": at.imag, "weight": 1.0} for at in (start, end)]
        return {
            "maxSpeed": self._vehicle.speed,
            "maxRotationSpeed": self._vehicle.turn_rate,
            "orientation": 0.0,
            "orientationType": "TANGENTIAL",
            "rotationAllowed": True,
            "length": abs(end - start),
            "trajectory": {"degree": 1, "knotVector": [0, 0, 1, 1], "controlPoints": ends},
            "corridor": dict.fromkeys(("leftWidth", "rightWidth"), self._tolerance / 2),
        }

    def _supported(self, fields: Mapping[str, Any]) -> dict[str, Any]:
        sheet, kept = self._inbox.factsheet, {}
        for key, value in fields.items():
            # The schema of 3.0 keeps one old name, against its text.
            old = key == "maxRotationSpeed" and sheet.lists(key)
            if sheet.allows(name := key if old else spelt(key, self._settings.major)):
                kept[name] = value
            elif key in _MISSED and (key, value) not in _USUAL:
                self._tell(f"by its factsheet it takes no {name}, so {_MISSED[key]}")
        return kept

    def _tell(self, what: str) -> None:
        if what not in self._told:
            self._told.add(what)
            _log.warning("%s: %s", self._vehicle.name, what)


_DEVIATION, _TURN_FIRST = "alloweddeviationtheta", "reachOrientationBeforeEntering"
_USUAL = (("rotationAllowed", True), ("orientation", 0.0))
_MISSED = {
    "theta": "it chooses its own heading at a stop",
    "maxSpeed": "it must know the lanes' speed limits itself",
    "orientation": "it must know itself which way to face",
    "rotationAllowed": "it must know itself where it may not turn",
    "corridor": "nothing keeps it to the straight way between two nodes; see its `tolerance`",
}
_SUPPLIED = frozenset(
    "nodeposition theta alloweddeviationxy alloweddeviationtheta actionparameters maxspeed "
    "maximumspeed maxrotationspeed maximumrotationspeed orientation orientationtype "
    "rotationallowed length trajectory weight degree knotvector corridor".split()
)
