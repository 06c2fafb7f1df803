"""Runs a shift through the coordinator and kinematic robots, as fast as they compute."""

from __future__ import annotations

import time
from collections import Counter, deque
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from ..execution.settings import Tracking
from ..fleet import Coordinator, Policy, TaskReport, TaskStatus
from ..fleet.direct import DirectDrive
from ..model.shift import Event, EventKind, Shift
from ..model.task import Task
from .clearance import ClearanceWatch
from .kinematics import KinematicFleet, Stalls
from .shift_report import ShiftOutcome
from .shift_tasks import TaskSchedule

_TO_NOTICE = 0.5  # seconds that other robots get to react to one that is set down near them


class ShiftRun:
    """A fleet on a simulated clock. The coordinator is told of no stall and no breakdown.

    `poses` has a row of x, y and yaw for each of the shift's robots: NaN while it is off the site.
    """

    def __init__(
        self,
        shift: Shift,
        *,
        tracking: Tracking = Tracking(latency=0.0),
        policy: Policy = Policy(),
        stall_rate: float = 0.0,
        seed: int = 0,
    ) -> None:
        self.shift, self.now = shift, 0.0
        self._vehicles = [robot.vehicle for robot in shift.robots]
        self._rows = {vehicle.name: row for row, vehicle in enumerate(self._vehicles)}
        self._tracking, self._steps = tracking, 0
        self.stalls = Stalls(len(self._vehicles), stall_rate, seed)
        self.coordinator = Coordinator(shift.roadmap, policy=policy, simulated=True)
        self._drive = DirectDrive(tracking)
        starts = [(*shift.position(robot.start), robot.heading) for robot in shift.robots]
        self._robots = KinematicFleet(self._vehicles, starts)
        self.watch = ClearanceWatch(self._vehicles)
        self._present, self._broken, self._silent = np.zeros((3, len(self._vehicles)), dtype=bool)
        self._driven: NDArray[np.intp] = np.empty(0, dtype=np.intp)  # rows, in the drive's order
        self._events = deque(shift.events)
        self._gone_at: dict[str, float] = {}  # when the coordinator has forgotten each that left
        self._postponed: list[Event] = []
        self._joins_to_come = Counter(e.name for e in shift.events if e.kind is EventKind.JOIN)
        self._ended: list[TaskReport] = []
        latecomers = shift.latecomers()
        self._schedule = TaskSchedule(shift.tasks, latecomers)
        for name in self._rows:
            if name not in latecomers:
                self._add(name)
        self._check_stops()

    @property
    def poses(self) -> NDArray[np.float64]:
        if len(self._driven) == len(self._vehicles):
            return self._robots.poses
        return np.where(self._present[:, None], self._robots.poses, np.nan)

    @property
    def finished(self) -> bool:
        return not self._schedule and not self.coordinator.open_count

    def submit(self, task: Task) -> None:
        """A task beside the shift's own."""
        self._schedule.add(task)

    def happen(self, event: Event) -> None:
        """An event beside the shift's own, at the next `decide`."""
        self._postponed.append(event)

    def decide(self) -> list[TaskReport]:
        """Lets all happen that is due now, and returns the tasks that have ended."""
        while self._events and self._events[0].at <= self.now:
            self._postponed.append(self._events.popleft())
        self._submit_due()
        if self._postponed:
            self._apply_events()
            self._submit_due()
        self.watch.add(self.poses)
        self._observe()
        self.coordinator.step(self.now)
        ended, self._ended = self._ended, []
        return ended + [each for each in self.coordinator.take_changes() if each.status.ended]

    def move(self) -> None:
        """Drives the robots for one period."""
        period = self._tracking.period
        commands = np.zeros_like(self._robots.poses)
        commands[self._driven] = self._drive.step(self.now, period)
        commands[self.stalls.step(period) | self._broken] = 0
        self._robots.step(commands, period)
        self._steps += 1
        self.now = round(self._steps * period, 9)

    def open_tasks(self) -> list[TaskReport]:
        held = [TaskReport(task.id, task.robot, TaskStatus.QUEUED) for task in self._schedule]
        return [*self.coordinator.tasks(), *held]

    def _observe(self) -> None:
        poses = self._robots.poses
        if not self._silent.any():
            self._drive.observe_all(self.now, poses[self._driven])
            return
        for row in np.flatnonzero(self._present & ~self._silent).tolist():
            self._drive.observe(self._vehicles[row].name, self.now, *poses[row].tolist())

    def _submit_due(self) -> None:
        for task in self._schedule.due(self.now):
            self.coordinator.submit(task)

    def _check_stops(self) -> None:
        """The coordinator refuses a position that is off its lanes. That is told before the run."""
        for task in self.shift.tasks:
            if not all(isinstance(stop.goal, str) for stop in task.stops):
                self.coordinator.submit(Task(task.id, task.stops))
                self.coordinator.cancel(task.id)
        self.coordinator.take_changes()

    def _end(self, task: Task, status: TaskStatus, message: str) -> None:
        report = TaskReport(task.id, task.robot, status, finished=self.now, message=message)
        self._ended.append(report)

    def _apply_events(self) -> None:
        """One that has to wait for room holds up the later ones of the same robot."""
        events, self._postponed = self._postponed, []
        for event in events:
            held_up = any(each.name == event.name for each in self._postponed)
            if (held_up and event.kind is not EventKind.CANCEL) or not self._apply(event):
                self._postponed.append(event)

    def _apply(self, event: Event) -> bool:
        match event.kind:
            case EventKind.CLOSE:
                self.coordinator.close(event.lanes)
            case EventKind.OPEN:
                self.coordinator.open(event.lanes)
            case EventKind.CANCEL:
                self._cancel(event.name)
            case EventKind.BREAKDOWN:
                self._broken[self._rows[event.name]] = True
            case EventKind.SILENCE:
                self._silent[self._rows[event.name]] = True
            case EventKind.REPAIR:
                self._broken[self._rows[event.name]] = self._silent[self._rows[event.name]] = False
            case EventKind.LEAVE:
                self._remove(event.name)
            case EventKind.PUT_DOWN | EventKind.JOIN:
                return self._put_down(event)
        return True

    def _cancel(self, task_id: str) -> None:
        if task := self._schedule.remove(task_id):
            self._end(task, TaskStatus.CANCELLED, "cancelled before its time")
        elif any(each.id == task_id for each in self.coordinator.tasks()):
            self.coordinator.cancel(task_id)

    def _put_down(self, event: Event) -> bool:
        """Waits, as a person would, until no robot is too near the place to stop short of it."""
        if self.now < self._gone_at.get(event.name, 0.0):
            return False
        row = self._rows[event.name]
        robot, robots = self.shift.robots[row], self._robots
        x, y = self.shift.position(robot.start if event.place is None else event.place)
        for other in self._driven[self._driven != row].tolist():
            vehicle, speed = self._vehicles[other], np.hypot(*robots.velocities[other, :2])
            braking = speed * (_TO_NOTICE + speed / (2 * vehicle.acceleration))
            room = robot.vehicle.radius + vehicle.radius + self._tracking.margin + braking
            if np.hypot(*(robots.poses[other, :2] - (x, y))) < room:
                return False
        self.watch.jump()
        robots.poses[row] = x, y, robot.heading if event.heading is None else event.heading
        robots.velocities[row] = 0
        if event.kind is EventKind.JOIN:
            self._broken[row] = self._silent[row] = False
            self._joins_to_come[event.name] -= 1
            self._add(event.name)
        return True

    def _add(self, name: str) -> None:
        robot = self.shift.robots[self._rows[name]]
        self.coordinator.add_robot(robot.vehicle, self._drive.add(robot.vehicle), robot.closed)
        if robot.pinned:
            self.coordinator.pin(name)
        self._set_present(name, True)

    def _remove(self, name: str) -> None:
        self.watch.jump()
        self.coordinator.remove_robot(name)
        self._drive.remove(name)
        self._gone_at[name] = self.now + self._tracking.odometry_timeout + _TO_NOTICE
        self._set_present(name, False)
        if self._joins_to_come[name] <= 0:
            for task in [task for task in self._schedule if task.robot == name]:
                self._schedule.remove(task.id)
                self._end(task, TaskStatus.FAILED, f"robot {name!r} has left the fleet")

    def _set_present(self, name: str, present: bool) -> None:
        self._present[self._rows[name]] = present
        self._driven = np.array([self._rows[each] for each in self._drive.names], dtype=np.intp)
        self._schedule.set_away(name, not present)


def operate(
    run: ShiftRun, until: float, observers: Sequence[Callable[[ShiftRun], None]] = ()
) -> ShiftOutcome:
    """Runs until all tasks have ended, or to the time `until`. Observers see every step."""
    began = time.process_time()
    reports: dict[str, TaskReport] = {}
    try:
        while True:
            reports.update((each.id, each) for each in run.decide())
            for observer in observers:
                observer(run)
            if run.finished or run.now >= until:
                break
            run.move()
        reports.update((each.id, each) for each in run.open_tasks())
    finally:
        run.coordinator.shutdown()
    run.watch.check()
    return ShiftOutcome(
        shift=run.shift,
        duration=run.now,
        tasks=[reports[task.id] for task in run.shift.tasks],
        planning=run.coordinator.effort,
        clearance=run.watch.least,
        closest=run.watch.closest,
        stalls=run.stalls.count,
        processor_time=time.process_time() - began,
    )
