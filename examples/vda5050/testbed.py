"""A broker and virtual vehicles on this machine, for the demo and the tests."""

from __future__ import annotations

import json
import os
import shutil
import socket
import subprocess
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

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


class Mosquitto:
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
            self._process = subprocess.Popen([str(MOSQUITTO), "-c", self._file], stderr=log)
        wait_for(
            lambda: " running" in self._log.read_text() or self._process.poll() is not None,
            "mosquitto",
        )
        if self._process.poll() is not None:
            raise RuntimeError(f"mosquitto does not start: {self._log.read_text()}")

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()


class Vehicles:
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
            self._process = subprocess.Popen(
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

    def kill(self) -> None:
        self._process.kill()
        self._process.communicate()
