"""Goals as tasks of one stop, for when the coordinator drives. Each request is still answered."""

from __future__ import annotations

import math
from collections.abc import Mapping

from ...model.errors import located
from ...model.plan import Status
from ...model.task import own_position
from ...model.trajectory import Trajectory
from ..drivers import Drivers
from ..events import FleetEvent, TaskChanged
from ..goal_requests import GoalRequest, no_plan
from ..reports import Cause, TaskStatus
from ..state import FleetState

_VERDICTS = {TaskStatus.FAILED: Status.INFEASIBLE, TaskStatus.CANCELLED: Status.CANCELLED}


class GoalTasks:
    def __init__(self, state: FleetState, drivers: Drivers) -> None:
        self._state, self._drivers = state, drivers
        self._unanswered: list[tuple[str, set[str]]] = []  # with the tasks that are still open
        self._looked = -math.inf  # the time of the routes that were last seen

    def serve(self, request: GoalRequest, cause: str) -> bool:
        """The robots' earlier goals are dropped only if all the new ones are accepted."""
        state, drivers, goals = self._state, self._drivers, request.lasting_goals()
        state.book.check_room(more=len(goals))
        for goal in goals.values():
            with located(f"robot {goal.robot!r}"):
                drivers.check_stops(filter(None, [goal.stop]))
        drivers.want_coordinator(cause)
        task_ids = set()
        for goal in request.goals:
            robot = state.robot(goal.robot)
            if goal.stop is None:
                state.change_robot(robot, staying=True)
                continue
            if earlier := state.book.jobs.get(robot.goal_task):
                state.book.end(earlier, state.now, Cause.REPLACED, "it was given a new goal")
            task_ids.add(drivers.add_goal_task(goals[goal.robot], goal.start_time))
        self._unanswered.append((request.id, task_ids))
        self._looked = drivers.traffic.routes.read_at if drivers.traffic else -math.inf
        return True

    def notice(self, event: FleetEvent) -> None:
        if not isinstance(event.change, TaskChanged) or not event.change.report.status.ended:
            return
        report = event.change.report
        if (robot := self._state.robots.get(report.robot)) and robot.goal_task == report.id:
            self._state.change_robot(robot, goal=None, goal_task="")
        for entry in [each for each in self._unanswered if report.id in each[1]]:
            entry[1].remove(report.id)
            if verdict := _VERDICTS.get(report.status):
                self._unanswered.remove(entry)
                cause = f"robot {report.robot!r}: {report.message}"
                self._state.events.emit(no_plan(entry[0], verdict, cause))

    def answer_the_planned(self, now: float) -> None:
        """Those requests whose robots are all there, or have a route to their goals."""
        if not (self._unanswered and (traffic := self._drivers.traffic)):
            return
        routes = traffic.routes.recent(now)
        if traffic.routes.read_at == self._looked:
            return
        self._looked = traffic.routes.read_at
        for entry in list(self._unanswered):
            if all(self._has_route(task_id, routes) for task_id in entry[1]):
                self._unanswered.remove(entry)
                self._state.events.emit(traffic.routes.as_answer(entry[0], now))

    def _has_route(self, task_id: str, routes: Mapping[str, Trajectory]) -> bool:
        state, job = self._state, self._state.book.jobs[task_id]
        if job.status is not TaskStatus.ACTIVE or job.robot not in routes:
            return False
        assert state.roadmap
        goal = own_position(job.stops[0].goal, state.roadmap)
        near = state.robots[job.robot].link.tolerance
        return any(math.dist(goal, at[1:3]) <= near for at in routes[job.robot].waypoints)
