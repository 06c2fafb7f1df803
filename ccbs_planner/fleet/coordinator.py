"""The coordinator: tasks and poses in, routes that are free to drive out."""

from __future__ import annotations

import math
from concurrent.futures import Future, ThreadPoolExecutor

from ..model.errors import InputError, at_most, finite, located, positive, shown
from ..model.problem import Closures
from ..model.roadmap import Roadmap
from ..model.task import Task
from ..model.trajectory import Trajectory
from ..model.vehicle import Vehicle
from ..planning.lifelong import LifelongSearch
from . import views
from .blockages import Blockages
from .claim import NO_ARC
from .incidents import Incidents
from .lanes import Lanes
from .link import RobotLink
from .planning_round import PlanningRound
from .policy import Policy
from .reports import PlanningEffort, RobotReport, TaskReport, TaskStatus
from .robot import Phase, Robot
from .task_progress import TaskProgress
from .tasks import TaskBook
from .traffic import Traffic

MAX_FLEET = 2000
MAX_OPEN_TASKS = 1_000_000
_ROUND_PERIOD = 1.0  # seconds between two rounds of planning, when nothing new has happened
_FORECAST_PERIOD = 3.0  # seconds
_REVIEW_PERIOD = 0.5  # seconds


class Coordinator:
    """Runs a fleet on a roadmap: it gives out tasks, plans, and tells each robot how far to drive.

    Call `step` 10 to 20 times a second. All calls must come from one thread; the search runs on
    another. With `simulated`, it runs within `step`, and its result is held back for as long as
    the processor needed. Whatever raises InputError changes nothing.
    """

    def __init__(
        self, roadmap: Roadmap, policy: Policy = Policy(), simulated: bool = False
    ) -> None:
        self.roadmap, self.policy = roadmap, policy
        self.effort = PlanningEffort()
        self._robots: dict[str, Robot] = {}
        self._lanes = lanes = Lanes(roadmap, policy.piece_length)
        self._blockages = blockages = Blockages(lanes)
        self._book = book = TaskBook()
        self._traffic = Traffic(lanes, blockages, book)
        self._incidents = Incidents(self._robots, lanes, blockages, book, policy)
        self._progress = TaskProgress(self._robots, blockages, book, policy)
        self._search = LifelongSearch(policy.seed)
        self._worker = None if simulated else ThreadPoolExecutor(1, "fleet-planning")

        self._now: float | None = None
        self._paused = False
        self._awaited: dict[str, None] = {}  # robots from the start that have not been seen yet
        self._round: PlanningRound | None = None
        self._computing: Future[None] | None = None
        self._replan = self._new_tasks = False
        self._planned_at = self._forecast_at = self._reviewed_at = -math.inf
        self._round_seconds = 0.0  # what a round has taken of late, at worst

    def add_robot(self, vehicle: Vehicle, link: RobotLink, closed: Closures = Closures()) -> None:
        """`closed` are the lanes that this robot may not use. It joins from wherever it stands.

        Nobody moves until all robots that were added before the first step have been seen.
        """
        before = self._robots.get(vehicle.name)
        if before and not before.leaving:
            raise InputError(f"robot {vehicle.name!r} is in the fleet already")
        at_most(len(self._robots) + 1, MAX_FLEET, "robots")
        with located(f"robot {vehicle.name!r}"):
            positive(link.tolerance, "its link's tolerance")
            type_index = self._blockages.set_type(vehicle, link.tolerance, closed)
        self._robots[vehicle.name] = Robot(vehicle, link, type_index)
        self._book.add_queue(vehicle.name)
        if self._now is None:
            self._awaited[vehicle.name] = None

    def remove_robot(self, name: str) -> None:
        """Once the robot is at rest or silent it is forgotten, so it must be off the lanes."""
        robot, now = self._robot(name), self._now or 0.0
        for job in list(self._book.queues[name]):
            if job.can_change_robot:
                self._book.return_to_pool(job)
            else:
                self._book.end(job, TaskStatus.FAILED, f"robot {name!r} has left the fleet", now)
        robot.leaving, robot.call = True, None
        self._awaited.pop(name, None)
        self._incidents.halt(robot)
        self._incidents.recover(robot, now, may_move=False)
        if robot.seen is None:
            self._forget(robot)

    def pin(self, name: str, pinned: bool = True) -> None:
        """A pinned robot does not make way when it is idle. It still does its tasks."""
        robot = self._robot(name)
        robot.pinned, robot.pinned_by_task, self._replan = pinned, False, True

    def restrict(self, name: str, closed: Closures) -> None:
        """Replaces the lanes that this robot alone may not use."""
        robot = self._robot(name)
        robot.type_index = self._blockages.set_type(robot.vehicle, robot.link.tolerance, closed)
        self._incidents.halt_before_closures()
        self._replan = True

    def submit(self, task: Task) -> None:
        if task.id in self._book.jobs:
            raise InputError(f"task {task.id!r} is open already")
        at_most(self.open_count + 1, MAX_OPEN_TASKS, "open tasks")
        with located(f"task {task.id!r}"):
            if task.robot:
                self._robot(task.robot)
            vertices = [self._lanes.vertex_of(stop.goal) for stop in task.stops]
        self._book.add(task, vertices, -math.inf if self._now is None else self._now)
        self._new_tasks = True
        self._replan |= not task.robot

    def cancel(self, task_id: str) -> None:
        """The robot goes on to its next task from wherever it is, or stops."""
        job = self._book.open_job(task_id)
        self._book.end(job, TaskStatus.CANCELLED, "it was cancelled", self._now or 0.0)
        robot, self._replan = self._robots.get(job.robot), True
        if robot and (call := robot.call) and call.stop.job is job and call.stop.stop.actions:
            self._incidents.halt(robot)

    def close(self, closures: Closures) -> None:
        """No robot enters these until they are opened. One that is inside may leave."""
        self._blockages.close(closures)
        self._incidents.halt_before_closures()

    def open(self, closures: Closures) -> None:
        self._blockages.open(closures)

    @property
    def closed(self) -> Closures:
        return self._blockages.closed

    def pause(self) -> None:
        """Stops every robot as soon as it can. Actions and dwells that have begun go on."""
        self._paused = True
        for robot in self._robots.values():
            settling = (
                robot.call
                and robot.call.leave_at is None
                and not (robot.seen and robot.seen.working)
            )
            if robot.claim and (robot.claim.moves or settling):
                self._incidents.halt(robot)

    def resume(self) -> None:
        self._paused = False

    @property
    def paused(self) -> bool:
        return self._paused

    def step(self, now: float) -> None:
        """Reads each robot's link, and gives each robot what has become free."""
        elapsed = self._tick(finite(now, "the time"))
        for robot in self._robots.values():
            self._observe(robot, now)
        held = bool(self._paused or self._awaited)
        for robot in list(self._robots.values()):
            if robot.claim:
                self._incidents.check(robot, now)
            if robot.phase is not Phase.PLANNED:
                self._incidents.recover(robot, now, may_move=not (held or robot.leaving))
            self._replan |= self._progress.advance(robot, now, 0.0 if held else elapsed)
            if robot.leaving and not (robot.fresh and robot.seen and not robot.seen.halted):
                self._forget(robot)
        self._finish_round(now)
        if held:
            self._progress.excuse(elapsed)
            return
        if now >= self._reviewed_at + _REVIEW_PERIOD:
            self._reviewed_at = now
            self._replan |= self._progress.review(now)
        if self._round is None:
            self._move_on(now)

    def take_changes(self) -> list[TaskReport]:
        """The tasks whose status, robot, stops done or message have changed since the last call."""
        return self._book.take_changes()

    def task(self, task_id: str) -> TaskReport:
        """An open task, or one of the last 1,000 that have ended."""
        return self._book.report(task_id)

    def tasks(self) -> list[TaskReport]:
        """The open ones."""
        return views.open_task_reports(self._book, self._robots.values(), self._now or 0.0)

    @property
    def open_count(self) -> int:
        return len(self._book.jobs)

    def unfinished(self) -> list[Task]:
        """The open tasks without the stops that are done, for another coordinator to take over."""
        return self._book.unfinished()

    def robots(self) -> list[RobotReport]:
        held = "the fleet is paused" if self._paused else ""
        if self._awaited:
            held = f"waiting for a first pose of robot {next(iter(self._awaited))!r}"
        return [
            views.robot_report(robot, self._book, held)
            for robot in self._robots.values()
            if not robot.leaving
        ]

    def trajectories(self) -> list[Trajectory]:
        """What is planned for the robots that have been seen. t = 0 is the last step.

        The times are estimates. It is the order of passing that keeps the robots apart.
        """
        seen = (robot for robot in self._robots.values() if robot.seen and not robot.leaving)
        return [views.trajectory(robot, self._lanes, self._now or 0.0) for robot in seen]

    def shutdown(self) -> None:
        """Halts every robot, and ends the planning thread."""
        self._paused = True
        for robot in self._robots.values():
            robot.link.halt(self._now or 0.0)
        if self._worker:
            self._worker.shutdown()

    def _robot(self, name: str) -> Robot:
        if name not in self._robots or self._robots[name].leaving:
            raise InputError(f"robot {shown(name)} is not in the fleet")
        return self._robots[name]

    def _forget(self, robot: Robot) -> None:
        del self._robots[robot.name], self._book.queues[robot.name]
        self._blockages.forget(robot.name)

    def _tick(self, now: float) -> float:
        """The seconds since the last step. When the clock is set back, all times move with it."""
        before, self._now = self._now, now
        if before is None:
            for job in self._book.jobs.values():
                job.ready_at = max(job.ready_at, now)
            return 0.0
        if before <= now <= before + self.policy.stuck_after:
            return now - before
        if now > before:
            # The clock has jumped, or this process was held up. Neither is a robot's fault.
            self._progress.excuse(now - before)
            for robot in self._robots.values():
                robot.moved_at = robot.advanced_at = robot.halted_at = now
            return 0.0
        self._planned_at = self._forecast_at = self._reviewed_at = -math.inf
        self._progress.excuse(now - before)
        self._book.shift_times(now - before)
        for robot in self._robots.values():
            robot.call, robot.promise, robot.retry_at = None, None, now
            self._incidents.halt(robot)
        if self._round:
            self._round.now = now
        return 0.0

    def _observe(self, robot: Robot, now: float) -> None:
        seen = robot.link.observe(now)
        if seen is None or not math.isfinite(seen.stamp + seen.x + seen.y + seen.yaw):
            seen = robot.seen
        if seen is None:
            return
        if robot.seen is None:
            self._awaited.pop(robot.name, None)
        robot.seen, robot.position = seen, complex(seen.x, seen.y)
        robot.fresh = abs(now - seen.stamp) <= robot.link.timeout
        if robot.claim and robot.fresh:
            for move in robot.claim.follow(robot.position, seen.arrived):
                robot.advanced_at = now
                if move.arc != NO_ARC:
                    robot.recovered()
                    if robot.schedule:
                        robot.schedule.finish_move()

    def _move_on(self, now: float) -> None:
        """Releases moves, and begins a round of planning if one is due."""
        book, busy, joining = self._book, bool(self._book.pool), []
        for robot in self._robots.values():
            has_work = bool(queue := book.queues[robot.name]) and queue[0].ready_at <= now
            stays = (robot.pinned or robot.pinned_by_task) and not has_work
            if robot.phase is Phase.PLANNED and robot.claim:
                moves = bool(
                    robot.claim.moves
                    or robot.call
                    or (robot.schedule and robot.schedule.moves_left)
                )
                busy |= has_work or moves
                if stays and not moves:
                    self._incidents.stand(robot)
            elif robot.phase is Phase.STANDING and robot.fresh and not stays:
                joining.append(robot)
            else:
                busy |= robot.waiting_for != ""
        if self._incidents.more_are_joining(now):
            joining = []  # Planned for now, they would go round those that are about to join.
        since = now - self._planned_at
        self._replan |= book.next_due <= now
        due = (
            joining or self._replan or self._blockages.changed or (busy and since >= _ROUND_PERIOD)
        )
        # The claims are given enough to last while the round is under way.
        spare = min(1.5 * self._round_seconds, 2 * self.policy.time_limit) if due else 0.0
        for robot in self._robots.values():
            if robot.phase is Phase.PLANNED and robot.fresh:
                self._traffic.release(robot, now, spare)
        if due:
            for robot in joining:
                self._incidents.admit(robot)
            self._begin_round(now, since)

    def _begin_round(self, now: float, since_last: float) -> None:
        with_forecast = self._new_tasks or now >= self._forecast_at + _FORECAST_PERIOD
        if with_forecast:
            self._forecast_at = now
        self._round = planning = PlanningRound(
            self._robots.values(),
            self._lanes,
            self._blockages,
            self._book,
            self.policy,
            now,
            since_last,
            with_forecast,
        )
        self._replan = self._new_tasks = self._blockages.changed = False
        self._planned_at = now
        if self._worker:
            self._computing = self._worker.submit(planning.compute, self._search)
        else:
            planning.compute(self._search)

    def _finish_round(self, now: float) -> None:
        planning, computing = self._round, self._computing
        if planning is None or not (
            computing.done() if computing else now >= planning.now + planning.seconds
        ):
            return
        self._round = self._computing = None
        if computing and (error := computing.exception()):
            # The old plan knows nothing of the robots that have just joined.
            for robot in self._robots.values():
                self._incidents.halt(robot)
            raise error
        effort = self.effort
        effort.rounds, effort.seconds = effort.rounds + 1, effort.seconds + planning.seconds
        effort.longest = max(effort.longest, planning.seconds)
        self._round_seconds = max(now - planning.now, 0.8 * self._round_seconds)
        self._replan |= (
            self._progress.take_in(planning, planning.adopt(), now) or not planning.finished
        )
