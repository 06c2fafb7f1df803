"""A stop's actions, such as a pick, and how far the vehicle has come with them."""

from __future__ import annotations

import math

from ...fleet.link import RouteNode, Visit
from ...formats.lif_layout import Rules
from ...model.errors import InputError
from ...model.task import TRIGGER
from .action_log import ActionLog, Verdict, stem_of
from .actions import Action, asked_action, required_actions
from .messages import VehicleState


class StopActions:
    """None that has run is done again. If that can't be told of one, `doubt` says so.

    If the vehicle `comes` there, it does what the layout requires.
    """

    def __init__(self, place: RouteNode, identity: Visit) -> None:
        assert place.stop
        self.stop, self.identity, self._place = place.stop, identity, place
        self.failure = self.doubt = ""
        self.over_at = math.inf  # when the dwell ends
        self.cut_short = False
        self.actions: list[Action] = []  # those that have not ended

    def begin(
        self, rules: Rules, comes: bool, log: ActionLog, version: str, id_length: int
    ) -> None:
        try:
            asked = [asked_action(action, rules, version) for action in self.stop.actions]
        except InputError as error:
            asked, self.failure = [], str(error)
        types = {action.type for action in asked}
        before = [action for action in required_actions(rules) if action.type not in types]
        stems = {
            stem: action
            for index, action in enumerate(before + asked, -len(before))
            for stem in [stem_of(self.identity.key, index)]
            if index >= 0 or comes or log.knows(stem)
        }
        if asked:
            log.keep_only(stems)
        for stem, action in stems.items():
            verdict = log.verdict(stem, self._place, self.identity.resumed)
            may_repeat = verdict is Verdict.UNKNOWN and action.type == TRIGGER
            if verdict is Verdict.NOT_BEGUN or may_repeat:
                self.actions.append(action._replace(id=log.new_try(stem, id_length)))
            elif verdict is Verdict.UNKNOWN and not self.doubt:
                self.doubt = (
                    f"the action {action.type!r} at {self.stop.goal!r} may have run, wholly or in "
                    "part, and is not repeated; check the vehicle and its load"
                )

    def give_up(self, failure: str) -> None:
        self.actions = []
        self.failure = self.failure or failure

    def update(self, state: VehicleState) -> None:
        for action in self.actions:
            if (found := state.actions.get(action.id)) is None or not found.ended:
                continue
            self.actions = [each for each in self.actions if each is not action]
            if found.status == "FAILED" and not self.failure:
                self.failure = f"the action {action.type!r} failed: {state.why_failed(action.id)}"
