"""Moves tasks on as their robots arrive, and fails those that an incident holds up for too long."""

from __future__ import annotations

import logging
from collections import deque
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from ...model.closures import Closure, union
from ...model.task import PICK
from ...roadmaps.gaps import why_too_wide
from ..job import Job, PendingStop
from ..reports import Cause, RobotState, TaskStatus
from ..state import FleetState
from . import errands
from .blockages import Blockages
from .blocked_lanes import RETRY_SOON, BlockedLanes
from .estimates import Estimates
from .impossible_tasks import ImpossibleTasks, lacks
from .openings import Openings
from .planning_round import PlanningRound
from .promises import Promises
from .robot import Phase, TrafficRobot
from .station_turns import StationTurns
from .waits import Waits

_log = logging.getLogger(__name__)
_MOST_REVIEWED = 1000  # of one robot's tasks at a time
_CHECKS_PER_STEP = 20  # tasks
_ROBOT_CAUSES = {
    RobotState.STUCK: Cause.ROBOT_STUCK,
    RobotState.SILENT: Cause.ROBOT_SILENT,
    RobotState.FAULT: Cause.ROBOT_FAULT,
    RobotState.JOINING: Cause.ROBOT_JOINING,
}


class HoldUps(NamedTuple):
    """What a task may have to wait for, besides traffic and its own robot."""

    waits: Waits
    turns: StationTurns
    openings: Openings
    blocked: BlockedLanes
    estimates: Estimates


