"""Runs a fleet of VDA 5050 vehicles with no ROS. Tasks come and reports go over MQTT."""

from __future__ import annotations

import json
import logging
import math
import threading
from concurrent.futures import Future
from contextlib import nullcontext
from functools import partial
from typing import Any

from ..fleet.commands import SetRoadmap
from ..fleet.events import ClosuresChanged, FleetEvent, LanesCleared
from ..fleet.fleet import Fleet
from ..fleet.inbox import Accepted
from ..fleet.refusals import NotOnDisk
from ..fleet.settings import FleetSettings
from ..formats.fleet_file import FleetFile
from ..formats.mqtt_settings import check_topic_level
from ..links.mqtt import MqttConnection
from ..links.vda5050.fleet import Vda5050Fleet
from ..model.errors import InputError, check_name, shown
from ..model.roadmap import Roadmap
from .journal import Journal
from .journal.records import as_text, plain
from .map_keeper import MapKeeper
from .mqtt_commands import MAP_COMMAND, read_command, read_message
from .mqtt_pauses import PauseCopies
from .site_links import SiteLinks
from .task_board import TaskBoard
from .trajectory_board import TrajectoryBoard

_log = logging.getLogger(__name__)
_REPORT_PERIOD = 1.0  # seconds between two messages on the robots
_SETTLING = 10.0  # seconds after connecting in which a vehicle need not have been heard


class FleetServer:
    """Call `step` ten times a second. All its own topics begin with `topic`.

    Clients have a connection of their own, so that no flood of theirs delays the vehicles' states.
    Nor a pause of the fleet, which also comes by the vehicles' connection.
    """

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
        self._vehicles = Vda5050Fleet(file.broker)
        self._links = SiteLinks(self._vehicles, file)
        try:
            self.fleet = Fleet(self._links, settings, file, store=journal)
        except InputError:
            self._links.close()
            raise
        self.fleet.apply(SetRoadmap(roadmap))
        self._connection = MqttConnection(file.broker, (f"{topic}/status", b"offline"), quiet=True)
        self._board = TaskBoard(self._connection, f"{topic}/task", self.fleet)
        self._routes = TrajectoryBoard(self._connection, f"{topic}/trajectory", self.fleet.view)
        self.maps: MapKeeper | None = None
        self.fleet.listen(self._notice)
        self._now: float | None = None
        self._sessions = 0, 0
        self._connected_at = self._reported_at = -math.inf
        self._troubles: dict[str, str] = {}
        self._pauses, self._pausing = PauseCopies(), threading.Lock()
        # With QoS 1, a broker sends only a few at a time, and drops those beyond its short queue.
        self._connection.listen([(f"{topic}/command/+", 0)], partial(self._receive, True))
        pauses = [(f"{topic}/command/pause", 0)]
        self._vehicles.connection.listen(pauses, partial(self._receive, False))

    def step(self, now: float) -> None:
        self._now = now
        self.fleet.step(now)
        self._routes.step(now)
        sessions = self._connection.session, self._vehicles.connection.session
        if self._sessions != sessions:
            if all(sessions):
                self._board.post_all()  # The broker may have been restarted, and have kept nothing.
                self._post_closures()
                self._connection.publish(f"{self._topic}/status", b"online", retain=True)
            elif all(self._sessions):
                self._connection.publish(f"{self._topic}/status", b"offline", retain=True)
            self._sessions, self._connected_at = sessions, now
        if now - self._reported_at >= _REPORT_PERIOD:
            self._reported_at = now
            self._report_robots(now)

    def trouble(self) -> str:
        return self._vehicles.connection.problem or self._connection.problem

    def close(self, keep_tasks: bool) -> None:
        """Cancels the vehicles' orders."""
        self.fleet.shutdown(keep_tasks)
        self._connection.publish(f"{self._topic}/status", b"offline", retain=True)
        self._links.close()
        self._connection.close()

    def _receive(self, in_turn: bool, topic: str, payload: bytes, retained: bool) -> None:
        name = topic.rpartition("/")[2]
        with self._pausing if name in ("pause", "resume") else nullcontext():
            if name != "pause" or self._pauses.is_first(in_turn):
                self._take(name, payload, retained)

    def _take(self, name: str, payload: bytes, retained: bool) -> None:
        task_id, answer = "", Future[Accepted]()
        try:
            if name == "resume" and self._pauses.has_overtaken:
                raise InputError("a later pause has overtaken it")
            if retained:
                raise InputError("a retained command is ignored, as it would come at every start")
            message = read_message(payload)
            if name == "submit":
                check_name(message["id"].text(), "a task's id")
                task_id = message["id"].text()
            if name == MAP_COMMAND and self.maps:
                answer = self.maps.change(message)
            else:
                answer = self.fleet.handle(read_command(name, message, self._now))
        except InputError as error:
            answer.set_exception(error)
        answer.add_done_callback(partial(self._answer_on_control_thread, name, task_id))

    def _answer_on_control_thread(self, name: str, task_id: str, answer: Future[Accepted]) -> None:
        if not answer.cancelled():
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

    def _notice(self, event: FleetEvent) -> None:
        if isinstance(change := event.change, ClosuresChanged):
            self._post_closures()
        elif isinstance(change, LanesCleared):
            self.fleet.once_settled(partial(self._publish, "lanes/cleared", plain(change.closure)))

    def _post_closures(self) -> None:
        text = as_text(plain({"closures": self.fleet.view.closures})).encode()
        self.fleet.once_settled(
            partial(self._connection.publish, f"{self._topic}/lanes/closures", text, retain=True)
        )

    def _report_robots(self, now: float) -> None:
        statuses = self.fleet.view.statuses()
        fields = (
            "name",
            "reason",
            "pose",
            "level",
            "task",
            "waiting_for",
            "battery",
            "loaded",
            "paused",
            "warning",
        )
        robots = [
            {"state": each.state.value} | {key: getattr(each, key) for key in fields}
            for each in statuses
        ]
        view = self.fleet.view
        message = {
            "time": now,
            "paused": view.paused,
            "evacuating": view.evacuating,
            "robots": robots,
        }
        message |= {"blocked": plain(view.blocked), "settings": view.settings()}
        message["gates"] = plain(view.gates())
        # It is how a client learns that its pause has been taken.
        self.fleet.once_settled(partial(self._publish, "robots", message))
        troubles = {each.name: each.reason for each in statuses if each.faulty or not each.pose}
        if not all(self._sessions) or now - self._connected_at < _SETTLING:
            return  # A lost broker has been logged, once for all the vehicles.
        for name in troubles.keys() - self._troubles.keys():
            _log.warning("%s: %s", name, troubles[name])
        self._troubles = troubles

    def _publish(self, topic: str, message: Any) -> None:
        self._connection.publish(f"{self._topic}/{topic}", json.dumps(message).encode())
