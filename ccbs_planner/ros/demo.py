"""Plan a scenario with the real nodes, drive it faster than real time, and draw the plan.

The nodes run as processes and talk over DDS, on this machine alone.
"""

from __future__ import annotations

import argparse
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import rclpy
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from ccbs_planner.msg import FleetPlan, FleetProgress, GoalRequest, Roadmap

from ..execution import Tracking
from ..formats import read_problem
from ..model.errors import InputError
from ..model.plan import Plan
from ..model.problem import Problem
from ..render import write_picture
from ..verify.verifier import verify
from . import conversion
from .spin import LATCHED

TIME_SCALE = 20.0
_PATIENCE = 120.0  # seconds for each step


class DemoFailed(Exception):
    pass


class Client(Node):
    """Plays the user: sends the roadmap and the goals, and watches."""

    def __init__(self, namespace: str, processes: dict[str, subprocess.Popen[bytes]]) -> None:
        super().__init__("demo", namespace=namespace)
        self._processes = processes
        self._latest: dict[str, Any] = {}
        self._roadmap = self.create_publisher(Roadmap, "roadmap", LATCHED)
        self._goals = self.create_publisher(GoalRequest, "planner/goals", 1)
        self._listen(Roadmap, "active_roadmap", LATCHED)
        self._listen(FleetProgress, "progress", 1)
        self._results = [self._listen(FleetPlan, t, 1) for t in ("planner/result", "result")]

    def plan(self, problem: Problem) -> Plan:
        self._roadmap.publish(conversion.roadmap_to_message(problem.roadmap))
        self._hear("active_roadmap")
        self._hear("progress", lambda fleet: fleet.least_clearance < float("inf"))
        self._spin_until(self._goals.get_subscription_count, "a subscriber on goals")
        for reader in self._results:
            self._spin_until(reader.get_publisher_count, f"a publisher on {reader.topic_name}")
        request = conversion.request_to_message(problem)
        request.id, request.margin = "demo", Tracking().margin
        self._goals.publish(request)
        return conversion.plan_from_message(self._hear("planner/result"))

    def arrival(self) -> tuple[float, float]:
        """The simulated seconds until all robots had arrived, and the least clearance seen."""
        if not (taken := self._hear("result")).trajectories:
            raise DemoFailed(taken.message)
        fleet = self._hear("progress", lambda fleet: fleet.request_id == "demo" and fleet.arrived)
        start, end = (conversion.seconds(m.header.stamp) for m in (taken, fleet))
        return end - start, fleet.least_clearance

    def _listen(self, kind: Any, topic: str, qos: Any) -> Any:
        return self.create_subscription(kind, topic, lambda m: self._latest.update({topic: m}), qos)

    def _hear(self, topic: str, wanted: Callable[[Any], bool] = lambda _: True) -> Any:
        self._spin_until(lambda: topic in self._latest and wanted(self._latest[topic]), topic)
        return self._latest[topic]

    def _spin_until(self, condition: Callable[[], object], what: str) -> None:
        deadline = time.monotonic() + _PATIENCE
        while not condition():
            for name, process in self._processes.items():
                if process.poll() is not None:
                    raise DemoFailed(f"{name} ended with exit code {process.returncode}")
            if time.monotonic() > deadline:
                raise DemoFailed(f"gave up waiting for {what}")
            rclpy.spin_once(self, timeout_sec=0.1)


