"""Plan and drive a scenario with the real nodes, faster than real time, and draw what happened.

The nodes run as processes and talk over DDS, on this machine alone.
"""

from __future__ import annotations

import argparse
import math
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import asdict, replace
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

from ccbs_planner.msg import FleetPlan, FleetProgress, Roadmap, RobotProgress
from ccbs_planner.srv import PlanFleet

from ..execution import Tracking
from ..fleet import GateReport, RobotReport, RobotState, TaskReport, TaskStatus
from ..formats.fleet_file import read_shift_fleet
from ..formats.output import check_output
from ..formats.source import expand_home
from ..model.errors import InputError
from ..model.plan import Plan
from ..model.problem import Problem
from ..model.shift import EventKind, Shift
from ..render import write_picture
from ..render.shift import write_shift_picture
from ..simulation.demo_work import first_goals, random_tasks
from ..simulation.recording import Recording
from ..verify.verifier import verify
from . import conversion
from .client import FleetClient
from .fleet_parameters import GOALS
from .spin import LATCHED

TIME_SCALE = 20.0
_PATIENCE = 120.0  # seconds for each step
_SEARCH_TIME = 3.0  # seconds
_START_DELAY = 0.5 * TIME_SCALE  # simulated seconds for the plan to reach the executor
_REST, _LONGEST_WAY_HOME = 5.0, 90.0  # simulated seconds at the end of a shift
_QUIET = ("--ros-args", "--disable-external-lib-logs")
_STATES = {str(state): state for state in RobotState}
_STATES |= {"stale": RobotState.SILENT, "off_path": RobotState.FAULT}


class DemoFailed(Exception):
    pass


def exit_code_of(demo: Callable[[], int]) -> int:
    """Runs a demo, which SIGTERM ends as Ctrl-C does, and says why it failed."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return demo()
    except (DemoFailed, InputError, TimeoutError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130


def _stay_on_this_machine() -> None:
    """Keeps ROS in this process and its children from real robots."""
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ["ROS_DOMAIN_ID"] = str(1 + os.getpid() % 100)
    if os.environ.get("ROS_DISTRO") == "humble":  # later ones warn of this older switch
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        os.environ.pop(name, None)


class Nodes:
    """The nodes' processes. Their output is shown only if something fails."""

    def __enter__(self) -> Nodes:
        _stay_on_this_machine()
        self.namespace = f"/demo_{os.getpid()}"
        self._processes: dict[str, subprocess.Popen[bytes]] = {}
        self._log = tempfile.TemporaryFile()
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        for process in self._processes.values():
            process.send_signal(signal.SIGINT)
        for process in self._processes.values():
            process.wait()
        if kind in (DemoFailed, TimeoutError):
            self._log.seek(0)
            sys.stderr.write(self._log.read().decode(errors="replace"))
        self._log.close()

    def start(self, node: str, remap: list[str] | None = None, **parameters: Any) -> None:
        command = [sys.executable, "-m", f"{__package__}.{node}", *_QUIET]
        for rule in (f"__ns:={self.namespace}", "/clock:=clock", *(remap or ())):
            command += ["-r", rule]
        for name, value in parameters.items():
            command += ["-p", f"{name}:={value}"]
        self._processes[node] = subprocess.Popen(command, stdout=self._log, stderr=self._log)

    def check(self) -> None:
        for name, process in self._processes.items():
            if process.poll() is not None:
                raise DemoFailed(f"{name} ended with exit code {process.returncode}")


