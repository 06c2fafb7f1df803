"""Serves requests for goals one at a time, in order, and gives each exactly one answer."""

from __future__ import annotations

import logging
import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace

from ...model.errors import InputError, shown
from ...model.plan import Plan, Status
from .drivers import Drivers
from .goals import Answer, GoalRequest, check_frame, check_on_arrival, check_on_site, no_plan
from .plan_driver import Planner
from .roster import Roster
from .settings import SupervisorSettings

MAX_WAITING = 100
PATIENCE = 10.0  # seconds of real time for the planner, its roadmap or a first pose to turn up
_GRACE = 3.0  # seconds of real time, beyond its limit, after which a search counts as lost
_TRIES = 2  # the second finds a planner that has been restarted
_log = logging.getLogger(__name__)


@dataclass
class _Waiting:
    request: GoalRequest
    deadline: float
    timed: bool
    tries: int = 0


@dataclass
class _Offer:
    request_id: str
    plan: Plan
    start_time: float
    frame: str
    deadline: float


class GoalService:
    """`real_time` is a steady clock. The fleet's own may stand still while a process starts."""

    def __init__(
        self,
        drivers: Drivers,
        roster: Roster,
        planner: Planner,
        settings: SupervisorSettings,
        real_time: Callable[[], float],
    ) -> None:
        self.request_id = ""  # of the latest request that got a plan
        self.last_offer = ""
        self.roadmap_is_coming = False  # while a new one is being read, requests wait
        self._drivers, self._roster, self._planner = drivers, roster, planner
        self._settings, self._real_time = settings, real_time
        self._queue: deque[_Waiting] = deque()
        self._offer: _Offer | None = None
        self._answers: list[Answer] = []
        self._looked = -math.inf  # the time of the coordinator's routes that were last seen

    @property
    def robots(self) -> set[str]:
        """Those that a waiting request names."""
        return {goal.robot for each in self._queue for goal in each.request.goals}

    @property
    def missing(self) -> str:
        """What a request has to wait for, if anything."""
        if self._drivers.roadmap is None or self.roadmap_is_coming:
            if self._planner.ready:
                return "the planner has no roadmap yet"
            return "there is no roadmap: no planner offers the service plan_fleet"
        return "" if self._drivers.coordinator else self._roster.why_unseen()

    def add(self, request: GoalRequest) -> None:
        try:
            if len(self._queue) >= MAX_WAITING:
                raise InputError(f"the executor is busy with {MAX_WAITING} other requests")
            check_on_arrival(request, self._roster)
        except InputError as error:
            self.refuse(request.id, error)
        else:
            deadline = self._real_time() + PATIENCE
            self._queue.append(_Waiting(request, deadline, self._settings.timed_plans))

    def refuse(self, request_id: str, error: InputError) -> None:
        self._answers.append(Answer(request_id, error))

    def offer(self, request_id: str, plan: Plan, start_time: float, frame: str = "") -> None:
        """A plan that was made elsewhere. It is driven if its robots rest at their starts.

        After a restart the last one comes again, and must not be driven twice.
        """
        if (mark := f"{request_id} at {start_time} for {plan.cost}") == self.last_offer:
            return
        self.last_offer = mark
        if self._offer:
            self._answer(no_plan(self._offer.request_id, Status.CANCELLED, "a later plan came"))
        self._offer = _Offer(request_id, plan, start_time, frame, self._real_time() + PATIENCE)

    def step(self, now: float) -> None:
        if self._offer:
            self._take_offer(self._offer)
        if self._queue:
            first = self._queue[0]
            try:
                served = self._serve(first, now)
            except InputError as error:
                served = True
                self.refuse(first.request.id, error)
            if served:
                self._queue.popleft()
        goal_tasks, tasks = self._drivers.goal_tasks, self._drivers.tasks
        if goal_tasks.awaited and tasks and tasks.routes(now)[1] != self._looked:
            plan, self._looked = tasks.plan(now)
            for request_id in goal_tasks.take_planned(tasks.is_bound_for):
                self._answer(Answer(request_id, plan, self._looked))

    def take_answers(self) -> list[Answer]:
        answers, self._answers = self._answers, []
        return answers + self._drivers.goal_tasks.take_failures()

    def close(self, cause: str) -> None:
        while self._queue:
            self._answer(no_plan(self._queue.popleft().request.id, Status.CANCELLED, cause))

    def _answer(self, answer: Answer) -> None:
        self._answers.append(answer)
        if answer.plan:
            self.request_id = answer.request_id

    def _serve(self, waiting: _Waiting, now: float) -> bool:
        """Takes a request one step further. True once it needs no more."""
        drivers, request = self._drivers, waiting.request
        overdue = self._real_time() > waiting.deadline
        if drivers.plans and drivers.plans.is_waiting:
            if answer := drivers.plans.collect(now):
                if waiting.timed and answer.status is Status.TIMEOUT:
                    # A plan at constant speed is easier to find, and as safe to drive.
                    waiting.timed, waiting.tries = False, 0
                    waiting.deadline = self._real_time() + PATIENCE
                    return False
                self._answer(answer)
                if answer.plan:
                    drivers.staying |= {goal.robot for goal in request.goals}
                return True
            return overdue and self._ask_again(waiting)
        if self.missing:
            if overdue:
                raise InputError(self.missing)
            return False
        self._check(request)
        if cause := "make_way is set" if self._settings.make_way else drivers.why_not_one_plan():
            return self._as_tasks(request, cause)
        if not self._planner.ready:
            return overdue and self._without_planner(request, "no planner offers plan_fleet")
        return self._ask(waiting, now)

    def _check(self, request: GoalRequest) -> None:
        drivers = self._drivers
        assert drivers.roadmap
        check_on_site(request, self._roster, drivers.roadmap)
        if parked := {goal.robot for goal in request.goals if goal.stop is None}:
            under_way = drivers.plans.under_way() if drivers.plans else set()
            under_way |= {report.robot for report in drivers.book.open.values()}
            for name in sorted(parked & under_way):
                cause = "it is under way, so it can't be parked; give it a goal"
                raise InputError(f"robot {name!r}: {cause}")

    def _ask(self, waiting: _Waiting, now: float) -> bool:
        request, roadmap = waiting.request, self._drivers.roadmap
        if (plans := self._drivers.want_plans()) is None:
            waiting.deadline = self._real_time() + PATIENCE
            return False
        assert roadmap
        limit = request.options.get("time_limit", self._settings.time_limit)
        try:
            plans.ask(request, roadmap, limit, waiting.timed, now)
        except InputError as error:  # a robot is silent, or two stand too close for a handover
            if not self._settings.recover:
                raise
            return self._as_tasks(request, str(error))
        waiting.tries += 1
        waiting.deadline = self._real_time() + limit + _GRACE
        return False

    def _ask_again(self, waiting: _Waiting) -> bool:
        """Robots stop to wait for an answer, so one that is late is soon given up."""
        assert self._drivers.plans
        self._drivers.plans.give_up()
        if waiting.tries >= _TRIES:
            return self._without_planner(waiting.request, "the planner did not answer")
        _log.warning("request %s: no answer yet; asking again", shown(waiting.request.id))
        waiting.deadline = self._real_time() + PATIENCE
        return False

    def _without_planner(self, request: GoalRequest, cause: str) -> bool:
        if self._settings.recover:
            return self._as_tasks(request, cause)
        self._answer(no_plan(request.id, Status.TIMEOUT, cause))
        return True

    def _as_tasks(self, request: GoalRequest, cause: str) -> bool:
        """The robots' earlier goals are dropped only once all the new ones have been accepted."""
        drivers, waits = self._drivers, {goal.robot: goal.start_time for goal in request.goals}
        drivers.book.check_room(more=len(request.goals))
        drivers.want_coordinator(cause)
        outdated, new = drivers.goal_tasks.replaced_by(request), []
        try:
            for goal in request.lasting_goals().values():
                new.append(drivers.add_goal(replace(goal, start_time=waits[goal.robot])))
        except InputError:
            for task_id in new:
                drivers.cancel(task_id, "its request was refused")
            raise
        drivers.goal_tasks.await_plan(request.id, set(new))
        assert drivers.tasks
        self._looked = drivers.tasks.routes(self._roster.now)[1]  # these don't know of it yet
        for task_id in outdated:
            drivers.cancel(task_id, "it was given a new goal")
        for name in (goal.robot for goal in request.goals if goal.stop is None):
            drivers.staying.add(name)
            drivers.update_pin(name)
        return True

    def _take_offer(self, offer: _Offer) -> None:
        drivers = self._drivers
        if self.missing and self._real_time() < offer.deadline:
            return
        try:
            if cause := self.missing or drivers.why_not_one_plan():
                raise InputError(cause)
            assert drivers.roadmap
            check_frame(offer.frame, drivers.roadmap)
            if (plans := drivers.want_plans()) is None:
                return
            plans.follow(offer.plan, offer.start_time, drivers.roadmap)
        except InputError as error:
            self.refuse(offer.request_id, InputError(f"the plan can't be driven: {error}"))
        else:
            if not self._settings.make_way:
                drivers.staying |= plans.goals.keys()
            self._answer(plans.in_force(offer.request_id))
        self._offer = None
