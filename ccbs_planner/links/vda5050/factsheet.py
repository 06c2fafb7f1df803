"""What a vehicle says that it can do, and where that disagrees with the fleet file."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from ...model.vehicle import Vehicle
from .fields import get, number, spelt


class Factsheet(NamedTuple):
    """0 and None stand for what is not stated.

    max_held: the nodes of base and horizon that it can have ahead of it.
    optional, required: the last word of each parameter's name, in lower case.
    radius: the least that holds it. `likely_radius` allows for a control point off its centre.
    """

    max_nodes: int = 0
    max_held: int = 0
    max_actions: int = 0
    max_bytes: int = 0
    id_length: int = 0
    numerical_ids: bool = False
    order_interval: float = 0.0
    state_interval: float = 0.0
    optional: frozenset[str] | None = None
    required: frozenset[str] = frozenset()
    actions: frozenset[str] | None = None
    guided: bool = False
    autonomous: bool = False
    speed: float = 0.0
    deceleration: float = 0.0
    radius: float = 0.0
    likely_radius: float = 0.0

    def allows(self, key: str) -> bool:
        return self.optional is None or self.lists(key)

    def lists(self, key: str) -> bool:
        return key.lower() in (self.optional or ())

    def does(self, action_type: str) -> bool:
        return self.actions is None or action_type in self.actions

    def doubts(self, vehicle: Vehicle) -> Iterator[str]:
        if self.radius > vehicle.radius:
            yield f"its radius is {self.radius:.2f} m or more, not {vehicle.radius:g} m"
        elif self.likely_radius > vehicle.radius:
            yield (
                f"it is a forklift, whose radius about its control point may be up to "
                f"{self.likely_radius:.2f} m, not {vehicle.radius:g} m"
            )
        if 0 < self.speed < vehicle.speed:
            yield f"its speed is only {self.speed:g} m/s"
        if 0 < self.deceleration < vehicle.acceleration:
            yield f"it brakes with only {self.deceleration:g} m/s², not {vehicle.acceleration:g}"


def read_factsheet(message: Any, major: int) -> Factsheet:
    def part(owner: Any, key: str) -> Any:
        return get(owner, spelt(key, major), dict, {})

    def count(owner: Any, key: str) -> int:
        return max(int(get(owner, spelt(key, major), int, 0)), 0)

    def amount(owner: Any, key: str) -> float:
        return abs(number(owner, spelt(key, major), 0))

    limits, features = part(message, "protocolLimits"), part(message, "protocolFeatures")
    body, kind = part(message, "physicalParameters"), part(message, "typeSpecification")
    arrays, texts = part(limits, "maxArrayLens"), part(limits, "maxStringLens")
    most = count(arrays, "order.nodes"), count(arrays, "order.edges") + 1
    held = count(arrays, "state.nodeStates"), count(arrays, "state.edgeStates")
    listed = get(features, "optionalParameters", list, None)
    support = {
        get(each, "parameter", str).rpartition(".")[2].lower(): get(each, "support", str, "")
        for each in listed or ()
    }
    actions = get(features, spelt("agvActions", major), list, ())
    ways = [str(each) for each in get(kind, "navigationTypes", list, ())]
    autonomous = "AUTONOMOUS" in ways or "FREELY_NAVIGATING" in ways
    geometry = part(message, "agvGeometry")
    outline = [
        point
        for envelope in get(geometry, "envelopes2d", list, ())
        for point in get(envelope, spelt("polygonPoints", major), list)
    ]
    wheels = [get(each, "position", dict) for each in get(geometry, "wheelDefinitions", list, ())]
    reaches = [math.hypot(number(at, "x"), number(at, "y")) for at in (*outline, *wheels)]
    width, length = amount(body, "width"), amount(body, "length")
    is_forklift = kind.get(spelt("agvClass", major)) == "FORKLIFT"
    return Factsheet(
        min((each for each in most if each > 1), default=0),
        min(filter(None, held), default=0),
        count(arrays, "node.actions"),
        count(texts, "msgLen"),
        count(texts, "idLen"),
        get(texts, "idNumericalOnly", bool, False),
        amount(part(limits, "timing"), "minOrderInterval"),
        amount(part(limits, "timing"), "minStateInterval"),
        None if listed is None else frozenset(support),
        frozenset(key for key, word in support.items() if word.upper() == "REQUIRED"),
        # Every vehicle has some, so an empty list is one that was not filled in.
        frozenset(get(each, "actionType", str) for each in actions) or None,
        not autonomous and any(each.endswith("LINE_GUIDED") for each in ways),
        autonomous,
        amount(body, "speedMax"),
        amount(body, "decelerationMax"),
        max([math.hypot(width, length) / 2, *reaches]),
        math.hypot(width / 2, length) if is_forklift and not outline else 0.0,
    )
