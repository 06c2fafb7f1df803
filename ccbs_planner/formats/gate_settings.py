"""The `building` of a fleet file: how each lift and door is reached."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ..model.errors import check_name, located, shown, suggestion
from .document import Node
from .mqtt_settings import check_topic_level

_LINKS = ("rmf", "mqtt", "simulated", "none")
_FOR_ALL = ("link", "session", "supervised", "topic", "floors")


@dataclass(frozen=True)
class GateSettings:
    """One lift's or door's. docs/buildings.md explains each.

    `name` is what its own controller calls it, and `floors` what that calls each level.
    """

    link: str = "none"
    name: str = ""
    floors: Mapping[str, str] = field(default_factory=dict)
    session: str = "ccbs_planner"
    supervised: bool = True
    topic: str = "building"

    def floor_of(self, level: str) -> str:
        return self.floors.get(level, level)

    def level_of(self, floor: str) -> str:
        """Empty for a floor that has the name of a level which the controller calls otherwise."""
        found = (level for level, each in self.floors.items() if each == floor)
        return next(found, "" if floor in self.floors else floor)


@dataclass(frozen=True)
class BuildingSettings:
    """`usual` holds for all that have no settings of their `own`."""

    usual: GateSettings = field(default_factory=GateSettings)
    own: Mapping[str, GateSettings] = field(default_factory=dict)

    def of(self, name: str) -> GateSettings:
        settings = self.own.get(name, self.usual)
        return replace(settings, name=settings.name or name)

    def uses(self, link: str) -> bool:
        return any(each.link == link for each in (self.usual, *self.own.values()))


def read_building_settings(node: Node, has_broker: bool) -> BuildingSettings:
    usual = _settings(node.keys(*_FOR_ALL, "gates"), GateSettings(), has_broker)
    own = {
        name: _settings(entry.keys(*_FOR_ALL, "name"), usual, has_broker)
        for name, entry in node.optional("gates", {}).entries()
    }
    return BuildingSettings(usual, own)


def read_names_of_levels(node: Node) -> dict[str, str]:
    """What another system calls each level."""
    names: dict[str, str] = {}
    for level, entry in node.entries():
        if entry.text() in names.values():
            raise entry.error(f"two levels are called {shown(entry.text())}")
        names[level] = entry.text()
    return names


def _settings(entry: Node, usual: GateSettings, has_broker: bool) -> GateSettings:
    values: dict[str, Any] = {}
    for key in ("link", "name", "session", "topic"):
        if key in entry:
            values[key] = entry[key].text()
            with located(entry[key]):
                check_name(values[key], "it")
                for level in values[key].split("/") if key == "topic" else ():
                    check_topic_level(level, "each level of the topic")
    if (link := values.get("link", "none")) not in _LINKS:
        known = ", ".join(_LINKS)
        hint = suggestion(link, _LINKS)
        raise entry["link"].error(f"must be one of {known}, not {shown(link)}{hint}")
    if link == "mqtt" and not has_broker:
        raise entry["link"].error("this needs a `broker` in the fleet file")
    if "supervised" in entry:
        values["supervised"] = entry["supervised"].flag()
    if "floors" in entry:
        values["floors"] = read_names_of_levels(entry["floors"])
    return replace(usual, **values)
