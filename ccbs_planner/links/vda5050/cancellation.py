"""Takes a vehicle's order away, and finds out for certain when it holds none."""

from __future__ import annotations

import math
from collections import deque

from .messages import VehicleState
from .outbox import Outbox

LATE = 3.0  # seconds by which a message may fall behind a later one
_REPEAT_AFTER = 2.0  # seconds
_PATIENCE = 5  # unanswered tries, after which the operator is told


class Cancellation:
    """An idle state proves nothing, since an order may still be on its way to the vehicle.

    The proof is an idle state that answers a `cancelOrder` sent after all orders. The last order
    that was never confirmed went out at `unconfirmed_at`.
    """

    def __init__(self, outbox: Outbox, unconfirmed_at: float = -math.inf) -> None:
        self._outbox = outbox
        self._unconfirmed = math.isfinite(unconfirmed_at)
        self._counts_from = unconfirmed_at + LATE
        self._sent_at = -math.inf
        self._ids = deque[tuple[str, bool]](maxlen=8)  # each with whether its answer is proof
        self._answered = self._running = False

    def on_state(self, state: VehicleState) -> None:
        named = {value for error in state.errors for value in error.references.values()}
        self._running = any(
            key in state.actions and not state.actions[key].ended for key, _ in self._ids
        )
        if state.has_order:
            self._answered = False
        elif not self._running:
            answers = (key in named or key in state.actions for key, proof in self._ids if proof)
            self._answered = self._answered or any(answers)

    def done(self, state: VehicleState) -> bool:
        # A vehicle under manual control takes no action of ours, and has cleared its order itself.
        certain = self._answered or not (state.automatic or self._unconfirmed)
        return certain and not (state.has_order or state.driving or self._running)

    def is_rolling(self, state: VehicleState) -> bool:
        """A guided vehicle may drive on to its next node."""
        return self._running and state.driving

    @property
    def fault(self) -> str:
        ignored = len(self._ids) >= _PATIENCE and not (self._answered or self._running)
        return "it does not confirm cancelOrder" if ignored else ""

    def send(self, state: VehicleState, now: float) -> None:
        due = now - self._sent_at >= _REPEAT_AFTER or self._sent_at < self._counts_from <= now
        listens = state.automatic or state.mode == "INTERVENED"  # which keeps the order
        if due and listens and not (self._answered or self._running):
            self._ids.append((self._outbox.instant_action("cancelOrder"), now >= self._counts_from))
            self._sent_at = now
