"""One fleet on one site, kept busy and troubled at random until it has ended so many tasks."""

import heapq
import itertools
import pickle
import random
import tempfile
from collections import Counter
from dataclasses import replace

import numpy as np
from soak.judge import Judge, memory

from ccbs_planner import Closures, Vehicle
from ccbs_planner.execution import Tracking
from ccbs_planner.fleet import Battery, Policy, Stop, Task
from ccbs_planner.model.closures import Closure
from ccbs_planner.model.shift import Event, EventKind, LaneObstacle, Shift, ShiftRobot
from ccbs_planner.roadmaps.diagnostics import parts
from ccbs_planner.simulation.random_work import with_fleet_of
from ccbs_planner.simulation.shift import ShiftRun

PERIOD, STALL_RATE = 0.1, 0.005
TRACKING = Tracking(period=PERIOD, latency=0.0)
INCIDENT_RATE = 1 / 600  # per robot and second
RARE_INCIDENTS = "silence", "put_down", "leave", "pause", "obstacle"
ENDINGS = {"leave": "join", "pause": "resume"}
WAIT_SHARE, RELEASE_RATE = 0.04, 0.1  # of the stops; per second
PALLET, CLEAR_OF_ROBOTS = 0.3, 1.5  # metres
NEAR = 4.0  # metres to the stop of a short task
RANGE = 20  # times the site's width and depth
STANDBY, CHARGE_TIME = 10_000.0, 40.0  # seconds
VEHICLES = [
    Vehicle("", 0.3),
    Vehicle("", 0.3, 0.7, acceleration=0.5, turn_rate=1.0),
    Vehicle("", 0.25, 1.2, "holonomic"),
]


