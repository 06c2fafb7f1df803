"""A scenario's robots as kinematic ones, for a server with no real fleet."""

from __future__ import annotations

import hashlib
import logging
import time

from ..execution.settings import Tracking
from ..fleet import Policy, commands
from ..fleet.fleet import Fleet
from ..fleet.link import RobotLink
from ..fleet.settings import FleetSettings
from ..formats.fleet_file import FleetFile, Member, simulated_member
from ..formats.shift_tasks import in_order
from ..model.errors import InputError, shown
from ..model.roadmap import Roadmap
from ..model.shift import EventKind, Shift
from ..simulation.links import SimulatedLinks
from ..simulation.shift_tasks import command_for, counted_from
from .journal import Journal

TRACKING = Tracking(latency=0.0)
_NOTE = "simulation"
_NOTE_PERIOD = 1.0  # seconds of real time
_log = logging.getLogger(__name__)


def fleet_file_of(shift: Shift) -> FleetFile:
    file = FleetFile(None, {})
    file.members = [simulated_member(robot) for robot in shift.robots]
    return file


class _ScenarioLinks(SimulatedLinks):
    """Only a robot of the scenario has a body, so only such a one can join again."""

    members: dict[str, Member]

    def add(self, member: Member) -> RobotLink:
        if (own := self.members.get(name := member.vehicle.name)) is None:
            raise InputError(f"only the scenario's robots are simulated, and not {shown(name)}")
        if (member.vehicle.radius, member.vehicle.speed) != (own.vehicle.radius, own.vehicle.speed):
            body = f"the radius {own.vehicle.radius:g} and the speed {own.vehicle.speed:g}"
            raise InputError(f"robot {name!r} is simulated with {body}")
        return super().add(own)

    def use(self, roadmap: Roadmap) -> None:
        super().use(roadmap)
        self.batteries.use_chargers_of(roadmap)


class SimulatedSite:
    """Its clock begins at Unix time, and never goes back, not across a restart either.

    The journal also keeps where the robots stand and their charge, as a real floor would.
    """

    def __init__(self, shift: Shift, file: FleetFile, policy: Policy, journal: Journal) -> None:
        self._journal, self._noted_at = journal, time.monotonic()
        is_first_start = not journal.saved.last_event
        self.links = links = _ScenarioLinks(shift, TRACKING, 0.0, 0)
        links.members = {member.vehicle.name: member for member in file.members}
        links.began = links.now = max(time.time(), journal.saved.time)
        arrays = (links.robots.poses, links.batteries.levels)
        layout = repr(list(links.rows)).encode() + b"".join(each.tobytes() for each in arrays)
        self._layout = hashlib.sha256(layout).hexdigest()
        if (note := journal.kept_note(_NOTE)) and note["layout"] == self._layout:
            links.robots.poses[:] = note["poses"]
            links.batteries.levels[:] = note["levels"]
            links.began = links.now = max(links.now, note["time"])
        self._noted = b""
        settings = FleetSettings(tracking=TRACKING, policy=policy)
        self.fleet = Fleet(links, settings, file, store=journal)
        self.fleet.apply(commands.SetRoadmap(shift.roadmap))
        if is_first_start:  # before the first step, so that all of it is in the first write
            self._begin(shift)
        self.fleet.step(links.now)

    def step(self) -> None:
        self.links.move()
        self.fleet.step(self.links.now)
        if time.monotonic() - self._noted_at >= _NOTE_PERIOD:
            self._note_poses()

    def close(self, keep_tasks: bool) -> None:
        self._note_poses()
        self.fleet.shutdown(keep_tasks)

    def _begin(self, shift: Shift) -> None:
        """The scenario's pins, closures and tasks. Its times count from now."""
        apply, now = self.fleet.apply, self.links.now
        for robot in shift.robots:
            apply(commands.Pin(robot.vehicle.name, robot.pinned))
        closures = [each for each in shift.events if each.kind is EventKind.CLOSE and not each.at]
        for command in filter(None, (command_for(event, now) for event in closures)):
            apply(command)
        if len(closures) < len(shift.events):
            _log.warning("the scenario's events are played by `ccbs operate`, and not here")
        for task in in_order(shift.tasks):
            apply(commands.Submit(counted_from(now, task)))

    def _note_poses(self) -> None:
        poses, levels = self.links.robots.poses, self.links.batteries.levels
        noted, self._noted_at = poses.tobytes() + levels.tobytes(), time.monotonic()
        if noted != self._noted:
            self._noted, note = noted, {"poses": poses.tolist(), "levels": levels.tolist()}
            self._journal.keep_note(_NOTE, note | {"layout": self._layout, "time": self.links.now})
