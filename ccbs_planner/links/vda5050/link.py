"""One VDA 5050 vehicle, as the coordinator sees it."""

from __future__ import annotations

import logging
import math
from typing import Protocol

from ...fleet.link import BatteryReading, Observation, RobotLink, Route
from ...formats.fleet_file import Member
from ...model.errors import shown
from .actions import Action, StopActions, new_id
from .cancellation import Cancellation
from .charging import Charging
from .inbox import Inbox
from .journey import Journey
from .messages import Factsheet, VehicleState
from .orders import Outbox

DEFAULT_TOLERANCE = 0.1
_log = logging.getLogger(__name__)
_ASK_AFTER = 2.0  # seconds without a state, from a vehicle of which news is due
_HINDERED = 5.0  # seconds for which a pause or a protective field is waited out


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
        self.tolerance = member.tolerance or DEFAULT_TOLERANCE
        self.inbox = Inbox(member.vehicle.name)
        self._vehicle, self._settings, self._connection = member.vehicle, member.vda5050, connection
        self._outbox = Outbox(
            self._settings, member.vehicle_type, self.tolerance, connection.publish
        )
        layout, map_id = self._settings.layout, self._settings.map_id
        self._maps = {map_id} if map_id else set(layout.map_ids.values() if layout else ()) - {""}
        self._work: Journey | Cancellation = Cancellation(self._outbox)
        self._visit: StopActions | None = None
        self._charging = Charging(member.vehicle.name, self._outbox)
        self._factsheet = Factsheet()
        self._time, self._last_now = 0.0, math.inf  # the link's own clock, which never goes back
        self._fresh_at = self._asked_at = -math.inf
        self._unhindered_at = self._moved_at = 0.0
        self._received_in = 0  # a session of the connection
        self._seen = self._asked_for_factsheet = False

    def observe(self, now: float) -> Observation | None:
        self._time += max(now - self._last_now, 0)
        self._last_now = now
        self._read_inbox()
        self._send()
        state, position, work = self.inbox.state, self.inbox.position, self._work
        if state is None or position is None:
            return None
        holds = [] if isinstance(work, Journey) else [point for point in state.base if point]
        if not self._seen and len(holds) < len(state.base):
            return None  # Where it may still drive is not known, so nobody else may start.
        self._seen = True
        stamp = now - (self._time - self._fresh_at)
        seen = Observation(stamp, position.x, position.y, position.yaw, fault=self._fault(state))
        if isinstance(work, Cancellation):
            return seen._replace(halted=work.done(state), holds=holds)
        arrived, visit, failure = work.arrived(state), work.own_visit, ""
        if visit and arrived >= 0:
            visit.over_at = min(visit.over_at, self._time + visit.stop.dwell)
            failure = visit.failure
        return seen._replace(arrived=arrived, working=work.working(state), failure=failure)

    def drive(self, route: Route, now: float) -> None:
        self._charging.wanted = False
        if isinstance(self._work, Journey):
            self._work.extend(route)
        else:
            self._work = Journey(route, self.inbox, self._outbox, self._visit)
        self._send()

    def halt(self, now: float) -> None:
        if isinstance(journey := self._work, Journey):
            if journey.visit and self._time <= journey.visit.over_at:
                journey.visit.cut_short = True
            self._work = Cancellation(
                self._outbox, journey.sent_at if journey.message else -math.inf
            )
            self._send()

    def charge(self, now: float) -> None:
        self._charging.begin()

    def why_unseen(self) -> str:
        inbox = self.inbox
        if not self._connection.session:
            return self._connection.problem
        if inbox.connection in ("OFFLINE", "CONNECTIONBROKEN"):
            return f"its connection is {inbox.connection}"
        if inbox.state is None:
            return inbox.complaint or f"nothing has come on {self._settings.topic}/state"
        if inbox.position is None:
            return "its state has no agvPosition that is initialized"
        if not self._seen:
            return "it still holds an earlier order, whose nodes' positions it does not state"
        return f"its last state came {self._time - inbox.state_at:.0f} s ago"

    def _read_inbox(self) -> None:
        inbox, now = self.inbox, self._time
        for state in inbox.read(now):
            self._received_in = self._connection.session
            if self._visit:
                self._visit.update(state)
            self._work.on_state(state)
            self._charging.on_state(state)
            if state.level is not None:
                self.battery = BatteryReading(self._last_now, state.level)
        if inbox.factsheet is not self._factsheet:
            self._compare_with(inbox.factsheet)
        if (latest := inbox.state) is None:
            return
        self._fresh_at = max(self._fresh_at, inbox.position_at)
        if latest.driving or latest.base:
            self._moved_at = now
        elif self._in_touch() and now - inbox.state_at < self._settings.state_timeout:
            # A vehicle at rest need only report every 30 s, and stays where it is meanwhile.
            self._fresh_at = now
        if not (latest.paused or latest.field_violation):
            self._unhindered_at = now

    def _in_touch(self) -> bool:
        return (
            0 < self._received_in == self._connection.session and self.inbox.connection == "ONLINE"
        )

    def _send(self) -> None:
        state, position, work = self.inbox.state, self.inbox.position, self._work
        if not self._connection.session:
            return
        self._ask(state)
        if state is None or not self._in_touch():
            return
        if isinstance(work, Cancellation):
            work.send(state, self._time)
        if not position or state.paused or state.field_violation or self._fault(state):
            return
        if work.done(state) if isinstance(work, Cancellation) else work.settled:
            self._charging.send(state, self._time)
        if isinstance(work, Journey) and not self._charging.is_starting(self._time):
            work.send(state, position.map_id, self._time)
            self._visit = work.visit

    def _ask(self, state: VehicleState | None) -> None:
        """Asks for a state when one is overdue, as it may have been lost."""
        now, work = self._time, self._work
        if state and not state.automatic:
            return
        patience = self._settings.state_timeout - _ASK_AFTER
        if state is None or not self._in_touch() or state.driving or state.base:
            patience = _ASK_AFTER
        elif not work.done(state) if isinstance(work, Cancellation) else work.arrived(state) < 0:
            # Ever less often during a long action: a vehicle remembers each request.
            patience = min(patience, max(_ASK_AFTER, (now - self._moved_at) / 4))
        if now - self.inbox.state_at >= patience and now - self._asked_at >= _ASK_AFTER:
            self._asked_at = now
            self._outbox.instant_action(Action(new_id(), "stateRequest", "NONE"))
        elif state and not self._asked_for_factsheet and self._in_touch():
            self._asked_for_factsheet = True
            self._outbox.instant_action(Action(new_id(), "factsheetRequest", "NONE"))

    def _fault(self, state: VehicleState) -> str:
        if self.inbox.connection != "ONLINE":
            return f"its connection is {self.inbox.connection}"
        if not state.automatic:
            return f"it is in {state.mode} mode"
        if state.emergency_stop:
            return "its emergency stop is active"
        for error in state.errors:
            if error.fatal:
                return f"it reports the fatal error {error}"
        if state.position is None:
            return "it does not know where it is"
        if self._maps and state.position.map_id not in self._maps:
            return f"it is on the map {shown(state.position.map_id)}, not {min(self._maps)!r}"
        if self._time - self._unhindered_at > _HINDERED:
            return "it is paused" if state.paused else "something is in its protective field"
        return self._work.fault

    def _compare_with(self, sheet: Factsheet) -> None:
        known, self._factsheet = self._factsheet, sheet
        if sheet == known:
            return
        name, radius = self._vehicle.name, self._vehicle.radius
        self.batch = type(self).batch + sheet.order_interval
        if sheet.half_diagonal > radius:
            needs = f"{sheet.half_diagonal:.2f} m or more, not {radius:g} m"
            _log.warning("%s: by its factsheet, its radius is %s", name, needs)
        if 0 < sheet.speed < self._vehicle.speed:
            _log.warning("%s: by its factsheet, its speed is only %g m/s", name, sheet.speed)
        if sheet.numerical_ids:
            _log.warning("%s: it takes only numbers as ids, and nodes' ids are text", name)