def random_fleet(roadmap, places, rng):
    """One robot for every four to ten vertices, and twice as many if those lie far apart."""
    points = roadmap.positions[places]
    count = len(np.unique(points // 0.8, axis=0)) / rng.uniform(4, 10)
    spacing = np.median(np.linalg.norm(np.diff(roadmap.positions[roadmap.arcs], axis=1), axis=2))
    count = min(max(round(count * np.clip(spacing, 1, 2)), 2), 80)
    model = ShiftRobot(VEHICLES[0], "")
    shift = with_fleet_of(Shift(roadmap, []), count, model, TRACKING, rng.randrange(1 << 30))
    robots = [
        replace(robot, vehicle=replace(rng.choice(VEHICLES), name=robot.vehicle.name))
        for robot in shift.robots
    ]
    return replace(shift, robots=robots)


def with_batteries(shift, places, rng):
    """Chargers, parking and no-waiting places lie anywhere, in the middle of a lane too."""
    roadmap, count = shift.roadmap, len(shift.robots)
    names = [roadmap.names[place] for place in rng.sample(places.tolist(), len(places))]
    chargers, parking = names[: -(-count // 4)], names[count : count + count // 5]
    width = float(np.ptp(roadmap.positions, axis=0).sum())
    battery = Battery(range=RANGE * width, standby=STANDBY, charge_time=CHARGE_TIME)
    robots = [
        replace(robot, battery=replace(battery, level=round(rng.uniform(0.3, 0.6), 2)))
        for robot in shift.robots
    ]
    sills = [name for name in names[-2:] if name not in chargers + parking]
    roadmap = roadmap.with_places(chargers=chargers, parking=parking, no_waiting=sills)
    return replace(shift, roadmap=roadmap, robots=robots)


class Episode:
    """`counts` has the tasks by their outcome and the events by their kind.

    With an odd seed, the robots have batteries.
    """

    def __init__(self, roadmap, seed):
        self._rng = rng = random.Random(seed)
        cabins = [roadmap.index(at) for lift in roadmap.building.lifts for at in lift.cabins]
        self._places = np.setdiff1d(parts(roadmap, 0.35)[0], cabins)
        self.shift = random_fleet(roadmap, self._places, rng)
        if seed % 2:
            self.shift = with_batteries(self.shift, self._places, rng)
        self.run = ShiftRun(
            self.shift,
            tracking=TRACKING,
            policy=Policy(seed=seed),
            stall_rate=STALL_RATE,
            seed=seed,
        )
        self.judge = Judge(self.shift, self.run.links.gates)
        self.counts, self.memory = Counter(), []
        self._names = [robot.vehicle.name for robot in self.shift.robots]
        self._stations = rng.sample(self._places.tolist(), 3)
        # A fifth of the robots get only the tasks that name no robot, and stand about in between.
        self._free = set(self._names[len(self._names) // 5 :])
        self._open, self._troubled, self._endings = {}, set(), []
        self._waits, self._calm_from = [], 0.0
        self._numbers = itertools.count()
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 - on disk, as memory is judged

    def go(self, tasks):
        """Raises a Fault at the first that the judge finds."""
        run, given, ended = self.run, 0, 0
        while ended < tasks:
            poses = run.poses
            for name in sorted(self._free - self._troubled)[: tasks - given]:
                self._give_task(name, poses[self._names.index(name)])
                given += 1
            self._end_incidents()
            self._release_some()
            if given < tasks and self._rng.random() < INCIDENT_RATE * PERIOD * len(poses):
                self._begin_incident()
            reports = run.decide()
            self.judge.step(run.now, run.poses, bool(self._endings) or run.now < self._calm_from)
            for report in reports:
                self.judge.ended(run.now, run.poses, report)
                self._free.add(self._open.pop(report.id))
                self.counts[str(report.status)] += 1
                ended += 1
                if ended in (tasks // 2, tasks - len(poses)):
                    self.memory.append(memory())
            run.links.move()

    def close(self):
        self.run.fleet.shutdown(keep_tasks=True)
        self._log.close()

    def so_far(self):
        """The shift up to now, to run again."""
        end, entries = self._log.tell(), []
        self._log.seek(0)
        while self._log.tell() < end:
            entries.append(pickle.load(self._log))
        tasks, events = ([e for e in entries if isinstance(e, kind)] for kind in (Task, Event))
        return replace(self.shift, tasks=tasks, events=events)

    def from_now(self):
        """The robots where they stand, with the tasks that are left."""
        robots = [
            replace(robot, start=self._place(round(x, 4), round(y, 4)), heading=round(yaw, 3))
            for robot, (x, y, yaw) in zip(self.shift.robots, self.run.poses.tolist())
            if not np.isnan(x)
        ]
        tasks = [replace(task, at=0.0) for task in self.run.view.unfinished()]
        return replace(self.shift, robots=robots, tasks=tasks)

    def _place(self, x, y):
        """In a building, only the name of a vertex tells the level."""
        roadmap = self.shift.roadmap
        if not roadmap.building.has_storeys:
            return x, y
        return roadmap.names[np.hypot(*(roadmap.positions - (x, y)).T).argmin()]

    def _give_task(self, name, pose):
        """Mostly short. One in ten goes anywhere, and one in twenty to a station that all share."""
        rng, roadmap = self._rng, self.shift.roadmap
        distances = np.hypot(*(roadmap.positions[self._places] - pose[:2]).T)
        near = self._places[(distances > 0.5) & (distances <= max(NEAR, np.sort(distances)[3]))]
        stops = []
        for _ in range(rng.choices([1, 2], [9, 1])[0]):
            among = rng.choices([near, self._places, self._stations], [17, 2, 1])[0]
            goal = roadmap.names[among[rng.randrange(len(among))]]
            heading = round(rng.uniform(-3, 3), 2) if rng.random() < 0.1 else None
            stops.append(Stop(goal, heading, rng.choice([0.0, 0.0, 0.5, 2.0])))
            if rng.random() < WAIT_SHARE:
                terms = rng.choice([{}, {"timeout": 10.0, "on_timeout": "continue"}])
                stops[-1] = replace(stops[-1], wait=True, **terms)
        robot = name if rng.random() < 0.9 else ""
        now, priority = self.run.now, rng.choices([0, 1, -1], [8, 1, 1])[0]
        deadline = round(now + rng.uniform(5, 60), 1) if rng.random() < 0.1 else None
        task_id = f"t{next(self._numbers)}"
        task = Task(task_id, stops, robot, now, priority=priority, deadline=deadline)
        self._open[task.id] = name
        self._free.remove(name)
        self._waits += [task.id] * any(stop.wait for stop in stops)
        self.judge.submitted(task)
        self.run.submit(task)
        pickle.dump(task, self._log)

    def _release_some(self):
        """Also before the robot is there, which must have no effect."""
        self._waits = [each for each in self._waits if each in self._open]
        for task_id in self._waits:
            if self._rng.random() < RELEASE_RATE * PERIOD:
                self._happen(Event(self.run.now, EventKind.RELEASE, task_id))

    def _begin_incident(self):
        """One in ten lasts longer than a task's patience."""
        rng, now, roadmap = self._rng, self.run.now, self.shift.roadmap
        kind = rng.choice([*["close", "cancel", "breakdown"] * 2, *RARE_INCIDENTS])
        name = rng.choice(self._names)
        end = now + (rng.uniform(2, 25) if rng.random() < 0.9 else rng.uniform(60, 90))
        if (gates := roadmap.building.gate_names) and rng.random() < 0.3:
            if (gate := rng.choice(gates)) not in self._troubled:
                self._troubled.add(gate)
                self._happen(Event(now, EventKind.BREAKDOWN, gate, is_gate=True))
                self._end_with(Event(end, EventKind.REPAIR, gate, is_gate=True))
        elif kind == "cancel":
            if self._open:
                self._happen(Event(now, EventKind.CANCEL, rng.choice(list(self._open))))
        elif kind == "close":
            edge = tuple(roadmap.names[v] for v in roadmap.arcs[rng.randrange(len(roadmap.arcs))])
            lanes = Closures(edges=[edge]) if rng.random() < 0.7 else Closures(edge[:1])
            if rng.random() < 0.5:
                self._happen(Event(now, EventKind.CLOSE, lanes=lanes))
                self._end_with(Event(end, EventKind.OPEN, lanes=lanes))
                return
            closure = Closure(lanes, owner=f"crew{next(self._numbers)}", until=end)
            self._happen(Event(now, EventKind.CLOSE, lanes=lanes, terms=closure))
            self._calm_from = max(self._calm_from, end)  # No task may fail of it.
        elif kind == "obstacle":
            place = roadmap.positions[roadmap.arcs[rng.randrange(len(roadmap.arcs))]].mean(axis=0)
            room = np.nanmin(np.hypot(*(self.run.poses[:, :2] - place).T))
            if room > CLEAR_OF_ROBOTS and not roadmap.building.has_storeys:
                pallet = LaneObstacle(tuple(place.round(3).tolist()), PALLET, end)
                self._happen(Event(now, EventKind.OBSTACLE, terms=pallet))
                self.judge.incident(now, end)
                self._calm_from = max(self._calm_from, end)
        elif name not in self._troubled:
            if kind == "put_down":
                self._happen(self._somewhere_free(Event(now, EventKind.PUT_DOWN, name)))
                return
            self._troubled.add(name)
            self._happen(Event(now, EventKind(kind), name))
            self._end_with(Event(end, EventKind(ENDINGS.get(kind, "repair")), name))

    def _end_with(self, event):
        self.judge.incident(self.run.now, event.at)
        heapq.heappush(self._endings, (event.at, next(self._numbers), event))

    def _end_incidents(self):
        while self._endings and self._endings[0][0] <= self.run.now:
            event = replace(heapq.heappop(self._endings)[2], at=self.run.now)
            self._troubled.discard(event.name)
            self._happen(self._somewhere_free(event) if event.kind is EventKind.JOIN else event)

    def _somewhere_free(self, event):
        """A little beside the vertex that is furthest from all robots."""
        points, rng = self.shift.roadmap.positions[self._places], self._rng
        room = np.nanmin(np.linalg.norm(points[:, None] - self.run.poses[:, :2], axis=2), axis=1)
        x, y = (round(each + rng.uniform(-0.1, 0.1), 3) for each in points[room.argmax()].tolist())
        return replace(event, place=self._place(x, y), heading=round(rng.uniform(-3, 3), 2))

    def _happen(self, event):
        self.counts[event.kind.value] += 1
        self.judge.happened(event)
        self.run.happen(event)
        pickle.dump(event, self._log)