class User:
    """Sends the roadmap and the goals, and watches."""

    def __init__(self, fleet: FleetClient, nodes: Nodes, shift: Shift) -> None:
        self.fleet, self.recording = fleet, Recording(shift)
        self._nodes, self._shift = nodes, shift
        self._start: float | None = None
        self._rests: dict[str, str] = {}
        self._latest: dict[str, Any] = {}
        self._roadmap = fleet.node.create_publisher(Roadmap, "roadmap", LATCHED)
        self._planner = fleet.node.create_client(PlanFleet, "plan_fleet")
        self._listen(Roadmap, "active_roadmap", LATCHED)
        self._listen(FleetPlan, "fleet_plan", LATCHED)
        self._listen(FleetPlan, "result", 1)
        fleet.node.create_subscription(FleetProgress, "progress", self._add_sample, 100)
        self._roadmap.publish(conversion.roadmap_to_message(shift.roadmap))

    def plan(self, problem: Problem) -> Plan:
        self.wait(lambda: "active_roadmap" in self._latest, "active_roadmap")
        self.wait(self._planner.service_is_ready, "the planner")
        self._progress(lambda fleet: not any(math.isnan(robot.yaw) for robot in fleet.robots))
        request = conversion.request_to_message(problem)
        request.id, request.tolerance, request.time_limit = "demo", Tracking.tolerance, _SEARCH_TIME
        answer = self._planner.call_async(PlanFleet.Request(request=request, publish=True))
        self.wait(answer.done, "a plan")
        return conversion.plan_from_message(answer.result().plan)

    def arrival(self) -> tuple[float, float]:
        """The simulated seconds until all robots had arrived, and the least clearance seen."""

        def answer() -> Any:
            """The coordinator publishes plans too, as when a robot must charge."""
            sent = (self._latest.get(topic) for topic in ("result", "fleet_plan"))
            return next((each for each in sent if each and each.request_id == "demo"), None)

        self.wait(answer, "the executor's answer")
        if not (taken := answer()).trajectories:
            raise DemoFailed(taken.message)
        fleet = self._progress(lambda fleet: fleet.request_id == "demo" and fleet.arrived)
        start, end = (conversion.seconds(m.header.stamp) for m in (taken, fleet))
        return end - start, fleet.least_clearance

    def wait(self, condition: Callable[[], object], what: str) -> None:
        def holds() -> object:
            self._nodes.check()
            return condition()

        self.fleet.spin_until(holds, _PATIENCE, what)

    def _add_sample(self, progress: FleetProgress) -> None:
        if not progress.coordinated:  # the shift has not begun
            return
        poses = [(*self._place_of(robot), robot.yaw) for robot in progress.robots]
        now = conversion.seconds(progress.header.stamp)
        self._start = now if self._start is None else self._start
        reports = [
            RobotReport(
                *(robot.name, _STATES.get(robot.state, RobotState.IDLE), robot.message),
                task=robot.task,
                waiting_for=robot.waiting_for,
                battery=None if math.isnan(robot.battery) else robot.battery,
                loaded=robot.loaded,
            )
            for robot in progress.robots
        ]
        closed = conversion.closures_from_message(progress.closed)
        gates = [
            GateReport(each.name, each.kind, each.open, each.level, each.robot, each.fault)
            for each in progress.gates
        ]
        self.recording.add(now - self._start, poses, reports, closed, gates)
        for robot in progress.robots:
            if (resting := self._resting(robot)) and resting != self._rests.get(robot.name):
                level = "" if math.isnan(robot.battery) else f", with {robot.battery:.0%} left"
                print(f"  {'':<16}{robot.name:<10}{resting}{level}", flush=True)
            self._rests[robot.name] = resting

    def _place_of(self, robot: RobotProgress) -> tuple[float, float]:
        """Where pictures have it, with the levels side by side."""
        own = robot.position.x, robot.position.y
        point = self._shift.roadmap.building.in_plane(own, robot.level)
        return point.real, point.imag

    def _resting(self, robot: RobotProgress) -> str:
        """Where and why, if it charges or is parked."""
        verb = {"charging": "charges", "idle": "parks"}.get(robot.state)
        here, roadmap = self._place_of(robot), self._shift.roadmap
        for name in roadmap.chargers if verb == "charges" else roadmap.parking if verb else ():
            if math.dist(self._shift.position(name), here) <= 2 * Tracking.tolerance:
                return f"{verb} at {name}"
        return ""

    def recorded_tasks(self) -> list[TaskReport]:
        """With their times on the recording's clock, which begins with the shift."""
        start, keys = self._start or 0.0, ("started", "finished", "promised", "deadline")
        return [
            replace(task, **{k: at - start for k in keys if (at := getattr(task, k)) is not None})
            for task in self.fleet.tasks()
        ]

    def wait_for_rest(self) -> None:
        """Until no robot has moved for a while, so that all have parked or reached a charger."""
        moved_at = self.recording.duration

        def rests(progress: FleetProgress) -> bool:
            nonlocal moved_at
            if any(robot.distance_remaining > 0 for robot in progress.robots):
                moved_at = self.recording.duration
            return self.recording.duration > min(moved_at + _REST, give_up)

        give_up = moved_at + _LONGEST_WAY_HOME
        self._progress(rests)

    def _progress(self, wanted: Callable[[FleetProgress], bool]) -> Any:
        self.wait(lambda: self.fleet.progress and wanted(self.fleet.progress), "progress")
        return self.fleet.progress

    def _listen(self, kind: Any, topic: str, qos: Any) -> None:
        self.fleet.node.create_subscription(
            kind, topic, lambda m: self._latest.update({topic: m}), qos
        )


