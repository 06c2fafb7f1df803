"""How many vehicles one `ccbs serve` keeps busy, in real time. It reads Linux's /proc."""

from __future__ import annotations

import argparse
import math
import os
import random
import tempfile
import time
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

import _fixtures  # noqa: F401
import numpy as np
from testbed import Client, Mosquitto, Server, Vehicles, least_distance, sampled, wait_for

from ccbs_planner import Roadmap
from ccbs_planner.formats import write_roadmap

SPACING, RADIUS, VERTICES_EACH = 3.0, 0.4, 4
WARM_UP = 15  # seconds


def grid(side: int) -> Roadmap:
    cells = [(i, j) for i in range(side) for j in range(side)]
    ahead = [((i, j), each) for i, j in cells for each in ((i + 1, j), (i, j + 1))]
    name = "{0[0]}_{0[1]}".format
    return Roadmap(
        {name(cell): (cell[0] * SPACING, cell[1] * SPACING) for cell in cells},
        [(name(a), name(b)) for a, b in ahead if max(b) < side],
    )


def processor_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def measure(count: int, seconds: float, folder: Path, stack: ExitStack) -> None:
    roadmap, draw = grid(math.ceil(math.sqrt(count * VERTICES_EACH))), random.Random(0)
    write_roadmap(roadmap, folder / "grid.lif")
    starts = {f"v{n}": p for n, p in enumerate(draw.sample(roadmap.positions.tolist(), count))}
    broker = stack.enter_context(Mosquitto(folder))
    vehicles = stack.enter_context(Vehicles(folder, starts, port=broker.port, tickRate=5))
    body = {"radius": RADIUS, "speed": 1}
    server = stack.enter_context(Server(folder, folder / "grid.lif", broker, starts, body, 1))
    client = stack.enter_context(Client(broker))
    wait_for(lambda: client.all_robots("idle"), "the vehicles")
    given, states = Counter[str](), Counter[str]()

    def keep_busy(duration: float) -> None:
        """Each vehicle has one task, to a random vertex, and gets the next when that ends."""
        end = time.monotonic() + duration
        while time.monotonic() < end:
            ended = {report["id"] for report in client.ended()}
            for name in starts:
                if not given[name] or f"{name}-{given[name]}" in ended:
                    given[name] += 1
                    stops = [{"goal": draw.choice(roadmap.names)}]
                    task = {"id": f"{name}-{given[name]}", "robot": name, "stops": stops}
                    client.send("submit", task)
            states.update(robot["state"] for robot in client.robots.values())
            time.sleep(1)

    keep_busy(WARM_UP)
    states.clear()
    pids = {"server": server, "vehicles": vehicles, "broker": broker}
    began, before = time.time(), {k: processor_seconds(p.process.pid) for k, p in pids.items()}
    keep_busy(seconds)
    seconds = time.time() - began
    for name, part in pids.items():
        share = (processor_seconds(part.process.pid) - before[name]) / seconds
        print(f"{name}: {share:.0%} of one core")
    poses = sampled(vehicles.poses().values(), np.arange(began - WARM_UP, began + seconds, 0.1))
    driven = np.hypot(*np.diff(poses[WARM_UP * 10 :, :, :2], axis=0).T).sum()
    print(f"mean speed: {driven / count / seconds:.2f} m/s, of 1 m/s at most")
    print(f"least gap: {least_distance(poses) - 2 * RADIUS:.2f} m")
    print("states:", *(f"{k} {n / states.total():.1%}" for k, n in states.most_common()), sep="  ")
    print("tasks:", dict(Counter(report["status"] for report in client.reports.values())))
    print(f"warnings: {server.log.read_text().count('warning')}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("vehicles", type=int)
    parser.add_argument("--seconds", type=float, default=60)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as running:
        measure(args.vehicles, args.seconds, Path(scratch), running)
