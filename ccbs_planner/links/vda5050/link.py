"""One VDA 5050 vehicle, as the coordinator sees it."""

from __future__ import annotations

import logging
import math
from typing import Protocol

from ...fleet.link import BatteryReading, Observation, RobotLink, Route, RouteNode
from ...formats.fleet_file import Member
from ...formats.mqtt_settings import Vda5050Settings
from ...model.errors import shown
from .action_log import ActionLog
from .cancellation import LATE, Cancellation
from .charging import Charging
from .factsheet import Factsheet
from .fields import spelt
from .inbox import Inbox
from .journey import Channel, Journey
from .levels import Levels
from .messages import BROKEN, Position, VehicleState
from .orders import OrderWriter
from .outbox import Outbox
from .requests import ASK_AFTER, Requests
from .track import Track
from .triggers import Triggers

DEFAULT_TOLERANCE = 0.1
_log = logging.getLogger(__name__)
_HINDERED = 5.0  # seconds for which a pause or a protective field is waited out
_RESTS = (0.0, 20.0, 80.0, 320.0, 600.0)  # seconds of fault after each journey rejected in a row
_LONGEST_BATCH = 30.0  # seconds
_WARNINGS = 10  # of a state's errors are shown
_QUIET = 10.0  # seconds between two warnings in the log
_SLOWNESS = 4.0  # times as long as it should, a vehicle may take to reach a node unseen


class Connection(Protocol):
    session: int
    problem: str

    def publish(self, topic: str, payload: bytes) -> None: ...