def print_plan(plan: Plan) -> None:
    print(f"\n{'robot':<10}{'radius':>8}  {'from':<12}{'to':<12}{'waits':>8}{'arrives':>10}")
    for trajectory in plan.trajectories:
        route = trajectory.waypoints
        waits = sum(b.t - a.t for a, b in pairwise(route) if a[1:3] == b[1:3] and a.yaw == b.yaw)
        print(
            f"{trajectory.name:<10}{trajectory.radius:>6.2f} m  {route[0].vertex:<12}"
            f"{route[-1].vertex:<12}{waits:>6.2f} s{trajectory.arrival:>8.2f} s"
        )
    quality = f"within {plan.gap:.1%} of optimal" if plan.gap else plan.status
    print(
        f"\nThe plan is {quality}: sum of costs {plan.sum_of_costs:.2f} s, "
        f"makespan {plan.makespan:.2f} s, found in {plan.solve_time:.3f} s."
    )


def demonstrate(user: User, problem: Problem) -> Plan:
    plan = user.plan(problem)
    if not plan.solved:
        raise DemoFailed(f"no plan ({plan.status}): {plan.message}")
    print_plan(plan)
    verdict = verify(plan, problem)
    if not verdict.ok:
        raise DemoFailed(f"the plan is wrong: {verdict.faults[0]}")
    print(f"Verified: no collision, and a least clearance of {verdict.clearance:.3f} m.")

    print(f"\nDriving it with the executor, at up to {TIME_SCALE:g} times real time.", flush=True)
    started = time.monotonic()
    driven, clearance = user.arrival()
    if not clearance >= 0:
        raise DemoFailed(f"two robots overlapped by {-clearance:.3f} m")
    print(
        f"All {len(problem.robots)} robots arrived after {driven:.1f} s of their time, "
        f"for {plan.makespan:.1f} s planned, in {time.monotonic() - started:.1f} s of yours.\n"
        f"The least clearance seen was {clearance:.3f} m."
    )
    return replace(plan, problem=problem)


