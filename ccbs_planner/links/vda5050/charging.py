"""Gets a vehicle that rests on a charger to charge, and to stop before it leaves."""

from __future__ import annotations

import logging
import math

from .cancellation import LATE
from .inbox import Inbox
from .messages import VehicleState
from .outbox import Outbox

_log = logging.getLogger(__name__)
_REPEAT_AFTER = 2.0  # seconds without an answer
_MOST_REPEATS = 5
_TRY_AGAIN_AFTER = 60.0  # seconds, after a failure or after the vehicle has stopped by itself
_NEARLY_FULL = 0.9  # above this level, a vehicle that has stopped by itself is left alone
_LONGEST_START = 30.0  # seconds for which an order waits for a `startCharging` that still runs
_MOST_STOPS = 3
_LONGEST_STOP = 120.0  # seconds for which it waits for a `stopCharging` that still runs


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
        self._unanswered.append(self._outbox.instant_action("startCharging"))
        self._sent_at, self._asked = now, True


class Unplugging:
    """Sends `stopCharging`. Some vehicles lack it, and stop as they drive off.

    So the order follows in any case, and one that can't leave refuses it. `failure` then adds why.
    """

    def __init__(self, inbox: Inbox, outbox: Outbox) -> None:
        self.failure, self.is_under_way = "", False
        self._inbox, self._outbox = inbox, outbox
        self._ids: list[str] = []
        self._sent_at = -math.inf

    def is_over(self, state: VehicleState, now: float) -> bool:
        self.is_under_way = self._waits(state, now)
        if not state.charging:
            self._ids, self.failure = [], ""
        return not self.is_under_way

    def _waits(self, state: VehicleState, now: float) -> bool:
        if not state.charging or state.driving or not self._inbox.factsheet.does("stopCharging"):
            return False
        answers = {key: state.actions[key] for key in self._ids if key in state.actions}
        if any(not each.ended for each in answers.values()):
            return now - self._sent_at < _LONGEST_STOP
        for key in self._ids:
            if state.error_about(key) or (key in answers and answers[key].status == "FAILED"):
                self.failure = f"; stopCharging had failed: {state.why_failed(key)}"
                return False
        if self._ids and now - self._sent_at < _REPEAT_AFTER:
            return True
        if answers or len(self._ids) >= _MOST_STOPS:
            return False
        self._ids.append(self._outbox.instant_action("stopCharging"))
        self._sent_at = now
        return True
