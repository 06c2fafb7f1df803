"""One step of the coordinator: poses in, routes that are free to drive out."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from ...model.closures import on_roadmap, union
from ...model.trajectory import Trajectory
from .. import events
from ..claim import NO_ARC
from ..queues import JobQueue
from ..reports import Cause, RobotReport, RobotState, TaskStatus
from ..robots import FleetLinks, FleetRobot
from ..state import FleetState
from . import errands, evacuation, idle, views
from .backing_out import BackingOut
from .blockages import Blockages
from .blocked_lanes import BlockedLanes
from .candidates import Candidates
from .commitment import commit_moves
from .crowded_zones import crowded_zones
from .dispatching import Dispatching
from .estimates import Estimates
from .facing import WrongWay
from .gates.gates import Gates
from .horizon import Horizon
from .impossible_tasks import ImpossibleTasks
from .incidents import Incidents
from .keep_clear import lacks_way_out
from .lane_choice import LaneChoice
from .lanes import Lanes
from .openings import Openings
from .planning_round import PlanningRound
from .reachability import Reachability
from .release import is_cut_short, release_moves
from .robot import Phase, TrafficRobot
from .round_runner import RoundRunner
from .station_turns import StationTurns
from .task_progress import HoldUps, TaskProgress
from .waits import Waits

_ROUND_PERIOD = 1.0  # seconds between two rounds of planning, when nothing new has happened
_GATHERING = 0.5  # seconds
_MOST_GUESSES = 100  # tasks
_REVIEW_PERIOD = 0.5  # seconds
_ATTENDED_PER_STEP, _MOST_TURNS = 200, 6  # robots, and steps


class Traffic:
    """Drives the fleet's robots to their tasks' stops. It keeps nothing that must outlast it.

    `robots` includes those that have left, and may still be moving.
    """

    def __init__(self, state: FleetState, lanes: Lanes, simulated: bool, links: FleetLinks) -> None:
        self.roadmap, self.routes = lanes.roadmap, views.RecentRoutes(self.trajectories)
        self.robots: dict[str, TrafficRobot] = {}
        self._state, self._book, self._lanes, policy = state, state.book, lanes, state.policy
        self._blockages = blockages = Blockages(lanes)
        reachability = Reachability(lanes)
        choice = LaneChoice(lanes, reachability)
        self.gates = (
            Gates(self.robots, lanes, blockages, state, links) if self.roadmap.building else None
        )
        estimates = Estimates(self.robots, lanes, blockages)
        self._blocked = BlockedLanes(state, lanes, blockages, estimates)
        backing_out = BackingOut(self.robots, state, lanes, choice, self._blocked)
        self._incidents = Incidents(
            self.robots, lanes, blockages, choice, backing_out, state, self.gates
        )
        self._turns = StationTurns(self.robots, state, lanes, estimates)
        self._openings = Openings(self.robots, state, lanes, blockages, estimates)
        waits = Waits(state.book, self._incidents)
        hold_ups = HoldUps(waits, self._turns, self._openings, self._blocked, estimates)
        self._impossible = ImpossibleTasks(self.robots, lanes, reachability, state)
        self._progress = TaskProgress(self.robots, blockages, self._impossible, state, hold_ups)
        candidates = Candidates(
            state.book, lanes, blockages, self._progress.promises, estimates, self._turns
        )
        self._dispatch = Dispatching(
            self.robots, state, candidates, self._progress, policy, simulated
        )
        self._planner = RoundRunner(policy.seed, simulated)
        self._horizon = Horizon(lanes)

        self._now: float | None = None
        self._held_at: float | None = None
        self._awaited: dict[str, None] = {}  # robots from the start that have not been seen yet
        self._changed: list[TrafficRobot] = []  # those whose own closures may have changed
        self._driving_on: list[TrafficRobot] = []  # in a pause, to where they may stand
        self._leaving: list[TrafficRobot] = []
        self._steps = 0
        self._facts: dict[str, object] = {}
        self._round: PlanningRound | None = None
        self._replan = bool(state.book.jobs)
        self._planned_at = self._reviewed_at = -math.inf
        self._round_seconds = 0.0  # what a round has taken of late, at worst
        blockages.set_closed(on_roadmap(state.closed, lanes.roadmap))
        for robot in state.robots.values():
            self._add(robot)

    def notice(self, change: events.Change) -> None:
        """Takes in a change of the fleet's state."""
        match change:
            case events.TaskChanged(report, is_new=True):
                self._dispatch.has_news = True
                self._progress.unchecked.extend(filter(None, [self._book.jobs.get(report.id)]))
                self._replan |= report.priority != 0 and bool(report.robot)
            case events.TaskChanged(report, is_amended=True):
                self._dispatch.has_news = self._replan = True
                self._progress.unchecked.extend(filter(None, [self._book.jobs.get(report.id)]))
            case events.TaskChanged(report) if (
                report.status is TaskStatus.CANCELLED or report.cause is Cause.NOT_RELEASED
            ):
                robot, self._replan = self.robots.get(report.robot), True
                at = robot.call.stop if robot and robot.call else None
                if robot and at and at.job.task.id == report.id and at.stop.actions:
                    self._incidents.halt(robot)
            case events.TaskChanged(report) if report.status is TaskStatus.DONE:
                if robot := self.robots.get(report.robot):
                    self._dispatch.is_due |= not robot.agenda.has_work(self._state.now)
            case events.ClosuresChanged(closed):
                self._blockages.set_closed(closed)
                self._incidents.halt_before_closures()
                self._openings.closures_changed()
            case events.BlockedLanesChanged():
                self._blocked.take_in()
            case events.EvacuationChanged(evacuating):
                self._dispatch.reset_clock()
                self._dispatch.has_news = self._replan = True
                for robot in self.robots.values():
                    if evacuating:
                        evacuation.begin(robot, self._lanes)
                    else:
                        evacuation.end(robot, self._state.now)
            case events.SettingsChanged():
                self._changed += self.robots.values()
            case events.PauseChanged(paused):
                with self._incidents.neighbours.steady():
                    robots = self.robots.values() if paused else ()
                    self._driving_on = self._incidents.halt_for_pause(robots)
            case events.RobotChanged(name) if name not in self.robots or self.robots[name].leaving:
                self._add(self._state.robots[name])
            case events.RobotChanged(name):
                # A battery's level and a load alter no plan.
                member = self.robots[name].record.member
                facts = member, change._replace(saved_level=None, loaded=False)
                if self._facts.get(name) != facts:
                    self._facts[name] = facts
                    self._changed.append(self.robots[name])
            case events.RobotLeft(name):
                self.let_leave(self.robots[name].record)

    def let_leave(self, record: FleetRobot) -> None:
        """The others keep clear of a robot that has left the fleet, until it rests or is silent."""
        if record.name not in self.robots:
            self._add(record)
        robot = self.robots[record.name]
        self._leaving += [robot] * (not robot.leaving)
        robot.leaving, robot.call = True, None
        self._awaited.pop(record.name, None)
        self._incidents.halt(robot)
        self._incidents.recover(robot, self._state.now, may_move=False)

    def step(self, now: float) -> None:
        """The fleet has just read each robot's link. Gives each robot what has become free."""
        elapsed = self._tick(now)
        while self._changed:
            self._replan = True
            if not (robot := self._changed.pop()).leaving and self._choose_type(robot):
                self._incidents.halt_before_closures()
        for robot in self._leaving:
            robot.record.observe(now)
        with self._incidents.neighbours.steady():
            attended, wanting = self._follow_all(now)
            self._replan |= self._progress.check_new_tasks(now)
            held = bool(self._state.paused or self._awaited)
            for robot in attended:
                self._attend(robot, now, held, elapsed)
        self._finish_round(now)
        if self.gates and not self._awaited:  # One that has not been seen may be in a lift.
            for robot in self.gates.step(now, may_ride=self._round is None):
                self._incidents.halt(robot)
        self._replan |= self._dispatch.finish_round(now)
        if held or self._held_at is None:
            self._held_at = now
        if held:
            self._progress.extend_patience(elapsed)
            self._drive_clear(now)
            return
        if self._state.evacuating:
            self._progress.extend_patience(elapsed)
        self._replan |= self._openings.review(now)
        if self._turns.review(now, self._replan):
            self._replan = self._dispatch.is_due = True
        if now >= self._reviewed_at + _REVIEW_PERIOD:
            self._reviewed_at = now
            self._blocked.review(now)
            self._replan |= self._progress.review(now)
        self._dispatch.is_due |= self._blockages.changed
        if self._round is None:
            self._move_on(now, attended, wanting)
        elif self._horizon.is_short:
            for robot in wanting:
                self._release(robot, now, 0.0)
        if not self._is_gathering(now):
            self._dispatch.begin_round(now)

    def close(self) -> None:
        """Halts every robot, and ends the threads."""
        if self.gates:
            self.gates.close(self._state.now)
        for robot in self.robots.values():
            robot.note_claim()
            robot.record.halt(self._state.now)
        self._dispatch.close()
        self._planner.close()

    def reports(self) -> list[RobotReport]:
        held = "the fleet is paused" if self._state.paused else ""
        if self._awaited:
            held = f"waiting for a first pose of robot {next(iter(self._awaited))!r}"
        return [views.report(self.robots[name], held) for name in self._state.robots]

    def trajectories(self) -> list[Trajectory]:
        seen = (robot for robot in self.robots.values() if robot.seen and not robot.leaving)
        return [views.trajectory(robot, self._lanes, self._state.now) for robot in seen]

    def way_ahead(self, name: str, most: int) -> NDArray[np.complex128]:
        return views.way_ahead(self.robots[name], self._lanes, most)

    def idle_until(self, now: float) -> float:
        """While all robots stand or drive on, there is nothing to decide before this time."""
        if self._round or self._dispatch.is_deciding:
            return now
        if self.gates and any(gate.robot or gate.open for gate in self.gates.reports()):
            return now
        times = [self._book.next_due, self._blocked.next_retry if self._blocked else math.inf]
        if self._book.pool and not (self._state.paused or self._state.evacuating):
            times.append(now + idle.pool_may_rest(self._book.pool))
        return min([*times, *(idle.until(robot, now) for robot in self.robots.values())])

    def in_order(self) -> list[str]:
        return [name for name in self._state.robots if self.robots[name].health.state is None]

    @property
    def at_rest(self) -> bool:
        """Whether every robot is in order, and has nothing to do."""
        states = {each.state for each in self.reports()}
        return bool(states) and states <= views.AT_REST

    def _add(self, record: FleetRobot) -> None:
        if self._leaving:
            self._leaving = [each for each in self._leaving if each.name != record.name]
        robot = self.robots[record.name] = TrafficRobot(
            record, self._book.queues.get(record.name, JobQueue()), self.roadmap
        )
        robot.agenda.is_evacuating = self._state.evacuating
        self._choose_type(robot)
        if self._now is None:
            self._awaited[record.name] = None

    def _choose_type(self, robot: TrafficRobot) -> bool:
        """By its speed, and the lanes that are closed to it alone. True if either has changed."""
        record = robot.record
        goals = [record.goal.closed] if record.goal and record.goal.closed else []
        own = record.member.closed, *goals
        if robot.closed == own and robot.vehicle.speed == record.top_speed:
            return False
        robot.vehicle = replace(record.vehicle, speed=record.top_speed)
        robot.closed, closed = own, on_roadmap(union(*own), self.roadmap)
        robot.type_index = self._blockages.set_type(
            robot.vehicle, robot.link.tolerance, closed, robot.reverses
        )
        return True

    def _tick(self, now: float) -> float:
        """The seconds since the last step. When the clock is set back, all times move with it."""
        before, self._now = now if self._now is None else self._now, now
        if before <= now <= before + self._state.policy.stuck_after:
            return now - before
        # The clock has jumped, or this process was held up. Neither is a robot's fault.
        self._progress.extend_patience(now - before)
        self._incidents.clock_jumped(now, back=now < before)
        if self.gates:
            self.gates.clock_jumped(now - before)
        if now < before:
            self._planned_at = self._reviewed_at = -math.inf
            self._dispatch.reset_clock()
            if self._round:
                self._round.now = now
        return 0.0

    def _follow_all(self, now: float) -> tuple[list[TrafficRobot], list[TrafficRobot]]:
        """Gives the robots to attend to in this step, and those whose claims are getting short.

        In a large fleet, those that simply drive on take turns to be attended to.
        """
        attended, wanting = [], []
        turns = min(1 + len(self.robots) // _ATTENDED_PER_STEP, _MOST_TURNS)
        self._steps += 1
        for number, robot in enumerate(self.robots.values(), self._steps):
            record, claim, seen = robot.record, robot.claim, robot.record.seen
            if self._awaited and seen:
                self._awaited.pop(robot.name, None)
            if not (claim and seen and record.fresh):
                if robot.phase is Phase.HALTED and robot.recovery.footprint is None:
                    self._incidents.mark(robot)  # before any other looks for its way to a lane
                attended.append(robot)
                continue
            for move in claim.follow(record.position, seen.arrived):
                robot.motion.passed_node(now)
                if move.arc != NO_ARC:
                    robot.health.clear()
                    robot.lane_is_guessed = False
                    if robot.schedule:
                        robot.schedule.finish_move()
            link = robot.link
            if claim.length - claim.along < record.sight + link.unseen:
                wanting.append(robot)
            drives_on = claim.moves and robot.schedule and claim.error <= link.tolerance
            if not (drives_on and number % turns) or robot.call or seen.fault or record.paused:
                attended.append(robot)
        return attended, wanting

    def _attend(self, robot: TrafficRobot, now: float, held: bool, elapsed: float) -> None:
        if robot.claim and robot.link.alarm:
            self._progress.call_a_person(robot, robot.link.alarm, now)
            self._incidents.halt(robot)
        if robot.claim:
            self._incidents.check(robot, now)
        paused = robot.record.paused
        if robot.phase is not Phase.PLANNED:
            self._incidents.recover(robot, now, not (held or paused or robot.leaving))
        if robot.agenda.is_evacuating:
            self._replan |= evacuation.leave_stop(robot, self._book, self._incidents)
        if robot.agenda.errand and errands.follow(robot, self._lanes, now, held):
            self._replan = self._dispatch.is_due = True
        self._replan |= self._progress.advance(robot, now, 0.0 if held else elapsed)
        if paused:
            self._incidents.hold_paused(robot)
        if robot.leaving and not (robot.record.fresh and robot.seen and not robot.seen.halted):
            del self.robots[robot.name]
            self._blockages.forget(robot.name)
            self._facts.pop(robot.name, None)
            self._leaving.remove(robot)

    def _drive_clear(self, now: float) -> None:
        self._driving_on = self._incidents.halt_for_pause(self._driving_on)
        for robot in self._driving_on if self._round is None else ():
            if lacks_way_out(robot, self._lanes):
                self._release(robot, now, 0.0)
        since = now - self._planned_at
        if self.gates and self._driving_on and self._round is None and since >= _ROUND_PERIOD:
            # A ride takes long, and the way out may be one that halted robots were to clear.
            for robot in self.robots.values():
                if robot not in self._driving_on:
                    self._incidents.hold_paused(robot)
            self._begin_round(now, since)

    def _release(self, robot: TrafficRobot, now: float, spare: float) -> None:
        saved = not robot.awaited_event or self._state.is_saved(robot.awaited_event)
        if self._replan and _sets_out_in_vain(robot, now):
            return
        if robot.phase is Phase.PLANNED and robot.record.fresh and saved:
            try:
                release_moves(
                    robot, self._lanes, self._blockages, now, spare, self._round is not None
                )
            except WrongWay as error:
                self._incidents.fail(robot, now, RobotState.FAULT, str(error))

    def _is_gathering(self, now: float) -> bool:
        """After a start or a pause. Tasks would go to the robots that happen to join first."""
        assert self._held_at is not None
        return self._incidents.more_are_joining(now) or (
            0 <= now - self._held_at < _GATHERING
            and any(
                robot.phase is Phase.HALTED and not (robot.health.state or robot.record.paused)
                for robot in self.robots.values()
            )
        )

    def _move_on(
        self, now: float, attended: list[TrafficRobot], wanting: list[TrafficRobot]
    ) -> None:
        """Releases moves, and begins a round of planning if one is due."""
        joining = []
        busy = bool(self._book.pool or self._blockages.crowded) or len(attended) < len(self.robots)
        for robot in attended:
            has_work = robot.agenda.has_work(now)
            stays = not has_work and robot.stays
            if robot.phase is Phase.PLANNED and robot.claim:
                planned = robot.schedule and robot.schedule.moves_left
                moves = bool(robot.claim.moves or robot.call or planned)
                busy |= has_work or moves
                if stays and not moves:
                    self._incidents.stand(robot)
            elif robot.phase is Phase.STANDING and robot.record.fresh and not stays:
                joining.append(robot)
            else:
                busy |= robot.waiting_for != ""
        if self._incidents.more_are_joining(now):
            joining = []  # Planned for now, they would go round those that are about to join.
        since = now - self._planned_at
        is_upset = bool(joining) or self._blockages.changed
        has_news = self._replan and not (self._horizon.is_short and since < _ROUND_PERIOD / 2)
        due = is_upset or has_news or (busy and since >= _ROUND_PERIOD)
        # The claims are given enough to last while the round is under way.
        spare = min(1.5 * self._round_seconds, 2 * self._state.policy.time_limit) if due else 0.0
        for robot in self.robots.values() if due else wanting:
            self._release(robot, now, spare)
        if due:
            with self._incidents.neighbours.steady():
                self._halt_those_cut_short()
                for robot in joining:
                    self._incidents.admit(robot)
            # As an obstacle, a robot may have been in its own way.
            self._dispatch.has_news |= bool(joining)
            self._revise_guesses(now)
            if joining or self._blockages.crowded:  # No plan puts a second robot into a zone.
                self._blockages.set_crowded(crowded_zones(self.robots.values(), self._lanes))
            with_work = sum(robot.agenda.has_work(now) for robot in self.robots.values())
            self._horizon.choose(len(self.robots), with_work)
            if self._horizon.is_short and not (is_upset or self._blockages.changed):
                commit_moves(
                    self.robots.values(), now, self._round_seconds, self._state.policy.piece_length
                )
            self._begin_round(now, since)

    def _halt_those_cut_short(self) -> None:
        """Each becomes an obstacle, and may cut short the one that follows it."""
        while self._blockages.changed and (
            cut_short := [r for r in self.robots.values() if is_cut_short(r, self._blockages)]
        ):
            for robot in cut_short:
                self._incidents.halt(robot)

    def _revise_guesses(self, now: float) -> None:
        """By a robot's next stop, or else by the tasks that no robot can reach."""
        for robot in self.robots.values():
            if robot.lane_is_guessed:
                stops = [each.stop for each in islice(robot.agenda.stops(now), 1)] or [
                    job.stops[0]
                    for job in islice(self._book.pool, _MOST_GUESSES)
                    if job.cause is Cause.NO_ROBOT
                ]
                goals = [self._lanes.vertex_of(stop.goal) for stop in stops]
                self._incidents.revise_guess(robot, goals)

    def _begin_round(self, now: float, since_last: float) -> None:
        self._halt_those_cut_short()
        site = self._lanes, self._blockages, self._progress.promises, self._state.policy
        self._round = PlanningRound(
            self.robots.values(), *site, now, since_last, self._horizon.is_short
        )
        if self.gates:
            self._round.openings = self.gates.openings(now)
        self._replan = self._blockages.changed = False
        self._planned_at = now
        self._planner.begin(self._round)

    def _finish_round(self, now: float) -> None:
        if (planning := self._round) is None or not self._planner.has_ended(planning, now):
            return
        self._round = None
        if error := self._planner.error():
            # The old plan knows nothing of the robots that have just joined.
            for robot in self.robots.values():
                self._incidents.halt(robot)
            raise error
        effort, seconds = self._state.effort, planning.processor_time
        effort.rounds, effort.seconds = effort.rounds + 1, effort.seconds + seconds
        effort.longest = max(effort.longest, seconds)
        self._round_seconds = max(now - planning.now, 0.8 * self._round_seconds)
        self._replan |= (
            self._progress.take_in(planning, planning.adopt(), now) or not planning.finished
        )


def _sets_out_in_vain(robot: TrafficRobot, now: float) -> bool:
    """Whether it rests, and its plan leads to a stop that is no longer its next."""
    schedule, claim = robot.schedule, robot.claim
    if not (schedule and schedule.visits and claim) or claim.moves or robot.call:
        return False
    return schedule.visits[0].stop != next(robot.agenda.stops(now), None)
