"""Which level of a building a vehicle is on, and how it learns of the next."""

from __future__ import annotations

import math

from ...fleet.link import RouteNode
from ...formats.mqtt_settings import Vda5050Settings
from ...model.levels import level_of
from .inbox import Inbox
from .outbox import Outbox

_REPEAT_AFTER = 5.0  # seconds


class Levels:
    """A level's `mapId` is in the vehicle's settings or in the layout, or else is its name."""

    def __init__(self, settings: Vda5050Settings, inbox: Inbox, outbox: Outbox) -> None:
        self._settings, self._inbox, self._outbox = settings, inbox, outbox
        self._layout = layout = settings.layout
        self._sent_at = -math.inf
        self._levels = {map_id: level for level, map_id in settings.map_ids.items()}
        if layout and layout.building.has_storeys and not self._levels:
            numbers = layout.building.numbers_at(layout.positions).tolist()
            for name, number in zip(layout.names, numbers, strict=True):
                level, map_id = layout.building.levels[number].name, layout.map_ids.get(name, "")
                if map_id and self._levels.setdefault(map_id, level) != level:
                    self._levels[map_id] = ""  # One map for several levels tells nothing.

    def level(self) -> str:
        """Empty if the vehicle does not tell."""
        state, position, layout = self._inbox.state, self._inbox.position, self._layout
        if self._inbox.guided and layout and state and state.last_node[0] in layout:
            return level_of(state.last_node[0], layout).name
        if position is None or self._settings.map_id:
            return ""
        return self._levels.get(position.map_id, position.map_id)

    def change(self, cabin: RouteNode, may_send: bool, now: float) -> bool:
        """True once it is on the cabin's map. One that finds out by itself is not told."""
        settings, inbox = self._settings, self._inbox
        in_layout = self._layout.map_ids.get(cabin.vertex) if self._layout else ""
        map_id = settings.map_id or settings.map_ids.get(cabin.level) or in_layout or cabin.level
        if (position := inbox.position) is None:
            return False
        if self.level() == cabin.level or (not self.level() and position.map_id == map_id):
            return True
        action = "initPosition" if settings.major == 2 else "initializePosition"
        if may_send and inbox.factsheet.does(action) and now - self._sent_at >= _REPEAT_AFTER:
            self._sent_at = now
            pose = {"x": cabin.x, "y": cabin.y, "theta": position.yaw}
            self._outbox.instant_action(action, **pose, mapId=map_id, lastNodeId=cabin.vertex)
        return False
