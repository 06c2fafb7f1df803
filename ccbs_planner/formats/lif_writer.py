"""A roadmap as a LIF 1.0 file."""

from __future__ import annotations

import json
import math
from collections import Counter
from collections.abc import Sequence
from datetime import datetime, timezone
from itertools import pairwise
from typing import Any

from ..model.building import Lift
from ..model.roadmap import Roadmap
from .lif_layout import (
    DEFAULT_TYPE,
    PLACE_WORDS,
    START_CHARGING,
    TURNS,
    Layout,
    LayoutAction,
    Rules,
    RulesByType,
)
from .place_flags import kinds_by_vertex

_CHARGING = Rules(actions=[LayoutAction(START_CHARGING, "CONDITIONAL", "HARD", {})])


def lif_text(roadmap: Roadmap, radius: float, vehicle_type: str | None, project: str) -> str:
    """The edges that a robot of `radius` fits on. A Layout keeps its types, rules and stations."""
    layout = roadmap if isinstance(roadmap, Layout) else None
    vehicle_type = vehicle_type or DEFAULT_TYPE
    kinds, chargers = kinds_by_vertex(roadmap), set(roadmap.chargers)
    building = roadmap.building
    levels = [each.name for each in building.levels] if building.has_storeys else [""]
    level_of = {
        name: levels[number]
        for name, number in zip(roadmap.names, building.numbers_at(roadmap.positions).tolist())
    }
    nodes: list[dict[str, Any]] = [
        {
            "nodeId": name,
            **_description(kinds.get(name, ())),
            "mapId": layout.map_ids[name] if layout else level_of[name] or roadmap.frame or "map",
            "nodePosition": {"x": x, "y": y},
            "vehicleTypeNodeProperties": _properties(
                layout.node_rules[name]
                if layout
                else {vehicle_type: _CHARGING if name in chargers else Rules()}
            ),
        }
        for name, (x, y) in zip(roadmap.names, building.own(roadmap.positions).tolist())
    ]
    edges, used = list[dict[str, Any]](), Counter[str]()
    fits, fields = roadmap.fits(radius), _turning_fields(roadmap)
    for (a, b), limit in zip(roadmap.arcs[fits].tolist(), roadmap.speed_limits[fits].tolist()):
        start, end = roadmap.names[a], roadmap.names[b]
        plain = {vehicle_type: Rules(fields[start, end], speed_limit=limit)}
        rules = layout.arc_rules[start, end] if layout else plain
        edge_id = next(iter(rules.values())).edge_id or f"{start[:90]}-{end[:90]}"
        while used[edge_id]:
            used[edge_id] += 1
            edge_id = f"{edge_id}.{used[edge_id]}"
        used[edge_id] = 1
        edges.append(
            {
                "edgeId": edge_id,
                "startNodeId": start,
                "endNodeId": end,
                "vehicleTypeEdgeProperties": _properties(rules),
            }
        )
    named = dict(layout.stations if layout else {})
    for lift in building.lifts:
        named.setdefault(lift.name, lift.cabins)
        types = layout.vehicle_types if layout else [vehicle_type]
        edges += _rides(lift, dict.fromkeys(types, Rules()))
    stations: list[dict[str, Any]] = [
        {"stationId": name, "interactionNodeIds": list(names)} for name, names in named.items()
    ]
    about = {
        "projectIdentification": project,
        "creator": "ccbs_planner",
        "exportTimestamp": datetime.now(timezone.utc).strftime("%Y-%m-%dT%H:%M:%S.00Z"),
        "lifVersion": "1.0.0",
    }
    layouts = (
        _layout_text(
            project,
            level,
            nodes=[each for each in nodes if level_of[each["nodeId"]] == level],
            edges=[each for each in edges if level_of[each["startNodeId"]] == level],
            stations=[s for s in stations if level_of[s["interactionNodeIds"][0]] == level],
        )
        for level in levels
    )
    return f'{{"metaInformation": {json.dumps(about)},\n"layouts": [{", ".join(layouts)}]}}\n'


def _layout_text(project: str, level: str, **lists: Sequence[dict[str, Any]]) -> str:
    head = {"layoutId": level or project, "layoutVersion": "1"}
    head |= {"layoutLevelId": level} if level else {}
    body = ",\n".join(
        f'  "{key}": [' + ",".join(f"\n    {json.dumps(entry)}" for entry in entries) + "\n  ]"
        for key, entries in lists.items()
    )
    return f"{{\n  {json.dumps(head)[1:-1]},\n{body}\n}}"


def _rides(lift: Lift, rules: RulesByType) -> list[dict[str, Any]]:
    """Edges both ways between each cabin and the next."""
    arcs = [arc for pair in pairwise(lift.cabins) for arc in (pair, pair[::-1])]
    return [
        {
            "edgeId": f"{lift.name[:150]}:ride{number}",
            "startNodeId": start,
            "endNodeId": end,
            "vehicleTypeEdgeProperties": _properties(rules),
        }
        for number, (start, end) in enumerate(arcs, 1)
    ]


def _turning_fields(roadmap: Roadmap) -> dict[tuple[str, str], dict[str, Any]]:
    """For each arc. A vehicle may turn on an edge unless the roadmap says otherwise."""
    turning, names = roadmap.turning, roadmap.names
    rigid, fixed = set(map(frozenset, turning.edges)), set(turning.vertices)
    angles = dict.fromkeys(turning.forwards, 0.0) | dict.fromkeys(turning.backwards, math.pi)
    found = {}
    for arc in ((names[tail], names[head]) for tail, head in roadmap.arcs.tolist()):
        fields: dict[str, Any] = {"rotationAllowed": frozenset(arc) not in rigid}
        if arc in angles:
            fields |= {"vehicleOrientation": angles[arc], "orientationType": "TANGENTIAL"}
        found[arc] = fields | {key: "NONE" for key, end in zip(TURNS, arc) if end in fixed}
    return found


def _description(kinds: Sequence[str]) -> dict[str, str]:
    return {"nodeDescription": ", ".join(PLACE_WORDS[kind] for kind in kinds)} if kinds else {}


def _properties(by_type: RulesByType) -> list[dict[str, Any]]:
    entries = []
    for vehicle_type, rules in by_type.items():
        entries.append(entry := {"vehicleTypeId": vehicle_type, **rules.fields})
        if math.isfinite(rules.speed_limit):
            entry["maxSpeed"] = rules.speed_limit
        if rules.actions:
            entry["actions"] = [_action(action) for action in rules.actions]
    return entries


def _action(action: LayoutAction) -> dict[str, Any]:
    return {
        "actionType": action.type,
        "requirementType": action.requirement,
        "blockingType": action.blocking,
        "actionParameters": [{"key": k, "value": v} for k, v in action.parameters.items()],
    }
