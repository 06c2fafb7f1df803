"""Measures how a running fleet's processor time and memory grow: with cancels, closures and maps.

Each case runs in a process of its own, at a usual size and at ten times that.
"""

from __future__ import annotations

import argparse
import json
import math
import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import Any

from floors import FLOORS

Command = list[str]

_SPACING = 2.0  # metres between the junctions of the streets
_SHIFT = 30.0  # seconds
_CANCELS = """
import random, sys
from ccbs_planner import Roadmap, Vehicle
from ccbs_planner.fleet import Coordinator, Stop, Task
from ccbs_planner.fleet.direct import DirectDrive

fleet = Coordinator(Roadmap({"a": (0, 0), "b": (4, 0)}, [("a", "b")]), simulated=True)
ant = Vehicle("ant", radius=0.3)
fleet.add_robot(ant, DirectDrive().add(ant))
ids = [f"t{number}" for number in range(int(sys.argv[1]))]
for number, name in enumerate(ids):
    fleet.submit(Task(name, [Stop("b")], "ant" * (number % 2), at=1000 * (number % 4 > 1)))
random.Random(0).shuffle(ids)
for name in ids:
    fleet.cancel(name)
"""


def streets(vertices: int) -> dict[str, Any]:
    """A square of two-way streets, as a scenario lists it."""
    side = round(math.sqrt(vertices))
    cells = list(product(range(side), repeat=2))
    return {
        "vertices": {f"v{x}_{y}": [_SPACING * x, _SPACING * y] for x, y in cells},
        "edges": [
            [f"v{x}_{y}", f"v{x + dx}_{y + dy}"]
            for (x, y), (dx, dy) in product(cells, ((1, 0), (0, 1)))
            if max(x + dx, y + dy) < side
        ],
    }


def operate(folder: Path, scenario: dict[str, Any], until: float, *options: str) -> Command:
    (path := folder / "shift.json").write_text(json.dumps(scenario))
    return ["-m", "ccbs_planner.cli", "operate", str(path), "--until", str(until), *options]


def cancels_in_python(folder: Path, count: int) -> Command:
    """Half of the tasks name a robot, and half of each kind are not due. All go in random order."""
    return ["-c", _CANCELS, str(count)]


def cancels_in_a_shift(folder: Path, count: int) -> Command:
    """The same tasks in a shift, which keeps those that are not due from the fleet."""
    tasks = [
        {"id": f"t{n}", "stops": [{"goal": "v2_2"}], "at": 1000 * (n % 4 > 1)}
        | ({"robot": "ant"} if n % 2 else {})
        for n in range(count)
    ]
    events = [{"at": 1, "cancel": task["id"]} for task in random.Random(0).sample(tasks, count)]
    robots = [{"name": "ant", "start": "v0_0", "radius": 0.3}]
    scenario = {"roadmap": streets(9), "robots": robots, "tasks": tasks, "events": events}
    return operate(folder, scenario, _SHIFT)


def busy_streets(folder: Path, vertices: int, closures: int = 0) -> Command:
    """Ten robots have tasks anywhere. Random streets close one by one, all through the shift."""
    roadmap = streets(vertices)
    events = [
        {"at": _SHIFT * number / closures, "close": {"edges": [edge]}}
        for number, edge in enumerate(random.Random(0).sample(roadmap["edges"], closures))
    ]
    work = "--robots", "10", "--random-tasks", "30"
    return operate(folder, {"roadmap": roadmap, "events": events}, _SHIFT, *work)


def start_on_a_grid(folder: Path, cells: int) -> Command:
    """The first 10 s of two robots that change corners on an empty, 4-connected grid."""
    side = round(math.sqrt(cells))
    rows = "\n".join(["." * side] * side)
    (folder / "grid.map").write_text(f"type octile\nheight {side}\nwidth {side}\nmap\n{rows}\n")
    near, far = "x0y0", f"x{side - 1}y{side - 1}"
    robots = [
        {"name": name, "start": start, "goal": goal, "radius": 0.3}
        for name, start, goal in (("ant", near, far), ("bee", far, near))
    ]
    return operate(folder, {"roadmap": "grid.map", "robots": robots}, 10, "--connectedness", "2")


def busy_warehouse(folder: Path, robots: int) -> Command:
    """Five minutes on the large floor, with four tasks for each robot to share from the start."""
    rows = ["".join(".@"[cell] for cell in row) for row in FLOORS["large"]().tolist()]
    header = f"type octile\nheight {len(rows)}\nwidth {len(rows[0])}\nmap"
    (folder / "large.map").write_text("\n".join([header, *rows, ""]))
    work = f"--robots {robots} --random-tasks {4 * robots} --dwell 2 --radius 0.3 --connectedness 2"
    return operate(folder, {"roadmap": "large.map"}, 300, *work.split())


# What is counted, its usual size, and the command for a size.
CASES: dict[str, tuple[str, int, Callable[[Path, int], Command]]] = {
    "cancels": ("cancels through Coordinator", 10_000, cancels_in_python),
    "shift-cancels": ("cancels in a shift", 10_000, cancels_in_a_shift),
    "closures": ("closures", 30, lambda folder, count: busy_streets(folder, 10_000, count)),
    "streets": ("vertices of streets", 10_000, busy_streets),
    "grid": ("cells of a grid", 100_000, start_on_a_grid),
    "warehouse": ("robots in a warehouse", 200, busy_warehouse),
}


def measure(command: Command, folder: Path) -> tuple[float, float]:
    """The seconds of processor time, and the peak memory in MB."""
    # A process inherits its parent's peak, so a small one stands between, and reads the child's.
    between = (
        "import os, sys; child = os.spawnv(os.P_NOWAIT, sys.executable, sys.orig_argv[3:]);"
        "usage = os.wait4(child, 0)[2]; print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss)"
    )
    result = subprocess.run(
        [sys.executable, "-c", between, sys.executable, *command],
        cwd=folder,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
        check=True,
    )
    if any(not line.endswith("tasks are left") for line in result.stderr.splitlines()):
        raise SystemExit(result.stderr)
    seconds, kibibytes = result.stdout.splitlines()[-1].split()
    return float(seconds), int(kibibytes) * 1024 / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    for case in parser.parse_args().cases:
        what, usual, command_for = CASES[case]
        for size in (usual, 10 * usual):
            with tempfile.TemporaryDirectory() as name:
                command, began = command_for(Path(name), size), time.monotonic()
                seconds, memory = measure(command, Path(name))
            figures = f"{seconds:6.1f} s {memory:6.0f} MB {time.monotonic() - began:6.1f} s"
            print(f"{size:>9,} {what:<28} {figures} by the clock", flush=True)


if __name__ == "__main__":
    main()
