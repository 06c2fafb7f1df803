"""Makes the links that a site has written itself."""

from __future__ import annotations

import logging
from typing import Any

from ..fleet.link import RobotLink
from ..fleet.robots import FleetLinks
from ..formats.fleet_file import Member
from ..formats.link_names import entry_point_of
from ..model.errors import InputError, shown

_log = logging.getLogger(__name__)


class OwnLinks(FleetLinks):
    """Each is made as `Class(vehicle, options, node)`. `node` is the executor, or else None."""

    def __init__(self, node: Any = None) -> None:
        self._node = node
        self._own: dict[str, RobotLink] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._own

    def add(self, member: Member) -> RobotLink:
        name = member.vehicle.name
        if not member.has_own_link:
            raise InputError(f"robot {name!r} has the link {member.link}, which needs ROS")
        about = f"the link {shown(member.link)} of robot {name!r}"
        try:
            make = entry_point_of(member.link).load()
            link = make(member.vehicle, dict(member.options), self._node)
        except Exception as error:
            raise InputError(f"{about} can't be made: {error!r}") from error
        if not isinstance(link, RobotLink):
            raise InputError(f"{about} is no RobotLink")
        link.tolerance = member.tolerance or link.tolerance
        self._own[name] = link
        return link

    def remove(self, name: str) -> None:
        try:
            self._own.pop(name).close()
        except Exception:
            _log.exception("the link of robot %r could not be closed", name)

    def close(self) -> None:
        for name in list(self._own):
            self.remove(name)
