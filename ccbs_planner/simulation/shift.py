"""Plays a shift to a fleet of kinematic robots, as fast as they compute."""

from __future__ import annotations

import logging
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from ..execution.settings import Tracking
from ..fleet import Cause, Policy, RobotState, TaskReport, TaskStatus, commands
from ..fleet.events import FleetEvent, LanesCleared, RobotChanged, TaskChanged
from ..fleet.fleet import Fleet
from ..fleet.settings import FleetSettings
from ..fleet.traffic.lanes import Lanes
from ..fleet.waiting import why_not_after
from ..formats.fleet_file import simulated_member
from ..model.closures import Closure
from ..model.errors import InputError, located
from ..model.problem import Place
from ..model.shift import Event, EventKind, Shift
from ..model.task import Task
from ..model.tracks import Floats
from .clearance import ClearanceWatch
from .links import SimulatedLinks
from .shift_report import ShiftOutcome
from .shift_tasks import TaskSchedule, command_for

_TO_NOTICE = 0.5  # seconds that other robots get to react to one that is set down near them
_QUIET = 0.5  # seconds with nothing to do, after which time passes in ever longer leaps
_SETTLED = 10.0  # seconds, by which an idle robot has been sent to park
_UNATTENDED = 0.51  # seconds for which a lone robot is only steered
_LONGEST_LEAP = 300.0
_ON_ITS_WAY = (RobotState.DRIVING, RobotState.MAKING_WAY, RobotState.WAITING)

_log = logging.getLogger(__name__)


