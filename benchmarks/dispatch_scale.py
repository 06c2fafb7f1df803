"""Measures dispatch in a large fleet whose robots all differ, with a large backlog.

The whole fleet runs on the simulated clock. Each part's processor time is taken apart: a round of
dispatch, which has a thread of its own in a real fleet, and what the control thread does for it.
"""

from __future__ import annotations

import argparse
import math
import random
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from fleet_cost import streets

from ccbs_planner import Roadmap, Vehicle
from ccbs_planner.execution import Tracking
from ccbs_planner.fleet import Battery, Stop, Task
from ccbs_planner.fleet.dispatch.dispatcher import Dispatcher
from ccbs_planner.fleet.traffic.candidates import Candidates
from ccbs_planner.fleet.traffic.dispatching import Dispatching
from ccbs_planner.model.shift import Shift, ShiftRobot
from ccbs_planner.simulation.shift import ShiftRun

_JUNCTIONS_PER_ROBOT = 10
_CAPABILITIES = "tow", "lift", "cold"
_NEAR = 12  # junctions, along each axis, from a pickup to its drop


def warehouse(robots: int, tasks: int, rng: random.Random) -> Shift:
    """Every tenth task is urgent, every tenth has a deadline, and a third require something."""
    layout = streets(_JUNCTIONS_PER_ROBOT * robots)
    names, side = list(layout["vertices"]), round(math.sqrt(len(layout["vertices"])))
    places = rng.sample(names, robots + robots // 10)
    roadmap = Roadmap(layout["vertices"], [tuple(edge) for edge in layout["edges"]])
    fleet = [
        ShiftRobot(
            Vehicle(f"r{number}", rng.uniform(0.25, 0.35), rng.uniform(0.8, 1.5)),
            start,
            capabilities=tuple(sorted(rng.sample(_CAPABILITIES, rng.randrange(3)))),
            battery=Battery(
                range=rng.uniform(2000, 4000), charge_time=900, level=rng.uniform(0.2, 1)
            ),
        )
        for number, start in enumerate(places[:robots])
    ]
    work = []
    for number in range(tasks):
        x, y = rng.randrange(side), rng.randrange(side)
        far_x, far_y = (min(max(at + rng.randint(-_NEAR, _NEAR), 0), side - 1) for at in (x, y))
        stops = [Stop(f"v{x}_{y}", cargo="pick"), Stop(f"v{far_x}_{far_y}", cargo="drop")]
        work.append(
            Task(
                f"t{number}",
                stops,
                priority=int(rng.random() < 0.1),
                deadline=rng.uniform(100, 10_000) if rng.random() < 0.1 else None,
                requires=[rng.choice(_CAPABILITIES)] if rng.random() < 1 / 3 else [],
            )
        )
    return Shift(roadmap.with_places(chargers=places[robots:]), fleet, work)


def timed(owner: type, name: str) -> list[float]:
    """A list that gains the processor time of each call of the method."""
    method: Callable[..., Any] = getattr(owner, name)
    seconds: list[float] = []

    def measured(*arguments: Any) -> Any:
        began = time.thread_time()
        result = method(*arguments)
        seconds.append(time.thread_time() - began)
        return result

    setattr(owner, name, measured)
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--robots", type=int, default=1000)
    parser.add_argument("--tasks", type=int, default=100_000)
    parser.add_argument("--seconds", type=float, default=60)
    args = parser.parse_args()
    parts = {
        "a round of dispatch": timed(Dispatcher, "decide"),
        "its snapshot": timed(Candidates, "snapshot"),
        "putting it in force": timed(Dispatching, "_put_in_force"),
    }
    shift = warehouse(args.robots, args.tasks, random.Random(0))
    run, done, busy_at = ShiftRun(shift, tracking=Tracking(period=0.1, latency=0)), 0, math.nan
    began = time.process_time()
    while run.now < args.seconds:
        done += len(run.decide())
        run.links.move()
        if (
            math.isnan(busy_at)
            and sum(bool(r.task) for r in run.view.robots()) >= 0.9 * args.robots
        ):
            busy_at = run.now
    for name, seconds in parts.items():
        median, longest = 1000 * np.median(seconds), 1000 * max(seconds)
        print(f"{name}: {len(seconds)} times, median {median:.0f} ms, longest {longest:.0f} ms")
    print(f"90% of the robots had a task after {busy_at:.1f} s; {done} tasks ended")
    print(f"the whole fleet took {time.process_time() - began:.0f} s for {run.now:.0f} s")


if __name__ == "__main__":
    main()
