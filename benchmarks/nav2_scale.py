"""Measures the executor's processor time with many Nav2 robots, over DDS: nav2_scale.py ROBOTS.

The robots are simulated in one process, which waits for the executor at every step. So the
figure is the executor's time for each simulated second, whatever else the computer is doing.
"""

import math
import os
import random
import sys
import tempfile
from collections import Counter
from pathlib import Path

import _fixtures  # noqa: F401
import conftest  # noqa: F401  (keeps DDS on this machine)
import yaml
from builtin_interfaces.msg import Time
from rclpy.action import ActionClient
from ros_client import Client, result_of, wait_for

from ccbs_planner import Roadmap, Vehicle
from ccbs_planner.action import RunTask
from ccbs_planner.fleet import Stop, Task
from ccbs_planner.formats.shift_writer import write_shift
from ccbs_planner.model.shift import Shift, ShiftRobot
from ccbs_planner.msg import FleetProgress
from ccbs_planner.ros.order_messages import task_to_message

PERIOD, SPACING, WARM_UP, MEASURED = 0.1, 2.0, 5, 10


def site(count):
    """A grid with five vertices for each robot, and a task to a random one."""
    side, draw = math.ceil(math.sqrt(5 * count)), random.Random(0)
    cells = [(x, y) for x in range(side) for y in range(side)]
    vertices = {f"v{x}_{y}": (SPACING * x, SPACING * y) for x, y in cells}
    edges = [(f"v{x}_{y}", f"v{x + i}_{y + 1 - i}") for x, y in cells for i in (0, 1)]
    roadmap = Roadmap(vertices, [edge for edge in edges if edge[1] in vertices])
    starts, goals = draw.sample(roadmap.names, count), draw.sample(roadmap.names, count)
    robots = [ShiftRobot(Vehicle(f"r{i}", 0.25, 0.5), start) for i, start in enumerate(starts)]
    return Shift(roadmap, robots, [Task(f"t{i}", [Stop(g)], f"r{i}") for i, g in enumerate(goals)])


def processor_seconds(pid):
    """Of all threads, and of the control thread."""
    files = (Path(f"/proc/{pid}/stat"), Path(f"/proc/{pid}/task/{pid}/stat"))
    ticks = (sum(map(int, each.read_text().split()[13:15])) for each in files)
    return [each / os.sysconf("SC_CLK_TCK") for each in ticks]


def measure(ros, shift):
    write_shift(shift, scenario := ros.folder / "scenario.yaml")
    defaults = {"link": "nav2", "pose_source": "tf", "radius": 0.25, "speed": 0.5}
    robots = [{"name": each.vehicle.name} for each in shift.robots]
    fleet_file = ros.folder / "robots.yaml"
    fleet_file.write_text(yaml.safe_dump({"defaults": defaults, "robots": robots}))
    shared = {"fleet_file": fleet_file, "period": PERIOD}
    ros.start("robots_node", scenario=scenario, time_scale=1, **shared)
    executor = ros.start("executor_node", roadmap_file=scenario, use_sim_time=True, **shared)
    steps = ros.listen(Time, "control_step")
    progress = ros.listen(FleetProgress, "progress")

    def states():
        return Counter(robot.state for robot in progress[-1].robots) if progress else {"stale": 1}

    def after(seconds):
        end = steps[-1].sec + seconds
        wait_for(lambda: steps[-1].sec >= end, "the executor", 600)
        return processor_seconds(executor.popen.pid), len(steps)

    wait_for(lambda: "stale" not in states(), "a pose of every robot", 100)
    tasks = ActionClient(ros.node, RunTask, "run_task")
    wait_for(tasks.server_is_ready, "the action run_task")
    for first in range(0, len(shift.tasks), 10):
        goals = [RunTask.Goal(task=task_to_message(t)) for t in shift.tasks[first : first + 10]]
        for answer in [tasks.send_goal_async(each) for each in goals]:
            result_of(answer)
    (before, first), (then, last) = after(WARM_UP), after(MEASURED)
    everything, control = ((b - a) / MEASURED for a, b in zip(before, then))
    print(f"{last - first} steps in {MEASURED} s; at the end: {dict(states())}")
    print(f"cores: {everything:.2f} in all, {control:.2f} in the control thread")
    print(f"least clearance: {progress[-1].least_clearance:.2f} m")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, Client(Path(folder)) as client:
        measure(client, site(int(sys.argv[1])))
