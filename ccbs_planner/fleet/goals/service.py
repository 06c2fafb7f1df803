"""Serves requests for goals one at a time, in order, and gives each exactly one answer."""

from __future__ import annotations

import logging
import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace

from ...model.errors import InputError, located, shown
from ...model.plan import Status
from ..commands import OfferPlan
from ..drivers import Drivers
from ..events import FleetEvent, PlanOffered
from ..goal_requests import Answer, GoalRequest, no_plan
from ..settings import FleetSettings
from ..state import FleetState
from .as_tasks import GoalTasks
from .checks import check_frame, check_on_arrival, check_on_site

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


class GoalService:
    """Each answer is an event. `request_id` is that of the latest with a plan."""

    def __init__(
        self,
        state: FleetState,
        drivers: Drivers,
        settings: FleetSettings,
        real_time: Callable[[], float],
    ) -> None:
        self.request_id = self._last_offer = ""
        self._state, self._drivers, self._planner = state, drivers, drivers.planner
        self._settings, self._real_time, self._emit = settings, real_time, state.events.emit
        self._tasks = GoalTasks(state, drivers)
        self._queue: deque[_Waiting] = deque()
        self._offer: OfferPlan | None = None
        self._offer_deadline = -math.inf
        state.events.listeners += [self._notice, self._tasks.notice]

    @property
    def robots(self) -> set[str]:
        """Those that a waiting request names."""
        return {goal.robot for each in self._queue for goal in each.request.goals}

    @property
    def missing(self) -> str:
        """What a request has to wait for, if anything."""
        if self._state.roadmap is None or (self._planner and self._planner.roadmap_is_coming):
            if self._planner and self._planner.ready:
                return "the planner has no roadmap yet"
            return "there is no roadmap: no planner offers the service plan_fleet"
        return "" if self._drivers.traffic else self._state.why_unseen()

    def add(self, request: GoalRequest) -> None:
        if len(self._queue) >= MAX_WAITING:
            raise InputError(f"the executor is busy with {MAX_WAITING} other requests")
        if roadmap := self._state.roadmap:
            request = replace(request, goals=[goal.on(roadmap) for goal in request.goals])
        check_on_arrival(request, self._state)
        self._queue.append(
            _Waiting(request, self._real_time() + PATIENCE, self._settings.timed_plans)
        )

    def offer(self, offer: OfferPlan) -> None:
        """After a restart the last one comes again, and must not be driven twice."""
        mark = f"{offer.request_id} at {offer.start_time} for {offer.plan.cost}"
        if mark == self._last_offer:
            return
        self._emit(PlanOffered(mark))
        if self._offer:
            self._emit(no_plan(self._offer.request_id, Status.CANCELLED, "a later plan came"))
        self._offer, self._offer_deadline = offer, self._real_time() + PATIENCE

    def send_strays_again(self) -> None:
        """A robot off its path halts a plan, until there is a new one."""
        plans = self._drivers.plans
        if plans and not self._drivers.coordinated and (goals := plans.goals_of_strays()):
            self._queue.append(
                _Waiting(
                    GoalRequest("resume", goals),
                    self._real_time() + PATIENCE,
                    self._settings.timed_plans,
                )
            )

    def step(self, now: float) -> None:
        if self._offer:
            self._take_offer(self._offer)
        if self._queue:
            first = self._queue[0]
            try:
                served = self._serve(first, now)
            except InputError as error:
                served = True
                self._emit(Answer(first.request.id, error))
            if served:
                self._queue.popleft()
        self._tasks.answer_the_planned(now)

    def close(self, cause: str) -> None:
        while self._queue:
            self._emit(no_plan(self._queue.popleft().request.id, Status.CANCELLED, cause))

    def _notice(self, event: FleetEvent) -> None:
        if isinstance(change := event.change, Answer) and change.plan:
            self.request_id = change.request_id
        elif isinstance(change, PlanOffered):
            self._last_offer = change.mark

    def _serve(self, waiting: _Waiting, now: float) -> bool:
        """Takes a request one step further. True once it needs no more."""
        drivers, request = self._drivers, waiting.request
        overdue = self._real_time() > waiting.deadline
        if drivers.plans and drivers.plans.is_waiting:
            if answer := drivers.plans.collect(now):
                return self._take_answer(waiting, answer)
            return overdue and self._ask_again(waiting)
        if self.missing:
            if overdue:
                raise InputError(self.missing)
            return False
        self._check(request)
        if cause := "make_way is set" if self._settings.make_way else drivers.why_not_one_plan():
            return self._tasks.serve(request, cause)
        if not (self._planner and self._planner.ready):
            return overdue and self._without_planner(request, "no planner offers plan_fleet")
        return self._ask(waiting, now)

    def _check(self, request: GoalRequest) -> None:
        state, plans = self._state, self._drivers.plans
        assert state.roadmap
        check_on_site(request, state, state.roadmap)
        for name in (goal.robot for goal in request.goals if goal.stop is None):
            if state.book.queues[name] or (plans and name in plans.under_way()):
                cause = "it is under way, so it can't be parked; give it a goal"
                raise InputError(f"robot {name!r}: {cause}")

    @property
    def _needs_more_room(self) -> bool:
        """With zones or robots that steer themselves, tasks get through where one plan may not."""
        links = {robot.member.link for robot in self._state.robots.values()}
        return links != {"direct"} or bool(self._state.roadmap and self._state.roadmap.zones)

    def _ask(self, waiting: _Waiting, now: float) -> bool:
        request = waiting.request
        if (plans := self._drivers.want_plans()) is None:
            waiting.deadline = self._real_time() + PATIENCE
            return False
        limit = request.options.get("time_limit", self._settings.time_limit)
        try:
            plans.ask(request, limit, waiting.timed, now)
        except InputError as error:  # a robot is silent, or two stand too close for a handover
            if not (self._settings.recover or self._needs_more_room):
                raise
            return self._tasks.serve(request, str(error))
        waiting.tries += 1
        waiting.deadline = self._real_time() + limit + _GRACE
        return False

    def _take_answer(self, waiting: _Waiting, answer: Answer) -> bool:
        if waiting.timed and answer.status is Status.TIMEOUT:
            # A plan at constant speed is easier to find, and as safe to drive.
            waiting.timed, waiting.tries = False, 0
            waiting.deadline = self._real_time() + PATIENCE
            return False
        if not answer.plan and self._needs_more_room:
            why = getattr(answer.outcome, "message", answer.outcome)
            return self._tasks.serve(waiting.request, f"the planner has no plan: {why}")
        for goal in waiting.request.goals if answer.plan else ():
            self._state.change_robot(self._state.robots[goal.robot], staying=True)
        self._emit(answer)
        return True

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
        if self._settings.recover or self._needs_more_room:
            return self._tasks.serve(request, cause)
        self._emit(no_plan(request.id, Status.TIMEOUT, cause))
        return True

    def _take_offer(self, offer: OfferPlan) -> None:
        state, drivers = self._state, self._drivers
        if self.missing and self._real_time() < self._offer_deadline:
            return
        try:
            with located("the plan can't be driven"):
                if cause := self.missing or drivers.why_not_one_plan():
                    raise InputError(cause)
                assert state.roadmap
                check_frame(offer.frame, state.roadmap)
                if (plans := drivers.want_plans()) is None:
                    return
                plans.follow(offer.plan, offer.start_time)
        except InputError as error:
            self._emit(Answer(offer.request_id, error))
        else:
            for each in () if self._settings.make_way else offer.plan.trajectories:
                state.change_robot(state.robots[each.name], staying=True)
            self._emit(plans.in_force(offer.request_id))
        self._offer = None
