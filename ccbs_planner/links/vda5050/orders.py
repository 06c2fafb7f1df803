"""Route nodes as the nodes and edges of an order, and the messages that carry them."""

from __future__ import annotations

import json
import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, timezone
from typing import Any, NamedTuple

from ...fleet.link import RouteNode
from ...formats.lif_layout import Rules
from ...formats.mqtt_settings import Vda5050Settings
from .actions import Action
from .messages import Factsheet

_NO_RULES = Rules()
_STRAIGHT = 1e-3  # metres by which a node may lie beside a line that leaves it out


class OrderNode(NamedTuple):
    """A node of an order, with the edge that leads to it."""

    place: RouteNode
    id: str
    sequence: int
    released: bool = True
    actions: Sequence[Action] = ()
    edge_actions: Sequence[Action] = ()


def needed(start: RouteNode, nodes: Sequence[RouteNode]) -> list[RouteNode]:
    """Leaves out the nodes that a vehicle passes anyway on its way to the next."""
    kept = [start]
    for node, after in zip(nodes, nodes[1:]):
        alike = (node.lane, node.speed_limit) == (after.lane, after.speed_limit)
        if node.vertex or node.stop or not alike or not _between(kept[-1], node, after):
            kept.append(node)
    return [*kept[1:], *nodes[-1:]]


def _between(first: RouteNode, middle: RouteNode, last: RouteNode) -> bool:
    there, on = complex(middle.x - first.x, middle.y - first.y), complex(last.x, last.y)
    on -= complex(middle.x, middle.y)
    turn = on * there.conjugate()
    return turn.real > 0 and abs(turn.imag) <= _STRAIGHT * abs(there + on)


class Outbox:
    """Writes and sends the messages to one vehicle."""

    def __init__(
        self,
        settings: Vda5050Settings,
        vehicle_type: str,
        tolerance: float,
        publish: Callable[[str, bytes], None],
    ) -> None:
        self._settings, self._type, self._tolerance = settings, vehicle_type, tolerance
        self._publish = publish
        self._sent = Counter[str]()
        # The text of 2.0, its schemas and its vehicles disagree on three names. Each gets its own.
        self._all_spellings = settings.version.startswith("2.0") and not settings.strict

    def node_rules(self, place: RouteNode) -> Rules:
        layout = self._settings.layout
        by_type = layout.node_rules.get(place.vertex, {}) if layout else {}
        return by_type.get(self._type, _NO_RULES)

    def edge_rules(self, place: RouteNode) -> Rules:
        layout = self._settings.layout
        by_type = layout.arc_rules.get(place.lane, {}) if layout and place.lane else {}
        return by_type.get(self._type, _NO_RULES)

    def instant_action(self, action: Action) -> None:
        body: dict[str, Any] = {"actions": [action.json()]}
        if self._all_spellings:
            body["actions"][0]["actionName"] = action.type
            body["instantActions"] = body["actions"]
        self._send("instantActions", body)

    def order(
        self, order: tuple[str, int], nodes: Sequence[OrderNode], map_id: str, sheet: Factsheet
    ) -> None:
        body = {
            "orderId": order[0],
            "orderUpdateId": order[1],
            "nodes": [self._node(node, map_id, sheet) for node in nodes],
            "edges": [self._edge(*ends) for ends in zip(nodes, nodes[1:])],
        }
        self._send("order", body)

    def _node(self, node: OrderNode, map_id: str, sheet: Factsheet) -> dict[str, Any]:
        place = node.place
        position: dict[str, Any] = {"x": place.x, "y": place.y, "mapId": map_id}
        # Half the tolerance is left for the vehicle's own error. It already stands at the first.
        optional = {"allowedDeviationXY": self._tolerance * (0.5 if node.sequence else 1)}
        if self._all_spellings:
            optional["allowedDeviationXy"] = optional["allowedDeviationXY"]
        heading = self.node_rules(place).fields.get("theta")
        if place.stop and place.stop.heading is not None:
            heading = place.stop.heading
        if heading is not None and node.sequence:
            position["theta"] = math.remainder(heading, math.tau)
            optional["allowedDeviationTheta"] = self._settings.heading_tolerance
        for key, value in optional.items():
            if not sheet.optional or key.lower() in sheet.optional:
                position[key] = value
        return {
            "nodeId": node.id,
            "sequenceId": node.sequence,
            "released": node.released,
            "nodePosition": position,
            "actions": [action.json() for action in node.actions],
        }

    def _edge(self, start: OrderNode, end: OrderNode) -> dict[str, Any]:
        rules = self.edge_rules(end.place)
        whole = rules.edge_id and (start.id, end.id) == end.place.lane
        edge = {
            "edgeId": rules.edge_id if whole else f"_{end.place.number}",
            "sequenceId": end.sequence - 1,
            "released": end.released,
            "startNodeId": start.id,
            "endNodeId": end.id,
            "actions": [action.json() for action in end.edge_actions],
            **rules.fields,
        }
        if "vehicleOrientation" in edge:
            edge["orientation"] = edge.pop("vehicleOrientation")
        if math.isfinite(end.place.speed_limit):
            edge["maxSpeed"] = end.place.speed_limit
        return edge

    def _send(self, topic: str, body: Mapping[str, Any]) -> None:
        now = datetime.now(timezone.utc)
        header = {
            "headerId": self._sent[topic] % 2**32,
            "timestamp": f"{now:%Y-%m-%dT%H:%M:%S}.{now.microsecond // 10_000:02}Z",
            "version": self._settings.version,
            "manufacturer": self._settings.manufacturer,
            "serialNumber": self._settings.serial_number,
        }
        self._sent[topic] += 1
        text = json.dumps(header | dict(body), separators=(",", ":"))
        self._publish(f"{self._settings.topic}/{topic}", text.encode())