def work_shift(user: User, task_ids: list[str]) -> list[str]:
    """Waits for these tasks to end, and returns the facts for the page."""
    count = len(task_ids)
    print(f"\nWorking a shift of {count} tasks. Idle robots make way.", flush=True)
    started, ended = time.monotonic(), dict[str, TaskReport]()

    def news() -> list[TaskReport]:
        awaited = set(task_ids) - ended.keys()
        return [each for each in user.fleet.tasks() if each.status.ended and each.id in awaited]

    while len(ended) < count:
        user.wait(news, "the next task to end")
        for task in news():
            ended[task.id] = task
            note = task.message or f"waited {task.waited:.1f} s for others"
            if task.priority > 0:
                note += _urgency(task, user.fleet.tasks(), set(task_ids[: task_ids.index(task.id)]))
            print(f"  {task.id:<16}{task.robot:<10}{task.status!s:<10}{note}", flush=True)
    user.wait_for_rest()
    assert user.fleet.progress
    clearance, duration = user.fleet.progress.least_clearance, user.recording.duration
    if not clearance >= 0:
        raise DemoFailed(f"two robots overlapped by {-clearance:.3f} m")
    for task in (each for each in ended.values() if each.status is TaskStatus.FAILED):
        raise DemoFailed(f"task {task.id!r} has failed: {task.message}")
    done = sum(task.status is TaskStatus.DONE for task in ended.values())
    print(
        f"\n{done} of {count} tasks were done, in {time.monotonic() - started:.1f} s of yours.\n"
        f"The least clearance seen was {clearance:.3f} m."
    )
    return [f"{done} of {count} tasks done", f"{duration:.0f} s", "through the ROS nodes"]


def _urgency(task: TaskReport, listed: list[TaskReport], earlier: set[str]) -> str:
    starts = (each.started or math.inf for each in listed if each.id in earlier)
    passed = sum(start > (task.started or math.inf) for start in starts)
    return f"; urgent, begun before {passed} earlier ones, and {'late' if task.late else 'in time'}"


def run(scenario: Path, tasks: int, page: Path) -> int:
    check_output(page, [scenario])
    shift, problem = read_shift_fleet(scenario, {})[0], first_goals(str(scenario))
    print(
        f"Sending {len(shift.roadmap.names)} vertices and work for {len(shift.robots)} robots "
        "to the nodes, over DDS.",
        flush=True,
    )
    if problem and tasks:
        given = random_tasks(shift, Tracking.tolerance, float(GOALS["rest"].default), 0)
        shift = replace(shift, tasks=list(islice(given, tasks)))
    with Nodes() as nodes, FleetClient(nodes.namespace, args=_QUIET) as fleet:
        # As in the launch files: the executor has topics of these names, and follows the planner's.
        aside = [f"{topic}:=planner/{topic}" for topic in ("goals", "result", "fleet_plan")]
        nodes.start("planner_node", aside, use_sim_time=True, start_delay=_START_DELAY)
        nodes.start("executor_node", scenario=scenario, use_sim_time=True)
        nodes.start("robots_node", scenario=scenario, time_scale=TIME_SCALE)
        user = User(fleet, nodes, shift)
        if problem:
            plan = demonstrate(user, _with_limits(problem, shift))
        if problem and not tasks:
            write_picture(plan, page)
        else:
            nodes.start("goals_node", scenario=scenario, task_count=tasks)
            facts = work_shift(user, _tasks_sent(shift))
            write_shift_picture(user.recording, page, facts, tasks=user.recorded_tasks())
    print(f"\nTo watch it, open {page.resolve()}")
    return 0


def _with_limits(problem: Problem, shift: Shift) -> Problem:
    """As the simulated robots have them, so that the timestamps come true."""
    robots = [
        replace(robot, heading=own.heading, **asdict(own.vehicle))
        for robot, own in zip(problem.robots, shift.robots)
    ]
    return Problem(shift.roadmap, robots, closed=problem.closed)


def _tasks_sent(shift: Shift) -> list[str]:
    """One that is cancelled before its time never reaches the fleet."""
    cancels = {event.name: event.at for event in shift.events if event.kind is EventKind.CANCEL}
    return [task.id for task in shift.tasks if task.at < cancels.get(task.id, math.inf)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", type=Path, help="a scenario file with a roadmap and robots")
    parser.add_argument("--page", type=Path, required=True, help="the HTML file to write")
    parser.add_argument(
        "--tasks", type=int, default=0, help="random tasks to give after the scenario's goals"
    )
    args = parser.parse_args()
    if args.tasks < 0:
        parser.error("--tasks must be 0 or more")
    return exit_code_of(lambda: run(expand_home(args.scenario).resolve(), args.tasks, args.page))


if __name__ == "__main__":
    sys.exit(main())
