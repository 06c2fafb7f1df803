"""Judges a running fleet by where its robots are, and not by what the coordinator says."""

import gc
import sys
from collections import deque
from pathlib import Path

import numpy as np
import shapely
from scipy.spatial.distance import cdist, pdist
from soak.building_judge import BuildingJudge

from ccbs_planner.model.shift import EventKind

AT_STOP = 0.06  # metres
JAMMED_AFTER = 180.0  # seconds with tasks open, none ending, and no incident
STARVED_AFTER = 1200.0  # seconds for one task
PATIENCE = 60.0
BRAKING = 3.0  # seconds
BESIDE_A_SILL = 1.0  # metres
CARRIED = 0.2  # metres in one step


class Fault(Exception):
    pass


class Judge:
    def __init__(self, shift, gates=None):
        self.shift, self.least_clearance, self.longest_task = shift, np.inf, 0.0
        self._rows = {robot.vehicle.name: row for row, robot in enumerate(shift.robots)}
        radii = np.array([robot.vehicle.radius for robot in shift.robots])
        self._pairs = np.triu_indices(len(radii), 1)
        self._touching = radii[self._pairs[0]] + radii[self._pairs[1]]
        lanes = [
            edge for zone in shift.roadmap.zones if len(zone.edges) == 1 for edge in zone.edges
        ]
        self._doors = np.array([[complex(*shift.position(end)) for end in lane] for lane in lanes])
        self._zones = [
            shapely.LineString(
                [shift.position(name) for name in (zone.vertices[0], *zone.vertices)]
            )
            for zone in shift.roadmap.zones
            if zone.vertices
        ]
        self._inside = np.full(len(self._zones), len(radii))  # robots may start in one together
        self._places = None
        self._chargers = np.array([shift.position(name) for name in shift.roadmap.chargers])
        self._sills = [shift.position(name) for name in shift.roadmap.no_waiting]
        self._batteries = [robot.battery for robot in shift.robots if robot.battery]
        self.levels = np.array([battery.level for battery in self._batteries])
        self._last = 0.0, None  # the time and the places of the step before
        self._paused = {}  # since when
        self._progress = self._incident = 0.0
        self._due, self._released_at = {}, {}
        self._building = BuildingJudge(shift, gates) if shift.roadmap.building else None
        self._may_fail = deque(maxlen=100)  # when incidents had lasted too long

    def submitted(self, task):
        self._due[task.id] = task

    def happened(self, event):
        if event.kind is EventKind.PAUSE:
            self._paused[event.name] = event.at
        elif event.kind is EventKind.RELEASE and event.name in self._due:
            self._released_at[event.name] = event.at
        elif event.kind is EventKind.RESUME:
            del self._paused[event.name]

    def incident(self, begin, end):
        """Only one that outlasts the patience may fail a task, give or take some seconds."""
        if end - begin > PATIENCE / 2:
            self._may_fail.append((begin + PATIENCE / 2, end + PATIENCE / 2))

    def step(self, now, poses, incident):
        gaps = np.nan_to_num(pdist(poses[:, :2]) - self._touching, nan=np.inf)
        self.least_clearance = min(self.least_clearance, gaps.min())
        if self.least_clearance < 0:
            names = [self.shift.robots[side[gaps.argmin()]].vehicle.name for side in self._pairs]
            raise Fault("contact of {} and {}".format(*names))
        if len(self._doors):
            tails, heads = self._doors.T
            local = (poses[:, :1] + 1j * poses[:, 1:2] - tails) / (heads - tails)
            if ((abs(local.real - 0.5) < 0.45) & (abs(local.imag) < 0.03)).sum(axis=0).max() > 1:
                raise Fault("two robots in one zone")
        if self._zones:
            self._check_zones(poses[:, :2])
        self._check_motion(now, poses[:, :2])
        if self._building and (why := self._building.fault(now, poses[:, :2], incident)):
            raise Fault(why)
        if incident:
            self._incident = now
        if not self._due:
            self._progress = now
        elif now > max(self._progress, self._incident) + JAMMED_AFTER:
            raise Fault(f"jam with {len(self._due)} tasks open")
        elif now > (oldest := next(iter(self._due.values()))).at + STARVED_AFTER:
            raise Fault(f"task {oldest.id} starves")

    def _may_not_stay_at(self, place):
        if any(np.hypot(*(place - sill)) < BESIDE_A_SILL for sill in self._sills):
            return True
        return self._building and self._building.is_in_a_gate(place)

    def _check_motion(self, now, places):
        """Paused robots stand, and no battery runs flat. A robot that is carried uses nothing."""
        (then, before), self._last = self._last, (now, places.copy())
        if before is None:
            return
        moved = np.nan_to_num(np.hypot(*(places - before).T))
        moved[moved > CARRIED] = 0
        for name, since in self._paused.items():
            if self._may_not_stay_at(places[self._rows[name]]):
                self._paused[name] = now  # It drives out first.
            elif now > since + BRAKING and moved[self._rows[name]] > 1e-3:
                raise Fault(f"robot {name} moves while it is paused")
        if not self._batteries:
            return
        ranges, standby, charge_time = np.array(
            [(each.range, each.standby, each.charge_time) for each in self._batteries]
        ).T
        docked = (cdist(places, self._chargers) <= AT_STOP).any(axis=1) & (moved < 1e-4)
        used = moved / ranges + (now - then) / standby
        self.levels = np.minimum(
            self.levels + np.where(docked, (now - then) / charge_time, -used), 1
        )
        if self.levels.min() <= 0:
            raise Fault(f"robot {self.shift.robots[self.levels.argmin()].vehicle.name} runs flat")

    def _check_zones(self, places):
        """Those that list one vertex or two. A robot that was just put down has not entered."""
        inside = (
            shapely.distance(shapely.points(np.nan_to_num(places, nan=1e6))[:, None], self._zones)
            <= AT_STOP
        ).sum(0)
        moves = np.zeros(1) if self._places is None else np.hypot(*(places - self._places).T)
        was_put_down = not (moves[~np.isnan(places[:, 0])[: len(moves)]] < 0.2).all()
        if ((inside > 1) & (inside > self._inside)).any() and not was_put_down:
            raise Fault("two robots in one zone")
        self._inside, self._places = inside, places.copy()

    def ended(self, now, poses, report):
        task, self._progress = self._due.pop(report.id), now
        released_at, last = self._released_at.pop(report.id, -np.inf), task.stops[-1]
        needs_release = report.status == "done" and last.wait and not last.timeout
        if needs_release and released_at < now - PATIENCE:
            raise Fault(f"task {task.id} is done, though nobody has released it")
        if report.status == "failed":
            has_left = report.robot and np.isnan(poses[self._rows[report.robot], 0])
            if not has_left and not any(begin <= now <= end for begin, end in self._may_fail):
                raise Fault(f"task {task.id} failed with no long incident: {report.message}")
        if report.status == "done":
            self.longest_task = max(self.longest_task, now - task.at)
            place = poses[self._rows[report.robot], :2]
            if not np.hypot(*(place - self.shift.position(task.stops[-1].goal))) <= AT_STOP:
                raise Fault(f"task {task.id} is said to be done, but its robot is elsewhere")


def memory():
    """Python's live blocks, and the process's resident megabytes."""
    gc.collect()
    return sys.getallocatedblocks(), int(Path("/proc/self/statm").read_text().split()[1]) / 256