class TaskProgress:
    """Its methods return whether the fleet should be planned for again at once."""

    def __init__(
        self,
        robots: dict[str, TrafficRobot],
        blockages: Blockages,
        impossible: ImpossibleTasks,
        state: FleetState,
        hold_ups: HoldUps,
    ) -> None:
        self._robots, self._blockages, self._book = robots, blockages, state.book
        self._state = state
        self._waits, self._turns, self._openings, self._blocked, self._estimates = hold_ups
        self._impossible = impossible
        self.unchecked = deque(state.book.jobs.values())  # the tasks that are new to these lanes
        self.promises = Promises(state.book)
        self._time_held = 0.0  # A job's `cut_off_since` is on a clock that stood still for so long.
        for job in self.unchecked:
            job.cut_off_since = None

    def check_new_tasks(self, now: float) -> bool:
        """Fails those that can never be done. Each is checked again when it begins."""
        replan = False
        for _ in range(min(len(self.unchecked), _CHECKS_PER_STEP)):
            job = self.unchecked.popleft()
            if not (job.status.ended or self._next_round_tells(job, now)):
                replan |= self._give_up_if_impossible(job, now)
        return replan

    def advance(self, robot: TrafficRobot, now: float, elapsed: float) -> bool:
        queue, agenda, claim = robot.queue, robot.agenda, robot.claim
        replan = self._waits.follow(robot, now) if queue else False
        if robot.call:
            replan |= self._follow_call(robot, now)
        if not queue:
            return replan
        if queue[0].turn:
            self._turns.notice(robot, queue[0], now)
        if queue[0].status is TaskStatus.QUEUED:
            queue.arrange(now, robot.record.loaded)
            if agenda.errand or not agenda.may_begin(queue[0], now):
                return replan
            if not self._start(robot, queue[0], now):
                return True
            replan |= not (robot.call or (robot.schedule and robot.schedule.visits))
        if (job := queue[0]).promised is None:
            self.promises.make(job, now, self.is_planned(job))
        stands = robot.phase is Phase.PLANNED and claim and not claim.moves
        if stands and not (robot.call or agenda.charger or robot.is_riding):
            job.waited += elapsed
        return replan

    def call_a_person(self, robot: TrafficRobot, why: str, now: float) -> None:
        """The robot is paused until somebody has looked at it."""
        _log.error("robot %r is paused: %s", robot.name, why)
        if job := robot.queue.begun:
            message = f"{why}; robot {robot.name!r} is paused until you resume it"
            self._book.end(job, now, Cause.ACTION_FAILED, message)
        self._state.change_robot(robot.record, paused=True)

    def is_planned(self, job: Job) -> bool:
        """Whether the plan in force reaches to its last stop."""
        robot = self._robots.get(job.robot)
        visits = robot.schedule.visits if robot and robot.schedule else ()
        return any(visit.stop.job is job and visit.stop.is_last for visit in visits)

    def review(self, now: float) -> bool:
        """Explains, hands on or fails the tasks of robots that are out of order."""
        book, replan = self._book, False
        for robot in self._robots.values():
            if not (queue := robot.queue):
                continue
            if queue[0].is_waiting:
                robot.health.since = now
            if robot.record.paused:  # It is out of service, and may well be switched off.
                robot.health.since = now
                self._hand_on_unbegun(robot)
                continue
            if (health := robot.health).state is None:
                if robot.record.loaded and queue[0].needs_empty_robot:
                    why_not = f"robot {robot.name!r} has a load on board, and must drop it first"
                    book.explain(queue[0], Cause.ROBOT_LOADED, why_not)
                elif queue[0].cause in (Cause.ROBOT_PAUSED, Cause.ROBOT_LOADED):
                    book.explain(queue[0])
                if queue[0].cut_off_since is None and queue[0].cause in _ROBOT_CAUSES.values():
                    book.explain(queue[0])
                continue
            why = _ROBOT_CAUSES[health.state], f"robot {robot.name!r}: {health.reason}"
            passing = health.state is RobotState.JOINING
            for job in list(islice(queue, _MOST_REVIEWED)):
                if job.status.ended:  # with one that it follows
                    continue
                if job.can_change_robot and not passing and not robot.call:
                    book.return_to_pool(job)
                    replan = True
                elif now - max(health.since, job.ready_at) >= self._state.policy.patience:
                    book.end(job, now, *why)
                    replan = True
                elif job is queue[0]:
                    job.expected_finish = None
                    book.explain(job, *why)
        return replan

    def extend_patience(self, seconds: float) -> None:
        """Time in which the whole fleet was held does not count against the patience."""
        for robot in self._robots.values():
            robot.health.since += seconds
        self._time_held += seconds

    def take_in(self, planning: PlanningRound, adopted: list[int], now: float) -> bool:
        """Learns from a round which stops are cut off, and when tasks will be done."""
        book, replan = self._book, False
        locks = {
            index: _lock_message(lock, planning.names) for lock in planning.locks for index in lock
        }
        for index, robot in enumerate(planning.robots):
            robot.lock = locks.get(index, "")
        for index in adopted:
            robot, stops = planning.robots[index], planning.stops[index]
            assert robot.schedule
            for visit in robot.schedule.visits:
                if visit.stop.is_last:
                    visit.stop.job.expected_finish = self.promises.expected(visit.finish, now)
            stop = planning.closed_stops.get(robot.name)
            if stop and not robot.call and stop.job.status is TaskStatus.ACTIVE:
                closures = (c for c in self._state.closures if stop.stop.goal in c.lanes.vertices)
                why = f"{_where(stop)} is cut off: it is closed{next(closures, Closure()).terms()}"
                replan |= self.cut_off(stop.job, now, Cause.CUT_OFF, why)
            if not stops or robot.call or (job := stops[0].job).status is not TaskStatus.ACTIVE:
                continue
            if stops[0] != job.pending(job.stops_done) or job.is_held(job.stops_done):  # by now
                continue
            if robot.schedule.visits:
                job.cut_off_since = None
                book.explain(job)
            else:
                replan |= self._left_out(planning, index, now)
        return replan

    def nobody_reaches(self, job: Job, now: float) -> None:
        """Of a task in the pool."""
        if self._give_up_if_impossible(job, now) or self._openings.explains(job, now):
            return
        self._book.hold(job, opening=None)
        if self._blocked and any(
            self._waits_for_retry(job, robot, self._estimates.goals(job), now)
            for robot in self._estimates.able(job)
        ):
            return
        if self._only_pauses_block():
            job.cut_off_since = None
            self._book.explain(job, Cause.NO_ROBOT, "a paused robot is in the way to its stops")
        elif self._blockages or not self._blockages.crowded:
            why = f"no robot that is in order can reach its stops{self._closure_before(job, now)}"
            self.cut_off(job, now, Cause.NO_ROBOT, "; ".join([why, *self._blockages.shut]))

    def cut_off(self, job: Job, now: float, cause: Cause, message: str) -> bool:
        """The task waits, and fails when the patience is used up."""
        if job.cut_off_since is None:
            job.cut_off_since = now - self._time_held
        if now - self._time_held - job.cut_off_since < self._state.policy.patience:
            self._book.explain(job, cause, message)
            return False
        self._book.end(job, now, cause, message)
        return True

    def _waits_for_retry(self, job: Job, robot: TrafficRobot, goals: list[int], now: float) -> bool:
        """If only a blocked lane cuts it off. It fails if that is met after the patience."""
        if not (spot := self._blocked.cutting_off(robot, goals, now)):
            return False
        blocked = self._blocked.retry_soon(spot)
        why = f"{_where(job.pending(job.stops_done))} is cut off: {blocked.in_words()}"
        since = spot.waits.setdefault((job, job.stops_done), now - self._time_held)
        job.cut_off_since = None
        is_fresh = now - spot.met_at < RETRY_SOON
        if is_fresh and now - self._time_held - since >= self._state.policy.patience:
            self._book.end(job, now, Cause.CUT_OFF, why)
        else:
            self._book.explain(job, Cause.CUT_OFF, why)
        return True

    def _closure_before(self, job: Job, now: float) -> str:
        """The end of a message about a task in the pool."""
        estimates, robot = self._estimates, next(iter(self._estimates.able(job)), None)
        if not (robot and self._state.closed):
            return ""
        goals = estimates.goals(job)
        estimates.refresh(now)
        usable = self._blockages.open_arcs(robot.type_index)
        if not (gap := estimates.first_gap(robot, goals, usable)):
            return ""
        arc = estimates.barrier(
            robot, gap, usable, self._blockages.types()[robot.type_index].passable
        )
        if arc is None:  # There was no time to look, so it stays with what was found before.
            return job.message.partition("can reach its stops")[2].partition("; ")[0]
        why = self._blockages.closure_on(arc, self._state.closures)
        return f": {why}" if why and why not in self._blockages.shut else ""

    def _hand_on_unbegun(self, robot: TrafficRobot) -> None:
        for job in list(islice(robot.queue, _MOST_REVIEWED)):
            job.expected_finish = job.cut_off_since = None
            if job.can_change_robot and not job.is_begun:
                self._book.return_to_pool(job)
        if robot.queue:
            self._book.explain(
                robot.queue[0], Cause.ROBOT_PAUSED, f"robot {robot.name!r} is paused"
            )

    def _follow_call(self, robot: TrafficRobot, now: float) -> bool:
        call, claim, seen, errand = robot.call, robot.claim, robot.seen, robot.agenda.errand
        assert call and seen
        job = call.stop.job
        is_own = job.robot == robot.name and not job.status.ended
        is_own = is_own and call.stop == job.pending(job.stops_done)
        is_errand = errand is not None and errand.stop == call.stop
        if call.leave_at is None and claim and robot.record.fresh:
            if seen.failure:
                call.leave_at = now
                if is_own:
                    why = f"{_where(call.stop)}: {seen.failure}"
                    self._book.end(job, now, Cause.ACTION_FAILED, why)
                return True
            if not claim.moves and call.came_at is None:
                call.came_at = now
            if not claim.moves and seen.arrived >= claim.last.number:
                call.leave_at = call.dwell_ends = now + call.stop.stop.dwell
                robot.health.clear()
                if is_own:
                    self._turns.learn(call.stop.stop, now - (call.came_at or now))
                    self._waits.arrive(job, call, now)
                if is_errand:
                    errands.arrive(robot, now)
        if call.leave_at is None or (now < call.leave_at and (is_own or is_errand)):
            return False
        if is_own and job.is_waiting:
            return False
        robot.call = None
        if is_own:
            self._finish_stop(robot, call.stop, now)
        return not is_errand and not (is_own and robot.schedule and robot.schedule.visits)

    def _finish_stop(self, robot: TrafficRobot, pending: PendingStop, now: float) -> None:
        job, stop, record = pending.job, pending.stop, robot.record
        if pending.is_last:
            self.promises.learn(job, now)
        self._book.finish_stop(job, now)
        loaded = stop.cargo == PICK if stop.cargo else record.loaded
        self._state.change_robot(record, staying=pending.is_last and job.task.pin, loaded=loaded)
        if stop.actions:  # With its next route, the robot forgets that it has done them.
            robot.awaited_event = self._state.events.count
        robot.last_stop, robot.agenda.busy_at = stop.goal, now

    def _start(self, robot: TrafficRobot, job: Job, now: float) -> bool:
        """False if the task has left the robot instead."""
        if robot.record.loaded and job.can_change_robot:
            self._book.return_to_pool(job)
            return False
        if not self._next_round_tells(job, now) and self._give_up_if_impossible(job, now):
            return False
        if not self._openings.lets_begin(robot, job, now):
            return False
        self._book.start(job, now)
        if job.task.stops[job.stops_done].actions:  # A restart must know whom to ask about them.
            robot.awaited_event = self._state.events.count
        self._state.change_robot(robot.record, staying=False)
        robot.record.sent_to_goal = job.task.id == robot.record.goal_task
        return True

    def _left_out(self, planning: PlanningRound, index: int, now: float) -> bool:
        robot, stop = planning.robots[index], planning.stops[index][0]
        job, blocker = stop.job, planning.itineraries[index].blocker
        job.expected_finish = None
        if index in planning.unusable_arcs and self._give_up_if_impossible(job, now):
            return True
        is_blocked = self._blocked and index in planning.unusable_arcs and not job.can_change_robot
        if is_blocked and self._waits_for_retry(job, robot, self._estimates.goals(job)[:1], now):
            return job.status.ended
        arc = planning.unusable_arcs.get(index)
        if arc is not None and (zone := self._blockages.crowded_zone_on(arc)):
            why = f"several robots must first leave the zone {zone!r}"
            if not self._blockages:
                return self._wait_for_room(stop, why)
        elif index in planning.unusable_arcs:
            why = self._why_unusable(arc, robot, stop)
        elif lock := robot.lock or (blocker >= 0 and planning.robots[blocker].lock):
            return self.cut_off(job, now, Cause.LOCKED_IN, lock)
        elif (other := planning.itineraries[index].endangered) >= 0:
            why = f"there, it and robot {planning.names[other]!r} could lock each other in"
            if not self._blockages:
                return self._wait_for_room(stop, why)
        elif blocker >= 0:
            why = f"robot {planning.robots[blocker].name!r} finds no place to make way"
            if not self._blockages:
                return self._wait_for_room(stop, why)
        else:
            return False
        obstacle = self._blockages.obstacle_on(arc, robot.radius) if arc is not None else None
        is_paused = (
            obstacle in self._robots and self._robots[obstacle].stands_for_good_reason
            if obstacle
            else blocker >= 0 and self._only_pauses_block()
        )
        if is_paused and not (obstacle and job.can_change_robot):
            return self._wait_for_room(stop, why)
        # Dispatch knows nothing of turns, and would give it the same task again.
        is_by_turns = arc is None and self._state.roadmap and self._state.roadmap.turning
        if job.can_change_robot and index in planning.unusable_arcs and not is_by_turns:
            job.cut_off_since = job.cut_off_since or now - self._time_held
            self._book.return_to_pool(job)
            return True
        return self.cut_off(job, now, Cause.CUT_OFF, f"{_where(stop)} is cut off: {why}")

    def _next_round_tells(self, job: Job, now: float) -> bool:
        """That spares a large site the check for a robot that is simply sent somewhere."""
        is_next = (
            bool(job.robot) and job.wakes_at is None and self._book.queues[job.robot][0] is job
        )
        is_simple = len(job.task.stops) - job.stops_done == 1 and not (
            job.task.requires or job.station_stops
        )
        return is_next and is_simple and job.ready_at <= now

    def _give_up_if_impossible(self, job: Job, now: float) -> bool:
        """True if the task has failed, or has gone back to the pool for another robot."""
        if not job.robot:
            if why := self._impossible.why_nobody(job, now):
                gap = "" if job.task.requires else self._why_even_the_narrowest_fails(job)
                message = f"no robot can ever reach its stops: {gap}" if gap else why
                self._book.end(job, now, Cause.NO_ROBOT, message)
            return bool(why)
        robot = self._robots[job.robot]
        if (missing := lacks(robot, job)) and job.can_change_robot:  # It has been amended.
            self._book.return_to_pool(job)
            return True
        if missing:
            why = f"robot {robot.name!r} lacks what it requires: {', '.join(missing)}"
            self._book.end(job, now, Cause.NO_ROBOT, why)
            return True
        if not (way := self._impossible.missing_way(job, robot)):
            return False
        if job.can_change_robot:
            self._book.return_to_pool(job)
        else:
            why = self._why_unusable(self._impossible.barrier(way, robot), robot, way.stop)
            self._book.end(job, now, Cause.CUT_OFF, f"{_where(way.stop)} is cut off: {why}")
        return True

    def _only_pauses_block(self) -> bool:
        """Whether a robot is paused, and all else is in order. Such a pause fails no task."""
        robots = self._robots.values()
        return (
            not (self._state.closed or self._blockages.shut)
            and any(robot.stands_for_good_reason for robot in robots)
            and not any(robot.health.state and not robot.record.paused for robot in robots)
        )

    def _wait_for_room(self, stop: PendingStop, why: str) -> bool:
        """Traffic alone never fails a task."""
        stop.job.cut_off_since = None
        self._book.explain(stop.job, Cause.NO_ROOM, f"{_where(stop)} has to wait: {why}")
        return False

    def _why_unusable(self, arc: int | None, robot: TrafficRobot, stop: PendingStop) -> str:
        if arc is not None and (name := self._blockages.obstacle_on(arc, robot.radius)):
            if (other := self._robots.get(name)) is None:
                return "something blocks a lane on the way"
            state = "paused" if other.record.paused else other.health.state or "pinned"
            state = "at its stop" if other.stands_for_good_reason and state != "paused" else state
            return f"robot {name!r} is in the way ({state})"
        if arc is not None and (closure := self._blockages.closure_on(arc, self._state.closures)):
            return closure
        if why := self._why_too_wide(robot, stop):
            return why
        turning = bool(self._state.roadmap and self._state.roadmap.turning)
        if arc is None:
            return "no lane leads there" + " without a turn where it may not turn" * turning
        if turning and not robot.reverses and self._blockages.needs_reversing(arc):
            return f"robot {robot.name!r} would have to reverse; set its `reverses` if it can"
        return f"robot {robot.name!r} may not use, or is too wide for, a lane on the way"

    def _why_too_wide(self, robot: TrafficRobot, pending: PendingStop) -> str:
        (job, number, _), roadmap = pending, self._state.roadmap
        assert roadmap
        # Rounded, so that a pose that jitters asks the same question each round.
        here = round(robot.position.real, 1), round(robot.position.imag, 1)
        start = job.stops[number - 1].goal if number > job.stops_done else here
        ends, closed = (start, pending.stop.goal), union(self._state.closed, *robot.closed)
        return why_too_wide(roadmap, robot.vehicle, robot.link.tolerance, ends, closed)

    def _why_even_the_narrowest_fails(self, job: Job) -> str:
        robot = min(self._robots.values(), key=lambda each: each.radius, default=None)
        way = self._impossible.missing_way(job, robot) if robot else None
        return self._why_too_wide(robot, way.stop) if robot and way else ""


def _lock_message(lock: Sequence[int], names: Sequence[str]) -> str:
    *others, last = (repr(names[index]) for index in sorted(lock))
    robots = f"robots {', '.join(others)} and {last}"
    return f"{robots} lock each other in; move {names[lock[0]]!r} away by hand"


def _where(stop: PendingStop) -> str:
    return f"the stop at {stop.job.task.stops[min(stop.number, len(stop.job.stops) - 1)].goal!r}"
