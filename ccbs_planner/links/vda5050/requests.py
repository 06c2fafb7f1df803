"""The instant actions that only keep the link informed, and the vehicle's state short."""

from __future__ import annotations

import math
from collections import deque

from .inbox import Inbox
from .messages import VehicleState
from .outbox import Outbox

ASK_AFTER = 2.0  # seconds without a state, from a vehicle of which news is due
_FACTSHEET_PAUSE, _FACTSHEET_TRIES = 5.0, 3  # seconds
_TIDY_PAUSE, _MOST_LISTED = 10.0, 8  # seconds, and instant actions in a state


class Requests:
    """`stateRequest` is optional. The vehicle `answers` if it has been seen to carry one out."""

    def __init__(self, inbox: Inbox, outbox: Outbox) -> None:
        self.answers = self._refuses = False
        self._inbox, self._outbox = inbox, outbox
        self._ids = deque[str](maxlen=8)
        self._asked_at = self._sheet_asked_at = self._tidied_at = -math.inf
        self._sheet_tries, self._sheets_before = 0, 0
        self._skipped_at = -math.inf

    def on_state(self, state: VehicleState) -> None:
        for key in self._ids:
            status = state.actions[key].status if key in state.actions else ""
            if status == "FINISHED":
                self.answers, self._refuses = True, False
            elif status == "FAILED" or state.error_about(key):
                self._refuses = not self.answers

    def state(self, patience: float, now: float) -> None:
        """Asks if none has come for so long, as one may have been lost."""
        sheet = self._inbox.factsheet
        if self._refuses or not (self.answers or sheet.does("stateRequest")):
            return
        overdue = now - self._inbox.state_at >= patience
        if overdue and now - self._asked_at >= max(ASK_AFTER, sheet.state_interval):
            self._asked_at = now
            self._ids.append(self._outbox.instant_action("stateRequest"))

    def renew_factsheet(self) -> None:
        """The vehicle may have been changed meanwhile."""
        self._sheet_tries, self._sheets_before = 0, self._inbox.factsheets

    def factsheet(self, now: float) -> None:
        wanted = not self._sheet_tries or self._inbox.factsheets == self._sheets_before
        due = now - self._sheet_asked_at >= _FACTSHEET_PAUSE
        if wanted and due and self._sheet_tries < _FACTSHEET_TRIES:
            self._sheet_tries, self._sheet_asked_at = self._sheet_tries + 1, now
            self._outbox.instant_action("factsheetRequest")

    def tidy(self, state: VehicleState, now: float) -> None:
        """In version 3, instant actions are listed for ever, and one may wait to be tried again."""
        due = state.instant_actions >= _MOST_LISTED and now - self._tidied_at >= _TIDY_PAUSE
        if due and self._inbox.factsheet.does("clearInstantActions"):
            self._tidied_at = now
            self._outbox.instant_action("clearInstantActions")
        if now - self._skipped_at >= ASK_AFTER:
            for key, action in state.actions.items():
                if action.status == "RETRIABLE":  # What has run is never run again.
                    self._skipped_at = now
                    self._outbox.instant_action("skipRetry", actionId=key)
