"""The orders that take one vehicle along its route, from one halt to the next.

One message is under way at a time, and is repeated until a state confirms or refuses it. So each
update starts at a node that the vehicle is known to hold, whatever gets lost.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ...fleet.link import Route, RouteNode, Visit
from ...model.errors import InputError
from .action_log import ActionLog
from .actions import Action, required_actions
from .charging import Unplugging
from .inbox import Inbox
from .messages import Error, VehicleState
from .orders import OrderNode, OrderWriter, needed
from .outbox import Outbox
from .stop_actions import StopActions
from .track import Track

REPEAT_AFTER = 1.0  # seconds
_MAX_SENDS = 10  # of one message, to a vehicle that talks but ignores it
_MAX_REFUSALS = 3  # in a row. The last try leaves out the stop's actions.
_HORIZON_NODES = 8
_HORIZON_INTERVAL = 2.0  # seconds between two looks at the horizon of a vehicle that waits
_REFUSALS = frozenset(
    "validationError orderError orderUpdateError noRouteError "
    "VALIDATION_FAILURE UNSUPPORTED_PARAMETER INVALID_ORDER_ACTION OUTDATED_ORDER_UPDATE "
    "SAME_ORDER_UPDATE_ID ORDER_UPDATE_FOLLOWING_CANCEL INSUFFICIENT_MEMORY NO_ROUTE_TO_TARGET "
    "OTHER_ORDER_ACTIVE START_NODE_OUT_OF_RANGE MOBILE_ROBOT_NOT_AVAILABLE UNKNOWN_MAP_ID".split()
)


@dataclass
class Channel:
    """What outlasts one vehicle's journeys. `visit` is that of the last stop released.

    An update begins with the base's last node, and the standard has it repeat that node's actions.
    Some vehicles of 2.0 would do them again, so it `repeats_actions` for those only if they insist.
    """

    inbox: Inbox
    outbox: Outbox
    writer: OrderWriter
    track: Track
    log: ActionLog
    repeats_actions: bool
    visit: StopActions | None = None


@dataclass
class _Message:
    """An order, or an update of one, that the vehicle has not confirmed."""

    order: tuple[str, int]
    nodes: list[OrderNode]
    body: dict[str, Any]
    horizon: list[tuple[float, float]]  # before it was cut to fit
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
    """`fault` says why it can't go on, and `alarm` why a person must come.

    It is `rejected` if the vehicle won't drive it, and `has_begun` once that has reached a node.
    """

    def __init__(self, route: Route, channel: Channel) -> None:
        self.fault = self.alarm = ""
        self.rejected = self.has_begun = False
        self.message: _Message | None = None
        self.refusals = 0
        self._channel, self._route = channel, route
        self._inbox, self._outbox, self._track = channel.inbox, channel.outbox, channel.track
        start = route.nodes[0]
        self._base_end = OrderNode(start._replace(stop=None), channel.writer.node_id(start), 0)
        self._ahead: list[OrderNode] = []  # the base that the vehicle has confirmed
        self._order: tuple[str, int] | None = None  # the last that was confirmed
        self._updates = 0
        self._unsent = list(route.nodes if start.stop else route.nodes[1:])
        self._last_number = route.nodes[-1].number
        self._visiting = -1  # the number of the node that the channel's visit is for
        self._on_the_way: dict[str, tuple[Action, str]] = {}  # the layout's, with their places
        self._horizon: list[tuple[float, float]] = []
        self._horizon_at = -math.inf
        self._in_doubt = self._tries_repeating = False
        self._unplugging = Unplugging(channel.inbox, channel.outbox)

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
        return self._channel.visit if self._visiting == self._last_number else None

    @property
    def next_point(self) -> complex | None:
        return self._ahead[0].point if self._ahead else None

    def arrived(self, state: VehicleState) -> int:
        done = self.settled and self._at_base_end(state) and not self._is_acting(state)
        waiting = (visit := self.own_visit) and visit.actions
        return self._last_number if done and not state.driving and not waiting else -1

    def working(self, state: VehicleState, now: float) -> bool:
        """Whether it stands for an action, or because it takes no order yet."""
        too_soon = now - self._outbox.ordered_at < self._inbox.factsheet.order_interval
        waits = self._unsent and not state.base and (too_soon or self._unplugging.is_under_way)
        return bool(waits) or self._is_acting(state)

    def _is_acting(self, state: VehicleState) -> bool:
        at_stop = self.message is None and self._at_base_end(state)
        if at_stop and (visit := self.own_visit) and visit.actions:
            return True
        return any(
            state.actions[key].status in ("INITIALIZING", "RUNNING", "PAUSED")
            for key, (action, _) in self._on_the_way.items()
            if action.blocking != "NONE" and key in state.actions
        )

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
            self._follow(state)

    def _follow(self, state: VehicleState) -> None:
        self._ahead = self._ahead[max(len(self._ahead) - len(state.base), 0) :]
        self.has_begun |= state.last_node[1] > 0 or self._at_base_end(state)
        for error in state.errors:
            if error.level == "CRITICAL" and error.type not in _REFUSALS:
                self._reject(f"it reports the critical error {error}")
        for key in [key for key in self._on_the_way if key in state.actions]:
            if state.actions[key].ended:
                action, where = self._on_the_way.pop(key)
                # A vehicle that is taken over by hand fails all that it had yet to do.
                if state.actions[key].status == "FAILED" and state.automatic:
                    what = f"the action {action.type!r}, which the layout requires {where}"
                    self.alarm = f"{what}, failed: {state.why_failed(key)}"

    def _confirmed(self, message: _Message) -> None:
        base = [node for node in message.nodes if node.released]
        self._order, self.message, self.refusals = message.order, None, 0
        self._channel.repeats_actions |= self._tries_repeating
        if not message.order[1]:
            self._unplugging = Unplugging(self._inbox, self._outbox)
        self._base_end = base[-1]._replace(
            written=base[-1].written or message.body["nodes"][len(base) - 1]
        )
        self._ahead += base[1:]
        self._unsent = [node for node in self._unsent if node.number > base[-1].place.number]
        self._horizon = message.horizon
        for node in base[1:]:
            for action in () if node.place.stop else node.actions:
                self._on_the_way[action.id] = action, f"at {node.place.vertex!r}"
            for action in node.edge_actions:
                edge = self._track.edge_rules(node.place.lane).edge_id
                self._on_the_way[action.id] = action, f"on {edge!r}"

    def _refused(self, error: Error) -> None:
        self.message = None
        self.refusals += 1
        if self.refusals >= _MAX_REFUSALS:
            self._reject(f"it refuses its order: {error}")
        elif self.refusals == _MAX_REFUSALS - 1 and (visit := self.own_visit) and visit.actions:
            # If it then takes the order, the task fails, and the vehicle stays in service.
            visit.give_up(f"the vehicle refuses the stop's actions: {error}")

    def _reject(self, fault: str) -> None:
        self.fault, self.rejected = fault + self._unplugging.failure, True

    def send(self, state: VehicleState, now: float) -> None:
        """Sends what is due."""
        again = self.message is not None or self.refusals > 0
        pause = max(self._inbox.factsheet.order_interval, REPEAT_AFTER * again)
        if self.fault or self.alarm or now - self._outbox.ordered_at < pause:
            return
        if self.message is None:
            if not self._unsent and not self._horizon_is_stale(state, now):
                return
            # On the way, it is a lane that charges it.
            sets_out = self._unsent and (not self._order or self._base_end.place.stop)
            if sets_out and not self._unplugging.is_over(state, now):
                return
            try:
                self.message = self._next_message(state)
            except InputError as error:
                self._reject(str(error))
            if self.message is None:
                return
        elif self.message.sends >= _MAX_SENDS and self._inbox.state_at > now - pause - 3:
            self._reject("it neither takes nor refuses its order")
            return
        self._outbox.order(self.message.body, now)
        self.message.sends += 1
        self._horizon_at = now

    def _horizon_is_stale(self, state: VehicleState, now: float) -> bool:
        if not self._order or state.base or now - self._horizon_at < _HORIZON_INTERVAL:
            return False
        self._horizon_at, end = now, self._base_end
        planned = self._planned(end.place)[: min(self._room(state, False), _HORIZON_NODES)]
        return _points(planned) != self._horizon

    def _room(self, state: VehicleState, is_new: bool) -> int:
        """For nodes after the first, in the message and in the vehicle."""
        sheet, room = self._inbox.factsheet, 2**31
        if sheet.max_held:
            room = max(sheet.max_held - 1, 1) if is_new else sheet.max_held - len(state.base)
        return max(min(room, sheet.max_nodes - 1 if sheet.max_nodes else room), 0)

    def _planned(self, start: RouteNode) -> list[RouteNode]:
        """The horizon, up to the next stop."""
        if start.stop or start.number != self._last_number:
            return []
        nodes = self._route.horizon()
        stop = next((i + 1 for i, node in enumerate(nodes) if node.stop), len(nodes))
        return self._needed(start, nodes[:stop])

    def _needed(self, start: RouteNode, places: Sequence[RouteNode]) -> list[RouteNode]:
        if self._inbox.guided:
            return self._track.whole_edges(start.vertex, places)
        return needed(start, places)

    def _next_message(self, state: VehicleState) -> _Message | None:
        """None if the vehicle must first get further."""
        first, writer = self._base_end, self._channel.writer
        idle = not state.has_order and all(action.ended for action in state.actions.values())
        # Each stop ends an order, so that the vehicle can forget what is done.
        if is_new := self._order is None or bool(first.place.stop and idle):
            first = self._first_node(first.place._replace(stop=None))
        base = self._needed(first.place, self._unsent)
        if self._inbox.guided and base:
            # Its layout has no edge from a node to itself, so a stop there is an order of its own.
            if base[0].vertex != first.place.vertex:
                del base[len(base) - (len(base) > 1 and base[-1].vertex == base[-2].vertex) :]
            elif is_new or (idle and not state.driving):
                first = self._first_node(base[0])
                nodes = [first._replace(actions=self._actions(base[0], comes=False))]
                return None if self.alarm else self._written(nodes, True, state)
            elif self._horizon:
                return self._written([self._stitch(first)], False, state)
            else:
                return None
        elif self._inbox.guided and self._unsent:
            raise InputError("it is guided, and its route ends between two nodes")
        if not (room := self._room(state, is_new)):
            return None
        nodes = [first if is_new else self._stitch(first)]
        for place in base[:room]:
            node = writer.after(nodes[-1], place)
            comes = node.point != nodes[-1].point
            on_the_way = required_actions(self._track.edge_rules(node.place.lane)) if comes else []
            actions = self._actions(place, comes)
            nodes.append(node._replace(actions=actions, edge_actions=self._numbered(on_the_way)))
        horizon = self._planned(nodes[-1].place)
        for place in horizon[: min(room + 1 - len(nodes), _HORIZON_NODES)]:
            nodes.append(writer.after(nodes[-1], place, released=False))
        return None if self.alarm else self._written(nodes, is_new, state)

    def _first_node(self, place: RouteNode) -> OrderNode:
        """Of a new order. A guided vehicle that stands on an edge begins at that edge's start."""
        at, track = self._inbox.position, self._track
        assert at
        if self._inbox.guided and not track.is_node(place.vertex):
            end = next((each.vertex for each in self._unsent if track.is_node(each.vertex)), "")
            if not (way := track.edge_under(at.point, end)):
                raise InputError("it is guided, and stands on no edge that leads on")
            point = track.point(way[0])
            place = RouteNode(place.number, point.real, point.imag, way[0])
            self._unsent = [each for each in self._unsent if track.is_node(each.vertex)]
            if self._unsent:
                self._unsent[0] = self._unsent[0]._replace(lane=(way[-2], way[-1]))
        return OrderNode(place, self._channel.writer.node_id(place), 0, facing=at.yaw)

    def _stitch(self, node: OrderNode) -> OrderNode:
        assert node.written
        if self._channel.repeats_actions or not node.actions:
            return node
        # A task's actions are never risked.
        self._tries_repeating = self.refusals > 0 and not node.place.stop
        return (
            node
            if self._tries_repeating
            else node._replace(written={**node.written, "actions": []})
        )

    def _written(self, nodes: list[OrderNode], is_new: bool, state: VehicleState) -> _Message:
        if is_new or not self._order:
            order, self._updates = (self._outbox.new_id(), 0), 0
        else:
            self._updates = max(self._updates, self._order[1]) + 1
            order = (self._order[0], self._updates)
        horizon = _points([node.place for node in nodes if not node.released])
        while not self._fits(body := self._channel.writer.write(order, nodes)):
            if len(nodes) <= 1 + nodes[-1].released:
                most = self._inbox.factsheet.max_bytes
                raise InputError(f"one edge of its order is longer than its limit of {most} bytes")
            nodes.pop()
        for action in nodes[-1].actions:
            self._channel.log.sent_with(action.id, order)
        nodes[0] = self._base_end if nodes[0].written else nodes[0]
        return _Message(order, nodes, body, horizon, state.errors)

    def _fits(self, order: dict[str, Any]) -> bool:
        """Some vehicles refuse a message that has one edge twice."""
        edges = order["edges"]
        return len({edge["edgeId"] for edge in edges}) == len(edges) and self._outbox.fits(order)

    def _actions(self, place: RouteNode, comes: bool) -> list[Action]:
        channel, rules = self._channel, self._track.node_rules(place)
        if place.stop is None:  # What the layout requires at a node is done on coming there.
            return self._numbered(required_actions(rules) if comes else [])
        if (visit := channel.visit) is None or self._visiting != place.number:
            again = visit and visit.stop is place.stop and visit.cut_short
            identity = visit.identity if visit and again else Visit(self._outbox.new_id())
            visit = channel.visit = StopActions(place, self._route.visit or identity)
            visit.begin(rules, comes, channel.log, channel.writer.version, self._outbox.id_length)
            self._visiting, self.alarm = place.number, visit.doubt
            if 0 < (most := self._inbox.factsheet.max_actions) < len(visit.actions):
                visit.give_up(f"the vehicle takes at most {most} actions at a node")
        return visit.actions

    def _numbered(self, actions: list[Action]) -> list[Action]:
        return [action._replace(id=self._outbox.new_id()) for action in actions]


def _points(places: Sequence[RouteNode]) -> list[tuple[float, float]]:
    return [(place.x, place.y) for place in places]
