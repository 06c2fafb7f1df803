"""Runs a fleet of VDA 5050 vehicles with no ROS. Tasks come and reports go over MQTT."""

from __future__ import annotations

import json
import logging
import math
from collections import deque
from collections.abc import Iterable, Sequence
from typing import Any, NoReturn

from ..fleet.supervisor import Supervisor, SupervisorSettings
from ..formats.document import Node
from ..formats.fleet_file import FleetFile
from ..formats.mqtt_settings import check_topic_level
from ..model.errors import InputError, check_name, shown, suggestion
from ..model.roadmap import Roadmap
from .commands import COMMANDS, read_message, read_task
from .task_board import TaskBoard
from .vda5050.fleet import Vda5050Fleet
from .vda5050.messages import MAX_MESSAGE_BYTES

_log = logging.getLogger(__name__)
_REPORT_PERIOD = 1.0  # seconds between two messages on the robots
_SETTLING = 10.0  # seconds after connecting in which a vehicle need not have been heard
_COMMANDS_PER_STEP, _MAX_WAITING = 100, 10_000


class _Vehicles(Vda5050Fleet):
    """With the calls that the supervisor makes for robots that take velocities. None here does."""

    def hear(self) -> None:
        pass

    def send(self, now: float) -> bool:
        return False

    def command(self, velocities: Iterable[tuple[str, Sequence[float]]]) -> None:
        pass


class _NoPlanner:
    """The coordinator plans by itself."""

    expected = ready = False

    def ask(self, request: object) -> NoReturn:
        raise InputError("there is no planner")


class FleetServer:
    """Call `step` ten times a second. All its own topics begin with `topic`."""

    def __init__(
        self, roadmap: Roadmap, fleet: FleetFile, settings: SupervisorSettings, topic: str = "ccbs"
    ) -> None:
        for level in topic.split("/"):
            check_topic_level(level, "each level of the topic")
        if fleet.broker is None:
            raise InputError("the fleet file has no `broker`")
        self._topic = topic
        self._vehicles = _Vehicles(fleet.broker, will=(f"{topic}/status", b"offline"))
        self._connection = self._vehicles.connection
        try:
            self.supervisor = Supervisor(fleet, self._vehicles, _NoPlanner(), settings)
        except InputError:
            self._vehicles.close()
            raise
        self.supervisor.set_roadmap(roadmap)
        self._board = TaskBoard(self._connection, f"{topic}/task")
        for report in self.supervisor.book.ended.values():
            self._board.post(report)
        self._waiting: deque[tuple[str, bytes, bool]] = deque()
        self._session = 0
        self._connected_at = self._reported_at = -math.inf
        self._troubles: dict[str, str] = {}
        self._connection.listen([(f"{topic}/command/+", 1)], self._receive)

    def step(self, now: float) -> None:
        self.supervisor.step(now)
        self._post_reports()
        self._board.step(now)
        for _ in range(min(len(self._waiting), _COMMANDS_PER_STEP)):
            self._obey(*self._waiting.popleft())
            self._post_reports()
        if self._session != (session := self._connection.session):
            self._session, self._connected_at = session, now
            self._connection.publish(f"{self._topic}/status", b"online", retain=True)
        if now - self._reported_at >= _REPORT_PERIOD:
            self._reported_at = now
            self._report_robots(now)

    def close(self) -> None:
        """Cancels the vehicles' orders and the open tasks."""
        self.supervisor.shutdown()
        self._post_reports()
        self._connection.publish(f"{self._topic}/status", b"offline", retain=True)
        self._vehicles.close()

    def _receive(self, topic: str, payload: bytes, retained: bool) -> None:
        if len(self._waiting) < _MAX_WAITING:
            self._waiting.append((topic, payload[: MAX_MESSAGE_BYTES + 1], retained))
        else:
            _log.warning("%s: dropped, since %d commands are waiting", topic, _MAX_WAITING)

    def _obey(self, topic: str, payload: bytes, retained: bool) -> None:
        command = topic.rpartition("/")[2]
        try:
            if retained:
                raise InputError("a retained command is ignored, as it would come at every start")
            message = read_message(payload)
            if command == "submit":
                self._submit(message)
            elif command in COMMANDS:
                COMMANDS[command](self.supervisor, message)
            else:
                hint = suggestion(command, ["submit", *COMMANDS])
                raise InputError(f"there is no command {shown(command)}{hint}")
        except InputError as error:
            _log.warning("%s: %s", shown(command), error)
            self._publish("errors", {"command": command, "message": str(error)})

    def _submit(self, message: Node) -> None:
        check_name(task_id := message["id"].text(), "a task's id")
        if task_id in self._board:  # A client that has heard nothing sends its task again.
            self._board.repeat(task_id)
            return
        try:
            self.supervisor.submit(read_task(message))
        except InputError as error:
            self._board.refuse(task_id, str(error))
            raise

    def _post_reports(self) -> None:
        for report in self.supervisor.take_reports():
            self._board.post(report)

    def _report_robots(self, now: float) -> None:
        statuses = self.supervisor.statuses()
        fields = ("name", "reason", "pose", "task", "waiting_for")
        robots = [
            {"state": each.state.value} | {key: getattr(each, key) for key in fields}
            for each in statuses
        ]
        self._publish("robots", {"time": now, "paused": self.supervisor.paused, "robots": robots})
        troubles = {each.name: each.reason for each in statuses if each.faulty or not each.pose}
        if not self._connection.session or now - self._connected_at < _SETTLING:
            return  # A lost broker has been logged, once for all the vehicles.
        for name in troubles.keys() - self._troubles.keys():
            _log.warning("%s: %s", name, troubles[name])
        self._troubles = troubles

    def _publish(self, topic: str, message: Any) -> None:
        self._connection.publish(f"{self._topic}/{topic}", json.dumps(message).encode())
