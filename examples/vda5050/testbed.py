"""A broker and virtual vehicles on this machine, for the demo and the tests."""

from __future__ import annotations

import json
import os
import shutil
import socket
import subprocess
import sys
import threading
import time
import uuid
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from scipy.spatial import KDTree

from ccbs_planner.formats.mqtt_settings import Broker
from ccbs_planner.links.mqtt import MqttConnection

_Self = TypeVar("_Self")
HERE = Path(__file__).resolve().parent
NODE_MODULES = Path(os.environ.get("CCBS_NODE_MODULES", HERE.parents[1] / "build/node_modules"))
MOSQUITTO = shutil.which("mosquitto", path=f"{os.environ.get('PATH', '')}:/usr/sbin")
NO_BROKER = "" if MOSQUITTO else "needs mosquitto: apt install mosquitto"
NO_VEHICLES = NO_BROKER or (
    ""
    if shutil.which("node") and (NODE_MODULES / "vda-5050-lib").is_dir()
    else "needs Node.js and vda-5050-lib: apt install npm, then make virtual-vehicles"
)


def wait_for(condition: Callable[[], object], what: str, seconds: float = 120) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds:g} s for {what}")
        time.sleep(0.01)


def sampled(tracks: Iterable[np.ndarray], times: np.ndarray) -> np.ndarray:
    """For each time and vehicle: x, y and yaw. `tracks` are from `Vehicles.poses`."""
    columns = [
        [np.interp(times, t, values) for values in (x, y, np.unwrap(yaw))]
        for t, x, y, yaw in (track.T for track in tracks)
    ]
    return np.array(columns).transpose(2, 0, 1)


def least_distance(poses: np.ndarray) -> float:
    """Between the centres of any two vehicles, at any of the sampled times."""
    return float(min(KDTree(at).query(at, 2)[0][:, 1].min() for at in poses[:, :, :2]))


class _Part:
    """Something that runs until it is closed."""

    def __enter__(self: _Self) -> _Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        raise NotImplementedError


class _Process(_Part):
    process: subprocess.Popen[bytes]

    def close(self) -> None:
        """Kills it, with no warning."""
        if self.process.returncode is None:
            self.process.kill()
            self.process.communicate()


class Mosquitto(_Process):
    """On a free port of the loopback interface. It keeps nothing from one start to the next."""

    def __init__(self, folder: Path, settings: str = "allow_anonymous true") -> None:
        with socket.socket() as free:
            free.bind(("127.0.0.1", 0))
            self.port: int = free.getsockname()[1]
        self._file, self._log = folder / "mosquitto.conf", folder / "mosquitto.log"
        # Started by root, it would change to a user who can't read the folder.
        user = "user root\n" if os.geteuid() == 0 else ""
        self._file.write_text(
            f"{user}listener {self.port} 127.0.0.1\nset_tcp_nodelay true\n{settings}\n"
        )
        self.start()

    def start(self) -> None:
        with self._log.open("w") as log:
            self.process = subprocess.Popen([str(MOSQUITTO), "-c", self._file], stderr=log)
        wait_for(
            lambda: " running" in self._log.read_text() or self.process.poll() is not None,
            "mosquitto",
        )
        if self.process.poll() is not None:
            raise RuntimeError(f"mosquitto does not start: {self._log.read_text()}")


class Vehicles(_Process):
    """One process of vehicles.js, whose `settings` these are."""

    def __init__(
        self, folder: Path, starts: Mapping[str, tuple[float, float]], **settings: Any
    ) -> None:
        vehicles = [{"name": name, "x": x, "y": y} for name, (x, y) in starts.items()]
        usual = {"clockRate": 1, "tickRate": 10, "speed": 1, "vehicles": vehicles}
        file = folder / f"{next(iter(starts))}.json"
        file.write_text(json.dumps(usual | settings))
        self._poses = file.with_suffix(".poses")
        with self._poses.open("w") as poses:
            self.process = subprocess.Popen(
                ["node", HERE / "vehicles.js", file],
                stdin=subprocess.PIPE,
                stdout=poses,
                env=os.environ | {"NODE_PATH": str(NODE_MODULES)},
            )

    def poses(self) -> dict[str, np.ndarray]:
        """Each vehicle's rows of time, x, y and yaw so far. Between two, it moved evenly."""
        rows: dict[str, list[list[float]]] = {}
        for line in self._poses.read_text().split("\n")[:-1]:
            name, *numbers = line.split(",")
            rows.setdefault(name, []).append([float(number) for number in numbers])
        return {name: np.array(each) for name, each in rows.items()}


