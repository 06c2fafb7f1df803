"""A fleet for a program that brings its own links: calls in, routes that are free to drive out."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import count
from typing import Any

from ..formats.fleet_file import Member
from ..model.battery import Battery
from ..model.building import Door, Lift
from ..model.closures import Closure, Closures
from ..model.errors import InputError, located, shown, suggestion
from ..model.roadmap import Roadmap
from ..model.task import Task, capability_names
from ..model.trajectory import Trajectory
from ..model.vehicle import Vehicle
from . import commands
from .events import FleetEvent, TaskChanged
from .fleet import Fleet
from .gate_link import GateLink
from .link import RobotLink
from .policy import Policy
from .reports import GateReport, RobotReport, TaskReport
from .robots import FleetLinks
from .settings import FleetSettings


class _GivenLinks(FleetLinks):
    next: RobotLink

    def __init__(self, gates: Mapping[str, GateLink]) -> None:
        self._gates = dict(gates)

    def gate(self, gate: Lift | Door) -> GateLink | None:
        return self._gates.get(gate.name)

    def add(self, member: Member) -> RobotLink:
        return self.next


class Coordinator:
    """Runs a fleet on a roadmap: it gives out tasks, plans, and tells each robot how far to drive.

    Call `step` 10 to 20 times a second. All calls must come from one thread; the search runs on
    another. With `simulated`, it runs within `step`, and its result is held back for as long as
    its work would take. Whatever raises InputError changes nothing.

    `gates` has the links of the roadmap's lifts and doors, by their names.
    """

    def __init__(
        self,
        roadmap: Roadmap,
        policy: Policy = Policy(),
        simulated: bool = False,
        *,
        gates: Mapping[str, GateLink] = {},
    ) -> None:
        known = roadmap.building.gate_names
        for name in (each for each in gates if each not in known):
            raise InputError(f"no lift or door is named {shown(name)}{suggestion(name, known)}")
        self._links, self._calls = _GivenLinks(gates), count()
        settings = FleetSettings(policy=policy, simulated=simulated, strict=True)
        self._fleet = fleet = Fleet(self._links, settings)
        self._apply, self._view = fleet.apply, fleet.view
        self.roadmap, self.policy, self.effort = roadmap, policy, fleet.view.effort
        self._changes: dict[object, TaskReport] = {}
        fleet.listen(self._note)
        fleet.apply(commands.SetRoadmap(roadmap))
        fleet.coordinate()

    def add_robot(
        self,
        vehicle: Vehicle,
        link: RobotLink,
        closed: Closures = Closures(),
        *,
        capabilities: Sequence[str] = (),
        battery: Battery | None = None,
        reverses: bool | None = None,
        level: str = "",
    ) -> None:
        """`closed` are the lanes that this robot may not use. It joins from wherever it stands.

        Nobody moves until all robots that were added before the first step have been seen.
        It gets only the tasks that require no more than its `capabilities`. With a `battery`, it
        is sent to charge. `reverses` says whether it may drive backwards where it may not turn.
        `level` is where it starts in a building, unless its link tells.
        """
        with located(f"robot {vehicle.name!r}"):
            closed.arcs(self.roadmap)
            if level:
                self.roadmap.building.level(level)
            names = capability_names(capabilities)
            if not isinstance(battery, Battery | None):
                raise InputError(f"the battery must be a Battery, not {shown(battery)}")
        self._links.next = link
        member = Member(vehicle, "", "", "", closed=closed, capabilities=names, battery=battery)
        self._apply(commands.Join(replace(member, reverses=reverses, level=level)))

    def remove_robot(self, name: str) -> None:
        """Once the robot is at rest or silent it is forgotten, so it must be off the lanes."""
        self._apply(commands.Leave(name))

    def pin(self, name: str, pinned: bool = True) -> None:
        """A pinned robot does not make way when it is idle. It still does its tasks."""
        self._apply(commands.Pin(name, pinned))

    def pause_robot(self, name: str) -> None:
        """It stops, keeps the task that it has begun, and takes no other."""
        self._apply(commands.PauseRobot(name))

    def resume_robot(self, name: str) -> None:
        self._apply(commands.PauseRobot(name, False))

    def restrict(self, name: str, closed: Closures) -> None:
        """Replaces the lanes that this robot alone may not use."""
        self._apply(commands.Restrict(name, closed))

    def submit(self, task: Task) -> None:
        """No call gets lost, so none is a repeat: a task that has ended is done again."""
        if (report := self._view.task(task.id)) and not report.status.ended:
            raise InputError(f"task {task.id!r} is open already")
        self._apply(commands.Submit(task, f"call {next(self._calls)}"))

    def cancel(self, task_id: str) -> None:
        """The robot goes on to its next task from wherever it is, or stops."""
        self._apply(commands.Cancel(self.task(task_id).id))

    def release(self, task_id: str) -> None:
        """Ends the wait at the stop where its robot is."""
        self._apply(commands.Release(task_id))

    def amend(self, task_id: str, **changes: Any) -> None:
        """`changes` are fields of the open Task. Its `stops` include those that are done."""
        self._apply(commands.Amend(task_id, changes))

    def retry(self, task_id: str) -> None:
        """Opens a failed task again, from the stop that failed."""
        self._apply(commands.Retry(task_id))

    def evacuate(self, evacuating: bool = True) -> None:
        """Every robot goes to the nearest free parking, and stays there with its task."""
        self._apply(commands.Evacuate(evacuating))

    def set_priority(self, task_id: str, priority: int) -> None:
        """Of an open task. One with a higher priority is begun first."""
        self._apply(commands.SetPriority(task_id, priority))

    def close(
        self, closures: Closures, *, owner: str = "", until: float | None = None, reason: str = ""
    ) -> None:
        """No robot enters them until their `owner` opens them, or `until`. Any may leave."""
        if closures:
            self._apply(commands.CloseLanes(Closure(closures, (), owner, until, reason)))

    def open(self, closures: Closures, *, owner: str = "") -> None:
        if closures:
            self._apply(commands.OpenLanes(Closure(closures, owner=owner)))

    @property
    def closed(self) -> Closures:
        return self._view.closed

    def pause(self) -> None:
        """Stops every robot as soon as it can. Actions and dwells that have begun go on."""
        self._apply(commands.Pause())

    def resume(self) -> None:
        self._apply(commands.Pause(False))

    @property
    def paused(self) -> bool:
        return self._view.paused

    def step(self, now: float) -> None:
        """Reads each robot's link, and gives each robot what has become free."""
        self._fleet.step(now)

    def take_changes(self) -> list[TaskReport]:
        """The tasks whose status, robot, stops done or message have changed since the last call."""
        changes, self._changes = self._changes.values(), {}
        return [each if each.status.ended else self.task(each.id) for each in changes]

    def task(self, task_id: str) -> TaskReport:
        """An open task, or one of the last 1,000 that have ended."""
        if report := self._view.task(task_id):
            return report
        raise InputError(f"unknown task {shown(task_id)}")

    def tasks(self) -> list[TaskReport]:
        """The open ones."""
        return self._view.open_tasks()

    @property
    def open_count(self) -> int:
        return self._view.open_count

    def unfinished(self) -> list[Task]:
        """The open tasks without the stops that are done, for another coordinator to take over."""
        return self._view.unfinished()

    def robots(self) -> list[RobotReport]:
        return self._view.robots()

    def gates(self) -> list[GateReport]:
        return self._view.gates()

    def trajectories(self) -> list[Trajectory]:
        """What is planned for the robots that have been seen. t = 0 is the last step.

        The times are estimates. It is the order of passing that keeps the robots apart.
        """
        return self._view.trajectories()

    def shutdown(self) -> None:
        """Halts every robot, and ends the planning thread."""
        self._fleet.shutdown(keep_tasks=True)

    def _note(self, event: FleetEvent) -> None:
        if isinstance(change := event.change, TaskChanged):
            self._changes[change.receipt] = change.report
