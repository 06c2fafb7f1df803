"""Kinematic robots behind the links that real direct robots have."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..execution.settings import Tracking
from ..fleet.direct import DirectDrive
from ..fleet.gate_link import GateLink
from ..fleet.link import BatteryReading, RobotLink
from ..fleet.robots import FleetLinks
from ..formats.fleet_file import Member
from ..model.building import Door, Lift
from ..model.shift import Shift
from ..model.tracks import Floats, Indices
from .actions import TimedActions
from .batteries import REPORT_PERIOD, SimulatedBatteries
from .gates import SimulatedGates
from .kinematics import KinematicFleet, Stalls
from .obstacles import Obstacles

_SLOW = 0.95  # of a robot's full speed


class SimulatedLinks(FleetLinks):
    """`rows` numbers the shift's robots. The fleet is not told which are `broken` or `silent`."""

    at_rest_at_start = True

    def __init__(self, shift: Shift, tracking: Tracking, stall_rate: float, seed: int) -> None:
        vehicles = [robot.vehicle for robot in shift.robots]
        starts = [(*shift.position(robot.start), robot.heading) for robot in shift.robots]
        self.rows = {vehicle.name: row for row, vehicle in enumerate(vehicles)}
        self.robots, self.stalls = (
            KinematicFleet(vehicles, starts),
            Stalls(len(vehicles), stall_rate, seed),
        )
        self.broken, self.silent = np.zeros((2, len(vehicles)), dtype=bool)
        self.present: Indices = np.empty(0, dtype=np.intp)  # rows, in the drive's order
        self.now = self.began = 0.0
        self._top_speeds = np.array([vehicle.speed for vehicle in vehicles])
        self._may_stall = stall_rate > 0
        self._steps, self._period = 0, tracking.period
        self._drive, self._commands = DirectDrive(tracking), np.zeros((0, 3))
        self.batteries = SimulatedBatteries(
            [robot.battery for robot in shift.robots], shift.roadmap, tracking.tolerance
        )
        self.obstacles, self._action_times = (
            Obstacles(vehicles, shift.roadmap.building),
            shift.action_times,
        )
        self._performers: dict[str, TimedActions] = {}
        self._battery_links: dict[int, RobotLink] = {}
        self._reported_at = -math.inf
        self.gates, self._building = SimulatedGates(shift.roadmap), shift.roadmap.building
        self._links: dict[int, RobotLink] = {}

    @property
    def poses(self) -> Floats:
        """A row of x, y and yaw for each robot, in the plane: NaN while it is off the site."""
        poses = np.full_like(self.robots.poses, np.nan)
        poses[self.present] = self.robots.poses[self.present]
        return poses

    def add(self, member: Member) -> RobotLink:
        row, link = self.rows[member.vehicle.name], self._drive.add(member.vehicle)
        self.present, self._links[row] = np.append(self.present, row), link
        if self.batteries.fitted[row]:
            self._battery_links[row], self._reported_at = link, -math.inf
        return link

    def performer(self, member: Member) -> TimedActions:
        performer = self._performers[member.vehicle.name] = TimedActions(self._action_times)
        return performer

    @property
    def next_action_ends(self) -> float:
        return min((each.ends_at for each in self._performers.values()), default=math.inf)

    def remove(self, name: str) -> None:
        self.present = self.present[self.present != self.rows[name]]
        self._drive.remove(name)
        self._performers.pop(name, None)
        self._battery_links.pop(self.rows[name], None)

    def gate(self, gate: Lift | Door) -> GateLink | None:
        return self.gates.all.get(gate.name)

    def read_poses(self) -> None:
        if self.now >= self._reported_at + REPORT_PERIOD:
            self._report_batteries()
        poses = self._own_poses() if self._building.has_storeys else self.robots.poses
        if not self.silent.any():
            self._drive.observe_all(self.now, poses[self.present])
            return
        for name, row in zip(self._drive.names, self.present.tolist()):
            if not self.silent[row]:
                self._drive.observe(name, self.now, *poses[row].tolist())

    def send(self, now: float) -> bool:
        self._commands = np.zeros_like(self.robots.poses)
        self._commands[self.present] = self._drive.step(now)
        return bool(self._commands.any())

    def move(self) -> None:
        """Drives the robots for one period."""
        self._commands[self.stalls.step(self._period) | self.broken | self.batteries.flat] = 0
        if self.obstacles.present:
            self.obstacles.slow_down(self._commands, self.robots.poses, self.now, self._period)
        self.robots.step(self._commands, self._period)
        self._drain(self._period)
        self._tick(1)

    @property
    def all_stand(self) -> bool:
        return not (np.count_nonzero(self._commands) or np.count_nonzero(self.robots.velocities))

    def steady_time(self) -> float:
        """For how long all that move will drive straight on at their full speed."""
        seconds = self._drive.steady_time()
        if seconds > 0 and abs(self.robots.velocities - self._commands)[:, :2].max() > 1e-9:
            return 0.0  # It is still gathering speed, or can't.
        return (
            0.0
            if seconds and (self._may_stall or self.silent.any() or self.broken.any())
            else seconds
        )

    @property
    def one_manoeuvres(self) -> bool:
        """Whether only one robot is in motion, and that well below its full speed or turning."""
        speeds, spins = abs(self._commands[:, 0]), self._commands[:, 2]
        is_slow = (speeds < _SLOW * self._top_speeds).all() and not self._commands[:, 1].any()
        return bool(is_slow and np.count_nonzero(speeds + abs(spins)) == 1)

    def steer(self, seconds: float, each_step: Callable[[], None] | None = None) -> None:
        """As `rest`, along the routes that the robots have. It ends early if all stand."""
        self.move()
        for _ in range(int(seconds / self._period) - 1):
            if self.all_stand:
                return
            if each_step:
                each_step()
            self.read_poses()
            self.send(self.now)
            self.move()

    def coast(self, seconds: float, each_step: Callable[[], None] | None = None) -> None:
        """As `rest`, with the speeds that the robots have. What is left of a turn can wait."""
        steps = int(seconds / self._period)
        if steps > 1:
            self._commands[:, 2] = 0.0
        before = self.robots.poses[:, :2].copy()
        self.move()
        way = self.robots.poses[:, :2] - before
        is_sure = not (self.obstacles.present or self.robots.velocities[:, 2].any())
        for _ in range(steps - 1):
            if each_step:
                each_step()
            if is_sure:
                self.robots.poses[:, :2] += way
                self._drain(self._period)
                self._tick(1)
            else:
                self.move()

    def rest(self, seconds: float, each_step: Callable[[], None] | None = None) -> None:
        """Lets the whole periods in that time pass, and at least one, while `all_stand`.

        `each_step` is called between them.
        """
        steps = max(int(min(seconds, self.batteries.steady_time()) / self._period), 1)
        self._drain(steps * self._period)
        if each_step:
            for _ in range(steps - 1):
                self._tick(1)
                each_step()
        self._tick(1 if each_step else steps)

    def _own_poses(self) -> Floats:
        """As robots see them, which also tell their links of their level."""
        building, poses = self._building, self.robots.poses
        numbers = building.numbers_at(poses[:, :2]).tolist()
        for row, link in self._links.items():
            if not self.silent[row]:
                link.on_level = building.levels[numbers[row]].name
        return np.column_stack([building.own(poses[:, :2]), poses[:, 2]])

    def _drain(self, seconds: float) -> None:
        if self._battery_links:
            on_site = np.zeros_like(self.broken)
            on_site[self.present] = True
            self.batteries.step(self.robots, seconds, on_site)

    def _tick(self, steps: int) -> None:
        self._steps += steps
        self.now = self.began + round(self._steps * self._period, 9)
        if self.gates.all:
            self.gates.step(self.now, steps * self._period, self.robots.poses)

    def _report_batteries(self) -> None:
        self._reported_at = self.now
        for row, link in self._battery_links.items():
            if not self.silent[row]:
                link.battery = BatteryReading(self.now, float(self.batteries.levels[row]))
