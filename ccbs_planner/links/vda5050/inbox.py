"""The latest that one vehicle has said. What is malformed, repeated or overtaken is dropped."""

from __future__ import annotations

import itertools
import logging
import math
from collections import deque

from ...formats.mqtt_settings import Vda5050Settings
from ...model.errors import InputError
from . import messages
from .factsheet import Factsheet, read_factsheet
from .messages import Position, Timestamp, VehicleState
from .track import Track

TOPICS = {"state": 0, "visualization": 0, "connection": 1, "factsheet": 0}  # and their QoS
_log = logging.getLogger(__name__)
_COMPLAINT_INTERVAL = 10.0  # seconds between two lines about one vehicle's bad messages
_RESTARTED = 5  # old states in a row that show that the vehicle counts from the start again
_FACTSHEET_TIME = 3.0  # seconds
_STALE_POSE = 1.0  # seconds after which a state's pose counts, whatever its timestamp


class Inbox:
    """`put` may be called on any thread. Times are those given to `read`.

    The states of a `guided` vehicle get their position from the layout if they have none.
    """

    def __init__(self, robot: str, settings: Vda5050Settings, track: Track) -> None:
        self.guided = settings.navigation == "guided"
        self._may_be_guided = settings.navigation == "auto" and settings.layout is not None
        self._major, self._track = settings.major, track
        self.state: VehicleState | None = None
        self.position: Position | None = None
        self.factsheet, self.factsheets = Factsheet(), 0
        self.connection = ""
        self.state_at = self.position_at = self.connection_at = -math.inf
        self.complaint = ""
        self._robot = robot
        self._waiting = {topic: deque[tuple[int, str, bytes]](maxlen=32) for topic in TOPICS}
        self._arrivals = itertools.count()
        self._position_stamp: Timestamp = ("", 0)
        self._old_states = 0
        self._first_state_at, self._has_located = math.inf, False
        self._complained_at = -math.inf

    def put(self, topic: str, payload: bytes, retained: bool) -> None:
        kind = topic.rpartition("/")[2]
        # A state that the broker has kept may be of any age. An empty message only clears one.
        if payload and not (retained and kind in ("state", "visualization")):
            payload = payload[: messages.MAX_MESSAGE_BYTES + 1]
            self._waiting[kind].append((next(self._arrivals), kind, payload))

    def read(self, now: float) -> list[VehicleState]:
        """Takes in what has come, and returns the new states."""
        come, states = [], []
        for waiting in self._waiting.values():
            while waiting:
                come.append(waiting.popleft())
        for _, kind, payload in sorted(come):
            try:
                if state := self._take(kind, payload, now):
                    states.append(state)
            except InputError as error:
                self.complaint = f"a {kind} message was dropped: {error}"
                if now - self._complained_at >= _COMPLAINT_INTERVAL:
                    self._complained_at = now
                    _log.warning("%s: %s", self._robot, self.complaint)
        return states

    def _take(self, kind: str, payload: bytes, now: float) -> VehicleState | None:
        if kind == "state":
            if state := messages.parsed(payload, messages.read_state, self._major):
                return self._take_state(state, now)
            self.connection = "STARTUP"
        elif kind == "visualization":
            stamp, position = messages.parsed(payload, messages.read_visualization, self._major)
            if position and (stamp is None or stamp > self._position_stamp):
                self._move(position, stamp or self._position_stamp, now)
        elif kind == "connection":
            self.connection = messages.parsed(payload, messages.read_connection, self._major)
            self.connection_at = now
        else:
            self.factsheet = messages.parsed(payload, read_factsheet, self._major)
            self.factsheets += 1
            self.guided |= self._may_be_guided and self.factsheet.guided
        return None

    def _take_state(self, state: VehicleState, now: float) -> VehicleState | None:
        last = self.state
        # A restart sets the count back, and a time server the clock. An old message has both back.
        if last and state.header_id <= last.header_id and state.timestamp <= last.timestamp:
            self._old_states += 1
            if self._old_states < _RESTARTED or now - self.state_at < _STALE_POSE:
                return None
        self._first_state_at = min(self._first_state_at, now)
        self._has_located |= state.locates
        if not self._has_located:
            # Its factsheet may yet say that it navigates freely, and so is only lost.
            has_waited = self.factsheets or now - self._first_state_at >= _FACTSHEET_TIME
            if has_waited and not self.factsheet.autonomous and self.position is None:
                self.guided |= self._may_be_guided and self._track.is_node(state.last_node[0])
            if self.guided:
                state = state._replace(position=self._track.locate(state))
        self.state, self.state_at, self._old_states = state, now, 0
        self.connection = "ONLINE"
        newer = state.timestamp >= self._position_stamp or now - self.position_at > _STALE_POSE
        if state.position and newer:
            self._move(state.position, state.timestamp, now)
        return state

    def _move(self, position: Position, stamp: Timestamp, now: float) -> None:
        self.position, self._position_stamp, self.position_at = position, stamp, now
