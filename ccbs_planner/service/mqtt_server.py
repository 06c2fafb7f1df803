"""Runs a fleet of VDA 5050 vehicles with no ROS. Tasks come and reports go over MQTT."""

from __future__ import annotations

import json
import logging
import math
from concurrent.futures import Future
from functools import partial
from typing import Any

from ..fleet.commands import SetRoadmap
from ..fleet.fleet import Fleet
from ..fleet.inbox import Accepted
from ..fleet.refusals import NotOnDisk
from ..fleet.settings import FleetSettings
from ..formats.fleet_file import FleetFile
from ..formats.mqtt_settings import check_topic_level
from ..links.vda5050.fleet import Vda5050Fleet
from ..model.errors import InputError, check_name, shown
from ..model.roadmap import Roadmap
from .journal import Journal
from .mqtt_commands import read_command, read_message
from .task_board import TaskBoard
from .trajectory_board import TrajectoryBoard

_log = logging.getLogger(__name__)
_REPORT_PERIOD = 1.0  # seconds between two messages on the robots
_SETTLING = 10.0  # seconds after connecting in which a vehicle need not have been heard


class FleetServer:
    """Call `step` ten times a second. All its own topics begin with `topic`."""

    def __init__(
        self,
        roadmap: Roadmap,
        file: FleetFile,
        settings: FleetSettings,
        topic: str,
        journal: Journal | None,
    ) -> None:
        for level in topic.split("/"):
            check_topic_level(level, "each level of the topic")
        if file.broker is None:
            raise InputError("the fleet file has no `broker`")
        self._topic = topic
        self._vehicles = Vda5050Fleet(file.broker, will=(f"{topic}/status", b"offline"))
        self._connection = self._vehicles.connection
        try:
            self.fleet = Fleet(self._vehicles, settings, file, store=journal)
        except InputError:
            self._vehicles.close()
            raise
        self.fleet.apply(SetRoadmap(roadmap))
        self._board = TaskBoard(self._connection, f"{topic}/task", self.fleet)
        self._routes = TrajectoryBoard(self._connection, f"{topic}/trajectory", self.fleet.view)
        self._session = 0
        self._connected_at = self._reported_at = -math.inf
        self._troubles: dict[str, str] = {}
        self._connection.listen([(f"{topic}/command/+", 1)], self._receive)

    def step(self, now: float) -> None:
        self.fleet.step(now)
        self._routes.step(now)
        if self._session != (session := self._connection.session):
            self._session, self._connected_at = session, now
            self._board.post_all()  # The broker may have been restarted, and have kept nothing.
            self._connection.publish(f"{self._topic}/status", b"online", retain=True)
        if now - self._reported_at >= _REPORT_PERIOD:
            self._reported_at = now
            self._report_robots(now)

    def trouble(self) -> str:
        return self._connection.problem

    def close(self, keep_tasks: bool) -> None:
        """Cancels the vehicles' orders."""
        self.fleet.shutdown(keep_tasks)
        self._connection.publish(f"{self._topic}/status", b"offline", retain=True)
        self._vehicles.close()

    def _receive(self, topic: str, payload: bytes, retained: bool) -> None:
        name, task_id, answer = topic.rpartition("/")[2], "", Future[Accepted]()
        try:
            if retained:
                raise InputError("a retained command is ignored, as it would come at every start")
            message = read_message(payload)
            if name == "submit":
                check_name(message["id"].text(), "a task's id")
                task_id = message["id"].text()
            answer = self.fleet.handle(read_command(name, message))
        except InputError as error:
            answer.set_exception(error)
        answer.add_done_callback(partial(self._answer_on_control_thread, name, task_id))

    def _answer_on_control_thread(self, name: str, task_id: str, answer: Future[Accepted]) -> None:
        self.fleet.read(lambda _: self._answer(name, task_id, answer))

    def _answer(self, name: str, task_id: str, answer: Future[Accepted]) -> None:
        if error := answer.exception():
            _log.warning("%s: %s", shown(name), error)
            about = {"id": task_id} if task_id else {}
            self._publish("errors", {"command": name, "message": str(error)} | about)
            if task_id and not isinstance(error, NotOnDisk):
                self._board.refuse(task_id, str(error))
        elif task_id and not (accepted := answer.result()).changed and accepted.task:
            self._board.repeat(accepted.task)

    def _report_robots(self, now: float) -> None:
        statuses = self.fleet.view.statuses()
        fields = ("name", "reason", "pose", "task", "waiting_for", "battery", "loaded", "paused")
        robots = [
            {"state": each.state.value} | {key: getattr(each, key) for key in fields}
            for each in statuses
        ]
        message = {"time": now, "paused": self.fleet.view.paused, "robots": robots}
        # It is how a client learns that its pause has been taken.
        self.fleet.once_settled(partial(self._publish, "robots", message))
        troubles = {each.name: each.reason for each in statuses if each.faulty or not each.pose}
        if not self._connection.session or now - self._connected_at < _SETTLING:
            return  # A lost broker has been logged, once for all the vehicles.
        for name in troubles.keys() - self._troubles.keys():
            _log.warning("%s: %s", name, troubles[name])
        self._troubles = troubles

    def _publish(self, topic: str, message: Any) -> None:
        self._connection.publish(f"{self._topic}/{topic}", json.dumps(message).encode())
