"""Runs a stop's actions for a robot whose link only drives, one after another."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Protocol

from ..model.task import TRIGGER, Stop, action_type
from .link import Observation, Route


class Performer(Protocol):
    """Whatever does one robot's actions. No call may block."""

    def begin(self, key: str, action: Mapping[str, Any], stop: Stop, now: float) -> None:
        """`key` is the same if this action of this stop is begun again, even after a restart."""

    def outcome(self, now: float) -> str | None:
        """None while the action runs. Then empty if it has succeeded, or else the cause."""

    def cancel(self) -> None: ...


class ActionRun:
    """Stands between the fleet and the link, which never learns of the actions.

    An action may move the robot, as docking does. The fleet then halts it and gives it the stop
    again, so the actions go on through a halt for as long as their task needs them.
    """

    def __init__(self, performer: Performer | None) -> None:
        self._performer, self._key = performer, ""
        self.stop: Stop | None = None
        self._node: int | None = None  # the stop's, while the robot has a route to it
        self._index, self._is_running, self._failure = 0, False, ""
        self._is_triggered = False

    @property
    def awaits_trigger(self) -> bool:
        return self._is_running and action_type(self._action) == TRIGGER

    def trigger(self) -> bool:
        self._is_triggered = True
        return True

    def take(self, route: Route) -> Route:
        """Returns the route for the link."""
        *before, last = route.nodes
        if not (last.stop and last.stop.actions and route.visit):
            self._node = None
            return route
        if route.visit.key != self._key:
            self._reset()
        self.stop, self._key, self._node = last.stop, route.visit.key, last.number
        bare = Stop(last.stop.goal, last.stop.heading, last.stop.dwell)
        return replace(route, nodes=(*before, last._replace(stop=bare)), visit=None)

    def halt(self, is_needed: bool) -> None:
        self._node = None
        if not is_needed:
            self._reset()

    def observe(self, seen: Observation, is_needed: bool, now: float) -> Observation:
        if self._node is None and not is_needed:
            self._reset()
        if self.stop is None:
            return seen
        is_there = self._node is not None and seen.arrived >= self._node
        if is_there or self._is_running or self._index:
            self._go_on(now)
        if self._is_running:
            return seen._replace(arrived=-1, halted=False, working=True)
        return seen._replace(failure=self._failure) if is_there else seen

    @property
    def _action(self) -> Mapping[str, Any]:
        assert self.stop
        return self.stop.actions[self._index]

    def _go_on(self, now: float) -> None:
        assert self.stop
        if self.awaits_trigger and self._is_triggered:
            self._index, self._is_running, self._is_triggered = self._index + 1, False, False
        elif self._is_running and self._performer and not self.awaits_trigger:
            if (outcome := self._performer.outcome(now)) is None:
                return
            self._failure = (
                outcome and f"the action {action_type(self._action)!r} failed: {outcome}"
            )
            self._index, self._is_running = self._index + 1, False
        if self._is_running or self._failure or self._index == len(self.stop.actions):
            return
        if action_type(self._action) == TRIGGER:
            self._is_running = True
        elif self._performer:
            self._performer.begin(f"{self._key} {self._index}", self._action, self.stop, now)
            self._is_running = True
        else:
            self._failure = f"the robot can't do the action {action_type(self._action)!r}"

    def _reset(self) -> None:
        if self._is_running and self._performer and not self.awaits_trigger:
            self._performer.cancel()
        self.stop, self._key, self._is_triggered = None, "", False
        self._index, self._is_running, self._failure = 0, False, ""