class Vda5050Link(RobotLink):
    """The vehicle is either on a journey, or its order is being cancelled or has been."""

    lead = 1.0
    batch = 1.0
    timeout = 5.0

    def __init__(self, member: Member, connection: Connection) -> None:
        assert member.vda5050 is not None
        name, settings = member.vehicle.name, member.vda5050
        self._vehicle, self._settings, self._connection = member.vehicle, settings, connection
        self.tolerance = member.tolerance or DEFAULT_TOLERANCE
        self._track = track = Track(settings.layout, member.vehicle_type, self.tolerance)
        self.inbox = inbox = Inbox(name, settings, track)
        self._outbox = outbox = Outbox(settings, inbox, connection.publish)
        writer = OrderWriter(member, self.tolerance, inbox, track, outbox.lenient)
        log = ActionLog(2 * self.tolerance)
        self._channel = Channel(inbox, outbox, writer, track, log, not outbox.lenient)
        self._triggers = Triggers(self._channel, settings.major)
        self.use_layout(settings)
        self._work: Journey | Cancellation = Cancellation(outbox)
        self._charging, self._requests = Charging(name, outbox), Requests(inbox, outbox)
        self._factsheet = Factsheet()
        self._time, self._last_now = 0.0, math.inf  # the link's own clock, which never goes back
        self._fresh_at = self._rests_until = self._warned_at = -math.inf
        self._unhindered_at = self._moved_at = 0.0
        self._progress: tuple[complex, float] = 0j, 0.0  # where it was last seen to get, and when
        self._received_in = 0  # a session of the connection
        self._rejections, self._rejection = 0, ""
        self._seen = self._was_in_touch = False
        self._take_in_guidance()

    def use_layout(self, settings: Vda5050Settings) -> None:
        layout, map_id = settings.layout, settings.map_id
        self._maps = {map_id} if map_id else set(layout.map_ids.values() if layout else ()) - {""}
        self._maps = set(settings.map_ids.values()) or self._maps
        self._levels = Levels(settings, self.inbox, self._outbox)
        self._track.use(layout)
        if self.guided:
            self.curves = self._track.curves()

    def observe(self, now: float) -> Observation | None:
        self._time += max(now - self._last_now, 0)
        self._last_now = now
        self._read_inbox()
        self._send()
        self.on_level = self._levels.level()
        self.awaits_trigger = bool(self._triggers.awaited(self.inbox.state))
        state, position, work = self.inbox.state, self.inbox.position, self._work
        if state is None or position is None:
            return None
        holds = self._holds(state) if isinstance(work, Cancellation) else []
        if holds is None and not self._seen:
            return None  # Where it may still drive is not known, so nobody else may start.
        self._seen, here = True, self._place(state, position)
        stamp = now - (self._time - self._fresh_at)
        seen = Observation(stamp, here.real, here.imag, position.yaw, fault=self._fault(state))
        if isinstance(work, Cancellation):
            working = self._finishes_actions(state) or (self.guided and work.is_rolling(state))
            points = [(point.real, point.imag) for point in holds or ()]
            return seen._replace(halted=work.done(state), holds=points, working=working)
        arrived, visit, failure = work.arrived(state), work.own_visit, ""
        if visit and arrived >= 0:
            visit.over_at = min(visit.over_at, self._time + visit.stop.dwell)
            failure = visit.failure
        self.alarm = work.alarm
        self.unseen, is_due = self._unseen_drive(state, position, work)
        working = work.working(state, self._time) or is_due
        return seen._replace(arrived=arrived, working=working, failure=failure)

    def drive(self, route: Route, now: float) -> None:
        self._charging.wanted, self._track.level = False, route.nodes[0].level
        if isinstance(self._work, Journey):
            self._work.extend(route)
        else:
            self._work = Journey(route, self._channel)
        self._send()

    def halt(self, now: float) -> None:
        if not isinstance(journey := self._work, Journey):
            return
        if (visit := self._channel.visit) and self._time <= visit.over_at:
            visit.cut_short = True
        self.alarm, self.unseen = "", 0.0
        if journey.has_begun:
            self._rejections = 0
        if journey.rejected:
            # Or it would be back in service at once, and its tasks would never fail.
            self._rests_until = self._time + _RESTS[min(self._rejections, len(_RESTS) - 1)]
            self._rejections, self._rejection = self._rejections + 1, journey.fault
        ordered_at = self._outbox.ordered_at if journey.message else -math.inf
        self._work = Cancellation(self._outbox, ordered_at)
        self._send()

    def charge(self, now: float) -> None:
        self._charging.begin()

    def change_level(self, cabin: RouteNode, now: float) -> bool:
        state, work = self.inbox.state, self._work
        is_idle = bool(state and isinstance(work, Cancellation) and work.done(state))
        return self._levels.change(cabin, is_idle and self._in_touch(), self._time)

    def trigger(self, now: float) -> bool:
        return self._triggers.send(self._time) if self._in_touch() else True

    def why_unseen(self) -> str:
        inbox = self.inbox
        if not self._connection.session:
            return self._connection.problem
        if inbox.connection not in ("", "ONLINE"):
            return self._why_offline()
        if inbox.state is None:
            return inbox.complaint or f"nothing has come on {self._settings.topic}/state"
        if inbox.position is None and self.guided:
            return f"its lastNodeId {shown(inbox.state.last_node[0])} is no node of the layout"
        if inbox.position is None:
            key = spelt("agvPosition", self._settings.major)
            return f"its state has no {key} that is initialized"
        if not self._seen:
            return "it still holds an earlier order, whose nodes' positions it does not state"
        return f"its last state came {self._time - inbox.state_at:.0f} s ago"

    def _why_offline(self) -> str:
        connection = self.inbox.connection
        return "it is starting up" if connection == "STARTUP" else f"its connection is {connection}"

    def _place(self, state: VehicleState, position: Position) -> complex:
        """A guided vehicle can't be sent the last centimetres to its node."""
        if self.guided and not state.base and self._track.is_node(state.last_node[0]):
            node = self._track.point(state.last_node[0])
            if abs(node - position.point) <= self.tolerance:
                return node
        return position.point

    def _holds(self, state: VehicleState) -> list[complex] | None:
        if self.guided and not state.locates and self._track.is_astray(state):
            return self._track.around(state.last_node[0])
        if self.guided and (points := self._track.holds(state)) is not None:
            return points
        stated = [complex(*node.point) for node in state.base if node.point]
        return stated if self._seen or len(stated) == len(state.base) else None

    def _unseen_drive(
        self, state: VehicleState, position: Position, journey: Journey
    ) -> tuple[float, bool]:
        """For one that only tells of nodes: how far it has likely got, and if it is in time."""
        if not state.driving or position.point != self._progress[0]:
            self._progress = position.point, self._time
        seconds = self._time - self._progress[1] - self.lead
        is_blind = not state.locates and state.driven is None
        is_quiet = not self._requests.answers and self._time - self.inbox.position_at > self.lead
        if seconds <= 0 or journey.next_point is None or not (is_blind or is_quiet):
            return 0.0, False
        metres, speed = abs(journey.next_point - position.point), self._vehicle.speed
        is_due = seconds < self._settings.state_timeout + _SLOWNESS * metres / speed
        return min(seconds * speed, metres), is_due

    def _finishes_actions(self, state: VehicleState) -> bool:
        """With no base left it goes nowhere, so its `cancelOrder` can wait."""
        is_busy = self._channel.log.busy and not self._triggers.is_cancelling(state)
        return self.keeps_actions and not state.base and is_busy

    def _read_inbox(self) -> None:
        inbox, now, channel = self.inbox, self._time, self._channel
        refusals = self._work.refusals if isinstance(self._work, Journey) else 0
        for state in inbox.read(now):
            self._received_in = self._connection.session
            channel.log.on_state(state)
            if channel.visit:
                channel.visit.update(state)
            for part in (self._work, self._charging, self._requests):
                part.on_state(state)
            self._take_in_warnings(state)
            if state.level is not None:
                self.battery = BatteryReading(self._last_now, state.level)
            if not state.automatic:  # Somebody has seen to it.
                self._rests_until = -math.inf
        if inbox.factsheet is not self._factsheet:
            self._compare_with(inbox.factsheet)
        self._take_in_guidance()
        in_touch, was_in_touch = self._in_touch(), self._was_in_touch
        self._was_in_touch = in_touch
        is_refused = isinstance(self._work, Journey) and self._work.refusals > refusals
        if is_refused or (was_in_touch and not in_touch):
            self._requests.renew_factsheet()
        if (latest := inbox.state) is None:
            return
        self._fresh_at = max(self._fresh_at, inbox.position_at)
        if moves := latest.driving or latest.base:
            self._moved_at = now
        # A state is promised only on events, and every 30 s. Until then it keeps within its base.
        is_prompt = self._requests.answers and inbox.factsheet.state_interval <= ASK_AFTER
        is_recent = now - inbox.state_at < self._settings.state_timeout
        if in_touch and is_recent and not (moves and is_prompt):
            self._fresh_at = now
        if not (latest.paused or latest.field_violation):
            self._unhindered_at = now

    def _take_in_warnings(self, state: VehicleState) -> None:
        warning = "; ".join(str(each) for each in state.errors[:_WARNINGS] if each.level != "FATAL")
        if warning and warning != self.warning and self._time >= self._warned_at + _QUIET:
            self._warned_at = self._time
            _log.warning("%s: it warns of %s", self._vehicle.name, warning)
        self.warning = warning

    def _take_in_guidance(self) -> None:
        if self.inbox.guided and not self.guided:
            self.guided, self.curves = True, self._track.curves()

    def _in_touch(self) -> bool:
        return (
            0 < self._received_in == self._connection.session and self.inbox.connection == "ONLINE"
        )

    def _send(self) -> None:
        state, work, now = self.inbox.state, self._work, self._time
        if not self._connection.session:
            return
        self._ask(state)
        if state is None or not self._in_touch():
            return
        if isinstance(work, Cancellation) and not self._finishes_actions(state):
            work.send(state, now)
        if not state.position or state.paused or state.field_violation or self._fault(state):
            return
        if work.done(state) if isinstance(work, Cancellation) else work.settled:
            self._charging.send(state, now)
        if isinstance(work, Journey) and not self._charging.is_starting(now):
            work.send(state, now)

    def _ask(self, state: VehicleState | None) -> None:
        now, work = self._time, self._work
        if (state and not state.automatic) or self.inbox.connection in ("STARTUP", "HIBERNATING"):
            return
        patience = self._settings.state_timeout - ASK_AFTER
        if state is None or not self._in_touch():
            patience = 0.0
        elif state.driving or state.base:
            patience = ASK_AFTER
        elif not work.done(state) if isinstance(work, Cancellation) else work.arrived(state) < 0:
            # Ever less often during a long action: a vehicle remembers each request.
            patience = min(patience, max(ASK_AFTER, (now - self._moved_at) / 4))
        self._requests.state(patience, now)
        if state and self._in_touch():
            self._requests.factsheet(now)
            self._requests.tidy(state, now)

    def _fault(self, state: VehicleState) -> str:
        inbox = self.inbox
        # The will of an earlier connection may come late. Then a state soon follows it.
        may_be_late = inbox.connection == BROKEN and self._time - inbox.connection_at < LATE
        if inbox.connection != "ONLINE" and not may_be_late:
            return self._why_offline()
        if not state.automatic:
            return f"it is in {state.mode} mode"
        if state.emergency_stop:
            return "its emergency stop is active"
        for error in state.errors:
            if error.level == "FATAL":
                return f"it reports the fatal error {error}"
        if state.position is None:
            return "it does not know where it is"
        if self.guided and not state.locates and self._track.is_astray(state):
            return (
                f"it has left {state.last_node[0]!r}, and can't tell where it is; put it on a node"
            )
        if state.locates and self._maps and state.position.map_id not in self._maps:
            return f"it is on the map {shown(state.position.map_id)}, not {min(self._maps)!r}"
        if self._time - self._unhindered_at > _HINDERED:
            return "it is paused" if state.paused else "something is in its protective field"
        return self._work.fault or (self._rejection if self._time < self._rests_until else "")

    def _compare_with(self, sheet: Factsheet) -> None:
        known, self._factsheet = self._factsheet, sheet
        if sheet == known:
            return
        self.batch = min(type(self).batch + sheet.order_interval, _LONGEST_BATCH)
        self._rests_until = -math.inf
        for doubt in sheet.doubts(self._vehicle):
            _log.warning("%s: by its factsheet, %s", self._vehicle.name, doubt)