class ShiftRun:
    """A `fleet` that differs from a real one only in its `links` and its clock."""

    def __init__(
        self,
        shift: Shift,
        *,
        tracking: Tracking = Tracking(latency=0.0),
        policy: Policy = Policy(),
        stall_rate: float = 0.0,
        seed: int = 0,
    ) -> None:
        _check_stops(shift, policy)
        self.shift, self._tracking = shift, tracking
        self.links = SimulatedLinks(shift, tracking, stall_rate, seed)
        settings = FleetSettings(tracking=tracking, policy=policy, simulated=True, strict=True)
        self.fleet = Fleet(self.links, settings)
        self.view, self._apply = self.fleet.view, self.fleet.apply
        self.watch = ClearanceWatch([robot.vehicle for robot in shift.robots])
        self._events = deque(shift.events)
        self._gone_at: dict[str, float] = {}  # when the fleet has forgotten each that left
        self._postponed: list[Event] = []
        self._joins_to_come = Counter(e.name for e in shift.events if e.kind is EventKind.JOIN)
        self._ended: list[TaskReport] = []
        self._quiet_since, self._rides = 0.0, 0
        self._retries = sum(event.kind is EventKind.RETRY for event in shift.events)
        self._followed = {name for task in shift.tasks for name in task.after}
        self._outcomes: dict[str, TaskReport] = {}  # of those that have ended
        self._failed_early: dict[str, Task] = {}  # before the fleet had them
        self.cleared: list[tuple[Closure, float]] = []  # with when the last robot had left
        latecomers = shift.latecomers()
        self._schedule = TaskSchedule(shift.tasks, latecomers)
        self.fleet.listen(self._notice)
        self._apply(commands.SetRoadmap(shift.roadmap))
        for name in self.links.rows:
            if name not in latecomers:
                self._add(name)
        self.fleet.expect(len(latecomers))

    @property
    def now(self) -> float:
        return self.links.now

    @property
    def poses(self) -> Floats:
        return self.links.poses

    @property
    def tasks_left(self) -> int:
        return len(self._schedule) + self.view.open_count

    @property
    def finished(self) -> bool:
        """A robot whose task was cancelled in a lift comes out first."""
        if self.tasks_left or self._retries > 0:
            return False
        riders = {gate.robot for gate in self.view.gates() if not gate.fault}
        return not any(r.name in riders and r.state in _ON_ITS_WAY for r in self.view.robots())

    def submit(self, task: Task) -> None:
        """A task beside the shift's own."""
        self._schedule.add(task)

    def happen(self, event: Event) -> None:
        """An event beside the shift's own, at the next `decide`."""
        self._postponed.append(event)

    def decide(self) -> list[TaskReport]:
        """Lets all happen that is due now, and returns the tasks that have ended."""
        while self._events and self._events[0].at <= self.now:
            self._quiet_since = self.now
            self._postponed.append(self._events.popleft())
        self._submit_due()
        if self._postponed:
            self._play_events()
            self._submit_due()
        if self._rides != self.links.gates.rides:
            self._rides = self.links.gates.rides
            self.watch.jump()
        self.watch.add(self.poses)
        self.fleet.step(self.now)
        ended, self._ended = self._ended, []
        return ended

    def advance(self, until: float, each_step: Callable[[], None] | None = None) -> None:
        """Moves the robots for one period, or lets some uneventful time pass with no `decide`."""
        if self._postponed or not self.links.all_stand:
            self._quiet_since = self.now
        if (quiet := self.now - self._quiet_since) >= _QUIET:
            most = quiet / 2 if quiet < _SETTLED else min(2 * quiet, _LONGEST_LEAP)
            self.links.rest(self._uneventful(until, most), each_step)
        elif (steady := self.links.steady_time()) > 2 * self._tracking.period and self._is_calm():
            self.links.coast(self._uneventful(until, steady), each_step)
        elif self.links.one_manoeuvres and self._is_calm():
            self.links.steer(self._uneventful(until, _UNATTENDED), each_step)
        else:
            self.links.move()

    def _is_calm(self) -> bool:
        return not (self._postponed or any(robot.waiting_for for robot in self.view.robots()))

    def _uneventful(self, until: float, most: float) -> float:
        """The seconds in which the fleet has nothing to decide."""
        next_event = self._events[0].at if self._events else until
        end = min(self._schedule.next_time, next_event, until, self.now + most)
        return min(end, self.links.next_action_ends, self.view.idle_until()) - self.now

    def open_tasks(self) -> list[TaskReport]:
        held = [
            replace(
                _report(task, TaskStatus.QUEUED), message=self._schedule.why_held(task, self.now)
            )
            for task in self._schedule
        ]
        return [*self.view.open_tasks(), *held]

    def _notice(self, event: FleetEvent) -> None:
        if not isinstance(change := event.change, RobotChanged):  # Batteries change all the time.
            self._quiet_since = self.now
        if isinstance(change, TaskChanged):
            if change.report.status.ended:
                self._note_end(change.report)
            elif change.is_new:
                self._outcomes.pop(change.report.id, None)
        elif isinstance(change, LanesCleared):
            self.cleared.append((change.closure, self.now))

    def _note_end(self, report: TaskReport) -> None:
        """The tasks that follow it fail with it, even if the fleet does not have them yet."""
        reports = [report]
        for each in reports:
            self._ended.append(each)
            if each.id in self._followed:
                self._outcomes[each.id] = each
            for task in (
                self._schedule.followers(each.id) if each.status is not TaskStatus.DONE else ()
            ):
                self._failed_early[task.id] = task
                self._schedule.remove(task.id)
                failed = replace(_report(task, TaskStatus.FAILED), finished=self.now)
                reports.append(
                    replace(failed, cause=Cause.EARLIER_UNDONE, message=why_not_after(each))
                )

    def _submit_due(self) -> None:
        for task in self._schedule.due(self.now):
            try:
                if task.after:  # The fleet may have forgotten those that are done.
                    task = replace(
                        task, after=[name for name in task.after if not self._is_done(name)]
                    )
                self._apply(commands.Submit(task))
            except InputError as error:
                self._end(task, TaskStatus.FAILED, Cause.REFUSED, str(error))

    def _end(self, task: Task, status: TaskStatus, cause: Cause, message: str) -> None:
        report = replace(_report(task, status), finished=self.now, message=message, cause=cause)
        self._note_end(report)

    def _is_done(self, task_id: str) -> bool:
        return task_id in self._outcomes and self._outcomes[task_id].status is TaskStatus.DONE

    def _play_events(self) -> None:
        """One that has to wait for room holds up the later ones of the same robot."""
        events, self._postponed = self._postponed, []
        for event in events:
            if event.is_gate:
                self.links.gates.all[event.name].broken = event.kind is EventKind.BREAKDOWN
            elif event.kind.names_task:
                self._change_task(event)
            elif event.kind is EventKind.OBSTACLE:
                self.links.obstacles.add(event.terms)
            elif not event.name:
                self._command(event)
            elif any(each.name == event.name for each in self._postponed) or not self._befall(
                event
            ):
                self._postponed.append(event)

    def _change_task(self, event: Event) -> None:
        """A cancel that comes too late, or a release too early, has no effect."""
        self._retries -= event.kind is EventKind.RETRY
        held, report = self._schedule.get(event.name), self.view.task(event.name)
        if held and event.kind is EventKind.CANCEL:
            self._schedule.remove(held.id)
            self._end(held, TaskStatus.CANCELLED, Cause.CANCELLED, "cancelled before its time")
        elif held and event.kind is EventKind.AMEND:
            with _warning_of_refusal(event):
                self._schedule.change(replace(held, **event.terms))
        elif event.kind is EventKind.RETRY and event.name in self._failed_early:
            self._outcomes.pop(event.name, None)
            self._schedule.add(self._failed_early.pop(event.name))
        elif event.kind is EventKind.CANCEL and (not report or report.status.ended):
            return
        elif event.kind is not EventKind.RELEASE or (report and report.waiting_since is not None):
            self._command(event)

    def _command(self, event: Event) -> None:
        if command := command_for(event):
            with _warning_of_refusal(event):
                self._apply(command)

    def _befall(self, event: Event) -> bool:
        links, row = self.links, self.links.rows[event.name]
        match event.kind:
            case EventKind.BREAKDOWN:
                links.broken[row] = True
            case EventKind.SILENCE:
                links.silent[row] = True
            case EventKind.REPAIR:
                links.broken[row] = links.silent[row] = False
            case EventKind.LEAVE:
                self._remove(event.name)
            case EventKind.PUT_DOWN | EventKind.JOIN:
                return self._put_down(event, row)
            case _:
                self._command(event)
        return True

    def _put_down(self, event: Event, row: int) -> bool:
        """Waits, as a person would, until no robot is too near the place to stop short of it."""
        if self.now < self._gone_at.get(event.name, 0.0):
            return False
        links, robots, robot = self.links, self.links.robots, self.shift.robots[row]
        x, y = self.shift.position(robot.start if event.place is None else event.place)
        for other in links.present[links.present != row].tolist():
            vehicle, speed = (
                self.shift.robots[other].vehicle,
                np.hypot(*robots.velocities[other, :2]),
            )
            braking = speed * (_TO_NOTICE + speed / (2 * vehicle.acceleration))
            room = robot.vehicle.radius + vehicle.radius + self._tracking.margin + braking
            if np.hypot(*(robots.poses[other, :2] - (x, y))) < room:
                return False
        self.watch.jump()
        robots.poses[row] = x, y, robot.heading if event.heading is None else event.heading
        robots.velocities[row] = 0
        if event.kind is EventKind.JOIN:
            links.broken[row] = links.silent[row] = False
            self._joins_to_come[event.name] -= 1
            self._add(event.name, event.place)
        return True

    def _add(self, name: str, place: Place | None = None) -> None:
        robot = self.shift.robots[self.links.rows[name]]
        self._apply(commands.Join(simulated_member(robot, place)))
        self._apply(commands.Pin(name, robot.pinned))
        self._schedule.set_away(name, False)

    def _remove(self, name: str) -> None:
        self.watch.jump()
        self._apply(commands.Leave(name))
        self._gone_at[name] = self.now + self._tracking.odometry_timeout + _TO_NOTICE
        self._schedule.set_away(name, True)
        if self._joins_to_come[name] <= 0:
            for task in [task for task in self._schedule if task.robot == name]:
                if self._schedule.remove(task.id):
                    why = f"robot {name!r} has left the fleet"
                    self._end(task, TaskStatus.FAILED, Cause.ROBOT_LEFT, why)


