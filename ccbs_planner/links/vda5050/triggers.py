"""Ends a vehicle's `waitForTrigger`, once its task is released."""

from __future__ import annotations

import math

from ...model.task import TRIGGER
from .journey import Channel
from .messages import VehicleState

_REPEAT_AFTER = 2.0  # seconds


class Triggers:
    """Version 3 has the instant action `trigger`. Before that, only a cancellation ends a wait."""

    def __init__(self, channel: Channel, major: int) -> None:
        self._channel, self._major = channel, major
        self._sent_at = -math.inf
        self._cancelled = ""  # the id of an action that counts as done

    def awaited(self, state: VehicleState | None) -> str:
        """The id of the action that is waiting, if any."""
        for action in visit.actions if state and (visit := self._channel.visit) else ():
            found = state.actions.get(action.id) if state and action.type == TRIGGER else None
            if found and found.status == "RUNNING" and action.id != self._cancelled:
                return action.id
        return ""

    def is_cancelling(self, state: VehicleState) -> bool:
        return bool((found := state.actions.get(self._cancelled)) and not found.ended)

    def send(self, now: float) -> bool:
        """False if the order has to be cancelled."""
        channel = self._channel
        listed = channel.inbox.factsheet.actions
        if "trigger" in listed if listed else self._major > 2:
            if now - self._sent_at >= _REPEAT_AFTER:
                self._sent_at = now
                channel.outbox.instant_action("trigger")
            return True
        if action_id := self.awaited(channel.inbox.state):
            self._cancelled = action_id
            channel.log.count_as_finished(action_id)
        return False
