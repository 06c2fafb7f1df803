"""Moves tasks on as their robots arrive, and fails those that an incident holds up for too long."""

from __future__ import annotations

from itertools import islice

from .blockages import Blockages
from .planning_round import FORECAST_POOL, PlanningRound
from .policy import Policy
from .reports import RobotState, TaskStatus
from .robot import Phase, Robot
from .tasks import Job, PendingStop, TaskBook


class TaskProgress:
    """Its methods return whether the fleet should be planned for again at once."""

    def __init__(
        self, robots: dict[str, Robot], blockages: Blockages, book: TaskBook, policy: Policy
    ) -> None:
        self._robots, self._blockages, self._book = robots, blockages, book
        self._patience = policy.patience

    def advance(self, robot: Robot, now: float, elapsed: float) -> bool:
        book, call, claim, seen = self._book, robot.call, robot.claim, robot.seen
        replan = False
        if call and seen:
            job = call.stop.job
            is_own = job.robot == robot.name and not job.status.ended
            if call.leave_at is None and claim and robot.fresh:
                if seen.failure:
                    call.leave_at = now
                    if is_own:
                        book.end(
                            job, TaskStatus.FAILED, f"{_where(call.stop)}: {seen.failure}", now
                        )
                    return True
                if not claim.moves and seen.arrived >= claim.last.number:
                    call.leave_at = now + call.stop.stop.dwell
                    robot.recovered()
            if call.leave_at is not None and (now >= call.leave_at or not is_own):
                robot.call = None
                if is_own:
                    book.finish_stop(job, now)
                    robot.pinned_by_task = job.status.ended and job.task.pin
                    replan = not (robot.schedule and robot.schedule.visits)
        if (queue := book.queues[robot.name]) and (job := queue[0]).ready_at <= now:
            if job.status is TaskStatus.QUEUED:
                book.start(job, now)
                robot.pinned_by_task = False
                replan |= not (robot.call or (robot.schedule and robot.schedule.visits))
            if robot.phase is Phase.PLANNED and claim and not claim.moves and not robot.call:
                job.waited += elapsed
        return replan

    def review(self, now: float) -> bool:
        """Explains, hands on or fails the tasks of robots that are unwell."""
        book, replan = self._book, False
        for robot in self._robots.values():
            if not (queue := book.queues[robot.name]):
                continue
            if robot.trouble is None or robot.trouble_since is None:
                if queue[0].cut_off_since is None and queue[0].message.startswith("robot "):
                    book.explain(queue[0], "")
                continue
            cause = f"robot {robot.name!r}: {robot.trouble.reason}"
            passing = robot.trouble.state is RobotState.JOINING
            for job in list(queue):
                if job.can_change_robot and not passing and not robot.call:
                    book.return_to_pool(job)
                    replan = True
                elif now - max(robot.trouble_since, job.ready_at) >= self._patience:
                    book.end(job, TaskStatus.FAILED, cause, now)
                    replan = True
                elif job is queue[0]:
                    job.expected_finish = None
                    book.explain(job, cause)
        return replan

    def excuse(self, seconds: float) -> None:
        """Time in which the whole fleet was held does not count against the patience."""
        for robot in self._robots.values():
            if robot.trouble_since is not None:
                robot.trouble_since += seconds
        heads = (queue[0] for queue in self._book.queues.values() if queue)
        for job in (*heads, *islice(self._book.pool, FORECAST_POOL)):
            if job.cut_off_since is not None:
                job.cut_off_since += seconds

    def take_in(self, planning: PlanningRound, adopted: list[int], now: float) -> bool:
        """Learns from a round which stops are cut off, who does what, and when it will be done."""
        book, replan = self._book, False
        for job, finish in planning.forecast.finishes:
            job.expected_finish = finish
            if job in book.pool:
                job.cut_off_since = None
                book.explain(job, "")
        for job, name in planning.forecast.assigned:
            if job in book.pool and name in self._robots and not self._robots[name].leaving:
                book.assign(job, name, now)
                replan = True
        for job in planning.forecast.beyond_reach:
            if job in book.pool:
                self._cut_off(job, "no robot that is well can reach its stops", now)
        for index in adopted:
            robot, stops = planning.robots[index], planning.stops[index]
            assert robot.schedule
            for visit in robot.schedule.visits:
                if visit.stop.is_last:
                    visit.stop.job.expected_finish = visit.finish
            if not stops or robot.call or (job := stops[0].job).status is not TaskStatus.ACTIVE:
                continue
            if robot.schedule.visits:
                job.cut_off_since = None
                book.explain(job, "")
            else:
                replan |= self._left_out(planning, index, now)
        return replan

    def _left_out(self, planning: PlanningRound, index: int, now: float) -> bool:
        robot, stop = planning.robots[index], planning.stops[index][0]
        job, blocker = stop.job, planning.itineraries[index].blocker
        job.expected_finish = None
        if index in planning.unusable_arcs:
            cause = self._cause(planning.unusable_arcs[index], robot)
        elif blocker >= 0:
            cause = f"robot {planning.robots[blocker].name!r} finds no place to make way"
            if not self._blockages:  # Traffic alone never fails a task.
                job.cut_off_since = None
                self._book.explain(job, f"{_where(stop)} has to wait: {cause}")
                return False
        else:
            return False
        if job.can_change_robot and index in planning.unusable_arcs:
            job.cut_off_since = job.cut_off_since or now
            self._book.return_to_pool(job)
            return True
        return self._cut_off(job, f"{_where(stop)} is cut off: {cause}", now)

    def _cause(self, arc: int | None, robot: Robot) -> str:
        if arc is None:
            return "no lane leads there"
        if name := self._blockages.obstacle_on(arc, robot.radius):
            other = self._robots[name]
            state = other.trouble.state if other.trouble else "pinned"
            return f"robot {name!r} is in the way ({state})"
        return (
            self._blockages.closure_on(arc)
            or f"robot {robot.name!r} may not use, or is too wide for, a lane on the way"
        )

    def _cut_off(self, job: Job, cause: str, now: float) -> bool:
        if job.cut_off_since is None:
            job.cut_off_since = now
        if now - job.cut_off_since < self._patience:
            self._book.explain(job, cause)
            return False
        self._book.end(job, TaskStatus.FAILED, cause, now)
        return True


def _where(stop: PendingStop) -> str:
    return f"the stop at {stop.stop.goal!r}"
