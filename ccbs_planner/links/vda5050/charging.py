"""Gets a vehicle that rests on a charger to charge."""

from __future__ import annotations

import logging
import math

from .actions import Action, new_id
from .cancellation import LATE
from .messages import VehicleState
from .orders import Outbox

_log = logging.getLogger(__name__)
_REPEAT_AFTER = 2.0  # seconds without an answer
_MOST_REPEATS = 5
_TRY_AGAIN_AFTER = 60.0  # seconds, after a failure or after the vehicle has stopped by itself
_NEARLY_FULL = 0.9  # above this level, a vehicle that has stopped by itself is left alone
_LONGEST_START = 30.0  # seconds for which an order waits for a `startCharging` that still runs


class Charging:
    """Sends `startCharging` while that is `wanted`. The next journey sends `stopCharging`."""

    def __init__(self, robot: str, outbox: Outbox) -> None:
        self.wanted = False
        self._robot, self._outbox = robot, outbox
        self._unanswered: list[str] = []  # the ids of one request and its repeats
        self._sent_at, self._asked, self._running = -math.inf, False, False

    def begin(self) -> None:
        if not self.wanted:
            self.wanted, self._asked = True, False

    def on_state(self, state: VehicleState) -> None:
        if not state.automatic:
            self.wanted = False  # Somebody may drive it off the charger.
        actions = [state.actions[key] for key in self._unanswered if key in state.actions]
        errors = [e for e in state.errors if set(e.references.values()) & set(self._unanswered)]
        self._running = any(not action.ended for action in actions)
        if state.charging or ((actions or errors) and not self._running):
            self._unanswered.clear()
            if not state.charging and all(action.status == "FAILED" for action in actions):
                cause = errors[0] if errors else actions[0].result or "no cause is given"
                _log.warning("%s: startCharging failed: %s", self._robot, cause)

    def is_starting(self, now: float) -> bool:
        """An order must wait, or the vehicle could begin to charge after it has been sent."""
        patience = _LONGEST_START if self._running else LATE
        return bool(self._unanswered) and now - self._sent_at < patience

    def send(self, state: VehicleState, now: float) -> None:
        if not self.wanted or state.charging or state.driving or state.base or self._running:
            return
        if self._asked and 0 < len(self._unanswered) < _MOST_REPEATS:
            if now - self._sent_at < _REPEAT_AFTER:
                return
        elif self._asked and (
            now - self._sent_at < _TRY_AGAIN_AFTER or (state.level or 0) > _NEARLY_FULL
        ):
            return
        else:
            self._unanswered.clear()
        action = Action(new_id(), "startCharging")
        self._unanswered.append(action.id)
        self._sent_at, self._asked = now, True
        self._outbox.instant_action(action)
