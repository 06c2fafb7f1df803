"""The orders that take one vehicle along its route, from one halt to the next.

One message is under way at a time, and is repeated until a state confirms or refuses it. So each
update starts at a node that the vehicle is known to hold, whatever gets lost.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ...fleet.link import Route, RouteNode
from .actions import Action, StopActions, new_id, required_actions
from .inbox import Inbox
from .messages import Error, VehicleState
from .orders import OrderNode, Outbox, needed

REPEAT_AFTER = 1.0  # seconds
_MAX_SENDS = 10  # of one message, to a vehicle that talks but ignores it
_MAX_REFUSALS = 3  # in a row. The last try leaves out the stop's actions.
_HORIZON_NODES = 8
_HORIZON_INTERVAL = 2.0  # seconds between two looks at the horizon of a vehicle that waits
_REFUSALS = ("validationError", "orderError", "orderUpdateError", "noRouteError")


@dataclass
class _Message:
    """An order, or an update of one, that the vehicle has not confirmed."""

    order: tuple[str, int]
    nodes: list[OrderNode]
    errors_before: list[Error]
    sends: int = 0

    def refusal(self, state: VehicleState) -> Error | None:
        for error in state.errors:
            named = error.references
            if (
                error.type in _REFUSALS
                and named.get("topic", "order").endswith("order")
                and named.get("orderId", self.order[0]) == self.order[0]
                and named.get("orderUpdateId", str(self.order[1])) == str(self.order[1])
                # An error that stood before may be about an earlier message.
                and (error not in self.errors_before or self.sends > 3)
            ):
                return error
        return None


class Journey:
    """`fault` says why the journey can't go on. `visit` is that of the last stop released."""

    def __init__(
        self, route: Route, inbox: Inbox, outbox: Outbox, visit: StopActions | None
    ) -> None:
        self.fault, self.visit = "", visit
        self.message: _Message | None = None
        self.sent_at = -math.inf
        self._inbox, self._outbox, self._route = inbox, outbox, route
        start = route.nodes[0]
        self._base_end = OrderNode(start._replace(stop=None), _id(start), 0)
        self._order: tuple[str, int] | None = None  # the last that was confirmed
        self._updates = 0
        self._unsent = list(route.nodes if start.stop else route.nodes[1:])
        self._last_number = route.nodes[-1].number
        self._visiting = -1  # the number of the node that `visit` is for
        self._blocking: set[str] = set()  # the layout's actions that hold the vehicle on the way
        self._horizon: list[tuple[float, float]] = []
        self._horizon_at = -math.inf
        self._refusals = 0
        self._in_doubt = False
        self._unplugging: list[str] = []  # the ids of a `stopCharging` and its repeats

    def extend(self, route: Route) -> None:
        self._route = route
        self._unsent += [node for node in route.nodes if node.number > self._last_number]
        self._last_number = route.nodes[-1].number

    @property
    def settled(self) -> bool:
        """Whether the vehicle holds all that there is to send."""
        return self.message is None and not self._unsent

    @property
    def own_visit(self) -> StopActions | None:
        """The visit at the end of the route, if it ends at a stop."""
        return self.visit if self._visiting == self._last_number else None

    def arrived(self, state: VehicleState) -> int:
        done = self.settled and self._at_base_end(state) and not self.working(state)
        waiting = (visit := self.own_visit) and visit.actions
        return self._last_number if done and not state.driving and not waiting else -1

    def working(self, state: VehicleState) -> bool:
        """Whether it stands for an action."""
        at_stop = self.message is None and self._at_base_end(state)
        if at_stop and (visit := self.own_visit) and visit.actions:
            return True
        statuses = (state.actions[each].status for each in self._blocking & state.actions.keys())
        return any(status in ("INITIALIZING", "RUNNING", "PAUSED") for status in statuses)

    def _at_base_end(self, state: VehicleState) -> bool:
        end = self._base_end
        return not state.base and (not self._order or state.last_node == (end.id, end.sequence))

    def on_state(self, state: VehicleState) -> None:
        if message := self.message:
            if state.order == message.order:
                self._confirmed(message)
            elif error := message.refusal(state):
                self._refused(error)
        if not self._order or (self.message and self.message.order[0] != self._order[0]):
            return
        # One odd state proves nothing: some vehicles fill in its fields one after another.
        in_doubt, self._in_doubt = self._in_doubt, True
        visit = self.own_visit if self.settled and self._at_base_end(state) else None
        if state.order[0] != self._order[0]:
            self.fault = "it has lost its order, or taken another"
        elif not state.base and not self._at_base_end(state) and not state.driving:
            if in_doubt:
                self.fault = "it has dropped its order before the end"
        elif visit and (lost := [each for each in visit.actions if each.id not in state.actions]):
            if in_doubt:
                visit.give_up(f"the vehicle does not report the action {lost[0].type!r}")
        else:
            self._in_doubt = False
        self._blocking -= {key for key, action in state.actions.items() if action.ended}

    def _confirmed(self, message: _Message) -> None:
        base = [node for node in message.nodes if node.released]
        self._order, self.message, self._refusals = message.order, None, 0
        # Sent again with the node, its actions would be done again by some vehicles.
        self._base_end = base[-1]._replace(actions=())
        if len(base) > 1:
            self._unsent = [node for node in self._unsent if node.number > base[-1].place.number]
        self._horizon = _points([node.place for node in message.nodes if not node.released])
        for node in base:
            actions = (*node.actions, *node.edge_actions)
            self._blocking |= {action.id for action in actions if action.blocking != "NONE"}

    def _refused(self, error: Error) -> None:
        self.message = None
        self._refusals += 1
        if self._refusals >= _MAX_REFUSALS:
            self.fault = f"it refuses its order: {error}"
        elif self._refusals == _MAX_REFUSALS - 1 and (visit := self.own_visit) and visit.actions:
            # If it then takes the order, the task fails, and the vehicle stays in service.
            visit.give_up(f"the vehicle refuses the stop's actions: {error}")

    def send(self, state: VehicleState, map_id: str, now: float) -> None:
        """Sends what is due."""
        sheet = self._inbox.factsheet
        again = self.message is not None or self._refusals > 0
        if self.fault or now - self.sent_at < max(sheet.order_interval, REPEAT_AFTER * again):
            return
        if self.message is None:
            if not self._unsent and not self._horizon_is_stale(state, now):
                return
            if state.charging and not state.driving and not state.base:
                if self._unsent:  # A vehicle takes no order while it charges.
                    self._stop_charging(state, now)
                return
            self._unplugging.clear()
            self.message = self._next_message(state)
        elif self.message.sends >= _MAX_SENDS and self._inbox.state_at > self.sent_at - 3:
            self.fault = "it neither takes nor refuses its order"
            return
        self._outbox.order(self.message.order, self.message.nodes, map_id, sheet)
        self.message.sends += 1
        self.sent_at = self._horizon_at = now

    def _stop_charging(self, state: VehicleState, now: float) -> None:
        answers = [state.actions[key] for key in self._unplugging if key in state.actions]
        if any(not each.ended for each in answers):
            return
        if len(self._unplugging) >= _MAX_SENDS:
            cause = answers[-1].result if answers else ""
            self.fault = "it does not stop charging" + (cause and f": {cause}")
            return
        self._unplugging.append(key := new_id())
        self._outbox.instant_action(Action(key, "stopCharging"))
        self.sent_at = now + REPEAT_AFTER

    def _horizon_is_stale(self, state: VehicleState, now: float) -> bool:
        if not self._order or state.base or now - self._horizon_at < _HORIZON_INTERVAL:
            return False
        self._horizon_at = now
        return _points(self._planned(self._base_end.place, 0)) != self._horizon

    def _planned(self, start: RouteNode, base_nodes: int) -> list[RouteNode]:
        """The horizon, up to the next stop."""
        most = self._inbox.factsheet.max_nodes
        room = min(_HORIZON_NODES, most - 1 - base_nodes) if most else _HORIZON_NODES
        if start.stop or start.number != self._last_number:
            return []
        nodes = self._route.horizon()
        stop = next((i + 1 for i, node in enumerate(nodes) if node.stop), len(nodes))
        return needed(start, nodes[:stop])[:room]

    def _next_message(self, state: VehicleState) -> _Message:
        first = self._base_end
        idle = not state.has_order and all(action.ended for action in state.actions.values())
        # Each stop ends an order, so that the vehicle can forget what is done.
        if self._order is None or (first.place.stop and idle):
            first = OrderNode(first.place._replace(stop=None), first.id, 0)
            order = (new_id(), 0)
        else:
            self._updates = max(self._updates, self._order[1]) + 1
            order = (self._order[0], self._updates)
        if not order[1]:
            self._updates = 0
        base = needed(first.place, self._unsent)
        if most := self._inbox.factsheet.max_nodes:
            del base[most - 1 :]
        nodes = [first]
        for place in base:
            moves = (place.x, place.y) != (nodes[-1].place.x, nodes[-1].place.y)
            on_the_way = required_actions(self._outbox.edge_rules(place)) if moves else []
            sequence = nodes[-1].sequence + 2
            nodes.append(
                OrderNode(
                    place, _id(place), sequence, True, self._actions(place, moves), on_the_way
                )
            )
        for place in self._planned(nodes[-1].place, len(base)):
            nodes.append(OrderNode(place, _id(place), nodes[-1].sequence + 2, False))
        return _Message(order, nodes, state.errors)

    def _actions(self, place: RouteNode, moves: bool) -> list[Action]:
        rules = self._outbox.node_rules(place)
        # What the layout requires at a node is done when the vehicle comes there.
        required = required_actions(rules) if moves else []
        if place.stop is None:
            return required
        if self.visit is None or self._visiting != place.number:
            self.visit = StopActions(place.stop, rules, required, self.visit)
            self._visiting = place.number
        return self.visit.actions


def _id(place: RouteNode) -> str:
    return place.vertex or f"_{place.number}"


def _points(places: Sequence[RouteNode]) -> list[tuple[float, float]]:
    return [(place.x, place.y) for place in places]