class Server(_Process):
    """`ccbs serve` for virtual vehicles of these names. `body` holds their radius and limits."""

    def __init__(
        self,
        folder: Path,
        map_file: Path,
        broker: Mosquitto,
        names: Iterable[str],
        body: Mapping[str, Any],
        clock_rate: float,
        *options: str,
        building: Mapping[str, Any] | None = None,
    ) -> None:
        fleet = {
            "building": building or {},
            "broker": {"host": "127.0.0.1", "port": broker.port},
            "defaults": {"link": "vda5050", "manufacturer": "Virtual", **body},
            "robots": [{"name": name} for name in names],
        }
        (folder / "fleet.json").write_text(json.dumps(fleet))
        command = [sys.executable, "-m", "ccbs_planner.cli", "serve", map_file, "fleet.json"]
        self.log = folder / "server.log"
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                [*command, f"--clock-rate={clock_rate}", *options],
                cwd=folder,
                stdout=log,
                stderr=log,
            )


class Client(_Part):
    """What a warehouse system does: it sends tasks, and keeps the latest that it has heard."""

    def __init__(self, broker: Mosquitto) -> None:
        self.reports: dict[str, dict[str, Any]] = {}
        self.robots: dict[str, dict[str, Any]] = {}
        self.trajectories: dict[str, dict[str, Any]] = {}
        self.errors: list[str] = []
        self.status = ""
        self.connection = MqttConnection(Broker("127.0.0.1", broker.port))
        topics = ("ccbs/task/+", "ccbs/trajectory/+", "ccbs/+")
        self.connection.listen([(topic, 0) for topic in topics], self._on_message)
        # The broker takes one connection's packets in turn, so an echo proves those subscriptions.
        echo, heard = f"echo/{uuid.uuid4().hex}", threading.Event()
        self.connection.listen([(echo, 0)], lambda *_: heard.set())
        wait_for(lambda: self.connection.publish(echo, b"?") or heard.is_set(), "the broker")

    def _on_message(self, topic: str, payload: bytes, _retained: bool) -> None:
        if topic == "ccbs/status":
            self.status = payload.decode()
        elif topic == "ccbs/errors":
            self.errors.append(json.loads(payload)["message"])
        elif topic == "ccbs/robots":
            self.robots = {robot["name"]: robot for robot in json.loads(payload)["robots"]}
        elif topic.startswith("ccbs/trajectory/"):
            trajectory = json.loads(payload)
            self.trajectories[trajectory["robot"]] = trajectory
        elif payload:
            report = json.loads(payload)
            self.reports = self.reports | {report["id"]: report}

    def send(self, command: str, message: Any) -> None:
        self.connection.publish(f"ccbs/command/{command}", json.dumps(message).encode())

    def submit(self, tasks: Sequence[Mapping[str, Any]]) -> None:
        """Until each has a report. A task that comes twice is done once."""
        wait_for(lambda: self.status == "online", "the server")
        for _ in range(60):
            for task in tasks:
                if task["id"] not in self.reports:
                    self.send("submit", task)
            with suppress(TimeoutError):
                return wait_for(lambda: all(t["id"] in self.reports for t in tasks), "reports", 2)
        raise TimeoutError("the server takes no tasks")

    def all_robots(self, state: str) -> bool:
        return {robot["state"] for robot in self.robots.values()} == {state}

    def ended(self) -> list[dict[str, Any]]:
        return [r for r in self.reports.values() if r["status"] not in ("queued", "active")]

    def close(self) -> None:
        self.connection.close()