@contextmanager
def _warning_of_refusal(event: Event) -> Iterator[None]:
    """The shift goes on, as a real one would."""
    try:
        yield
    except InputError as error:
        _log.warning("the %s at %g s was refused: %s", event.kind.value, event.at, error)


def _report(task: Task, status: TaskStatus) -> TaskReport:
    """Of a task that the fleet does not know."""
    return TaskReport(
        task.id,
        task.robot,
        status,
        deadline=task.deadline,
        priority=task.priority,
        metadata=task.metadata,
    )


def _in_listed_order(reports: dict[str, TaskReport], tasks: Sequence[Task]) -> list[TaskReport]:
    """A task that recurs gives way to its runs, unless it has not come to its end."""
    listed = []
    for task in tasks:
        report = reports[task.id]
        if not (task.every and report.status is TaskStatus.DONE):
            listed.append(report)
        listed += [reports[f"{task.id}:{run}"] for run in range(1, report.runs + 1)]
    return listed


def _check_stops(shift: Shift, policy: Policy) -> None:
    """The fleet refuses a position that is off its lanes. That is told before the run."""
    lanes = None
    for task in shift.tasks:
        for stop in task.stops:
            if not isinstance(stop.goal, str):
                lanes = lanes or Lanes(shift.roadmap, policy.piece_length)
                with located(f"task {task.id!r}"):
                    lanes.vertex_of(stop.goal)


def operate(
    run: ShiftRun,
    until: float,
    observers: Sequence[Callable[[ShiftRun], None]] = (),
    goes_on: Callable[[ShiftRun], bool] = lambda _: True,
) -> ShiftOutcome:
    """Runs while it `goes_on`, until all tasks have ended, or to the time `until`.

    Observers see every step.
    """

    def observe() -> None:
        for observer in observers:
            observer(run)

    began, used = time.monotonic(), time.process_time()
    reports: dict[str, TaskReport] = {}
    try:
        while True:
            reports.update((each.id, each) for each in run.decide())
            observe()
            if run.finished or run.now >= until or not goes_on(run):
                break
            run.advance(until, observe if observers else None)
        reports.update((each.id, each) for each in run.open_tasks())
    finally:
        run.fleet.shutdown(keep_tasks=True)
    run.watch.check()
    return ShiftOutcome(
        shift=run.shift,
        duration=run.now,
        tasks=_in_listed_order(reports, run.shift.tasks),
        cleared=run.cleared,
        planning=run.view.effort,
        clearance=run.watch.least,
        closest=run.watch.closest,
        stalls=run.links.stalls.count,
        open_doors={name: door.periods for name, door in run.links.gates.doors.items()},
        processor_time=time.process_time() - used,
        wall_time=time.monotonic() - began,
        lowest_levels={
            name: float(run.links.batteries.lowest[row])
            for name, row in run.links.rows.items()
            if run.links.batteries.fitted[row]
        },
    )