@contextmanager
def running_nodes(scenario: Path, namespace: str) -> Iterator[dict[str, subprocess.Popen[bytes]]]:
    """The nodes' output is shown only if something fails."""
    simulated = ["-p", "use_sim_time:=true"]
    # As in the launch files: the executor has topics of these names, and follows the planner's.
    topics = ("goals", "result", "fleet_plan")
    aside = [word for topic in topics for word in ("-r", f"{topic}:=planner/{topic}")]
    nodes = {
        "planner_node": [*simulated, *aside],
        "executor_node": [*simulated, "-p", f"scenario:={scenario}"],
        "robots_node": ["-p", f"scenario:={scenario}", "-p", f"time_scale:={TIME_SCALE}"],
    }
    with tempfile.TemporaryFile() as log:
        processes = {
            name: subprocess.Popen(
                [sys.executable, "-m", f"{__package__}.{name}", "--ros-args"]
                + ["-r", f"__ns:={namespace}", "--disable-external-lib-logs", *arguments],
                stdout=log,
                stderr=log,
            )
            for name, arguments in nodes.items()
        }
        try:
            yield processes
        except DemoFailed:
            log.seek(0)
            sys.stderr.write(log.read().decode(errors="replace"))
            raise
        finally:
            for process in processes.values():
                process.send_signal(signal.SIGINT)
            for process in processes.values():
                process.wait()


def print_plan(plan: Plan) -> None:
    print(f"\n{'robot':<10}{'radius':>8}  {'from':<12}{'to':<12}{'waits':>8}{'arrives':>10}")
    for trajectory in plan.trajectories:
        route = trajectory.waypoints
        waits = sum(b.t - a.t for a, b in pairwise(route) if (a.x, a.y) == (b.x, b.y))
        print(
            f"{trajectory.name:<10}{trajectory.radius:>6.2f} m  {route[0].vertex:<12}"
            f"{route[-1].vertex:<12}{waits:>6.2f} s{trajectory.arrival:>8.2f} s"
        )
    quality = f"within {plan.gap:.1%} of optimal" if plan.gap else plan.status
    print(
        f"\nThe plan is {quality}: sum of costs {plan.sum_of_costs:.2f} s, "
        f"makespan {plan.makespan:.2f} s, found in {plan.solve_time:.3f} s."
    )


def demonstrate(client: Client, problem: Problem) -> Plan:
    plan = client.plan(problem)
    if not plan.solved:
        raise DemoFailed(f"no plan ({plan.status}): {plan.message}")
    print_plan(plan)
    verdict = verify(plan, problem)
    if not verdict.ok:
        raise DemoFailed(f"the plan is wrong: {verdict.faults[0]}")
    print(f"Verified: no collision, and a least clearance of {verdict.clearance:.3f} m.")

    print(f"\nDriving it with the executor, at up to {TIME_SCALE:g} times real time.", flush=True)
    started = time.monotonic()
    driven, clearance = client.arrival()
    if not clearance >= 0:
        raise DemoFailed(f"two robots overlapped by {-clearance:.3f} m")
    print(
        f"All {len(problem.robots)} robots arrived after {driven:.1f} s of their time, "
        f"{time.monotonic() - started:.1f} s of yours.\n"
        f"The least clearance seen was {clearance:.3f} m."
    )
    return replace(plan, problem=problem)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", type=Path, help="a scenario file with a roadmap and robots")
    parser.add_argument("--page", type=Path, required=True, help="the HTML file to write")
    args = parser.parse_args()

    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ["ROS_DOMAIN_ID"] = str(1 + os.getpid() % 100)
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        os.environ.pop(name, None)
    namespace = f"/demo_{os.getpid()}"
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    rclpy.init(
        args=["--ros-args", "--disable-external-lib-logs"],
        signal_handler_options=SignalHandlerOptions.NO,
    )
    try:
        problem = read_problem(args.scenario)
        print(
            f"Sending {len(problem.roadmap.names)} vertices and goals for "
            f"{len(problem.robots)} robots to the nodes, over DDS.",
            flush=True,
        )
        with running_nodes(args.scenario.resolve(), namespace) as processes:
            plan = demonstrate(Client(namespace, processes), problem)
        write_picture(plan, args.page)
    except (DemoFailed, InputError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    finally:
        rclpy.shutdown()
    print(f"\nTo watch the plan, open {args.page.resolve()}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
