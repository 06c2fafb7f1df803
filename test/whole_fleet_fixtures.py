"""A fleet with kinematic robots and an in-process planner, on a simulated clock."""

import itertools
import math
from concurrent.futures import Future

import numpy as np

from ccbs_planner import InputError, Options, Plan, Problem, Roadmap, Status, plan
from ccbs_planner.execution import Tracking
from ccbs_planner.fleet import Policy, Stop
from ccbs_planner.fleet.commands import SetRoadmap
from ccbs_planner.fleet.direct import DirectDrive
from ccbs_planner.fleet.events import TaskChanged
from ccbs_planner.fleet.fleet import Fleet
from ccbs_planner.fleet.goal_requests import Answer, Goal, GoalRequest
from ccbs_planner.fleet.robots import FleetLinks
from ccbs_planner.fleet.settings import FleetSettings
from ccbs_planner.formats.fleet_file import FleetFile
from ccbs_planner.service.journal import Journal
from ccbs_planner.simulation import KinematicFleet
from ccbs_planner.simulation.actions import TimedActions

PERIOD = 0.1
TRACKING = Tracking(period=PERIOD, latency=0)
LIMITS = {"acceleration": 2.0, "turn_rate": 4.0, "turn_acceleration": 12.0}
# A short way and a long way from west to east, with a bay at each end and one in the middle.
PLACES = {"west": (0, 0), "mid": (3, 0), "east": (6, 0), "nw": (0, 3), "ne": (6, 3)}
PLACES |= {"west_bay": (-2, 0), "east_bay": (8, 0), "mid_bay": (3, -2)}
LANES = [("west", "mid"), ("mid", "east"), ("west", "nw"), ("nw", "ne"), ("ne", "east")]
LANES += [("west", "west_bay"), ("east", "east_bay"), ("mid", "mid_bay")]
SITE = Roadmap(PLACES, LANES, frame="map")
_numbers = itertools.count()


def entry(name):
    return f"{{name: {name}, actions: [print], radius: 0.25, speed: 1.5}}"


class DrivenLinks(FleetLinks):
    """Keeps the velocities that a subclass's `drive` gives in its `commands`."""

    def send(self, now):
        commands = self.drive.step(now)
        self.command(zip(self.drive.names, commands.tolist()))
        return bool(commands.any())

    def command(self, velocities):
        self.commands.update(velocities)


class Floor(DrivenLinks):
    """The robots. `silent` ones send no pose, and `stuck` ones don't move."""

    def __init__(self, starts):
        self.now, self.silent, self.stuck = 1.0, set(), set()
        fleet = FleetFile(None, LIMITS)
        self.bodies = {
            name: KinematicFleet([fleet.parse_member(entry(name), []).vehicle], [(*PLACES[at], 0)])
            for name, at in starts.items()
        }
        self.tracks = {name: [] for name in starts}
        self.commands, self.clearance = {}, math.inf
        self.drive = DirectDrive(TRACKING)

    def add(self, member):
        return self.drive.add(member.vehicle)

    def performer(self, member):
        return TimedActions({})

    def remove(self, name):
        self.drive.remove(name)
        self.commands.pop(name, None)

    def read_poses(self):
        for name in set(self.drive.names) - self.silent:
            self.drive.observe(name, self.now, *self.bodies[name].poses[0].tolist())

    def move(self):
        self.now += PERIOD
        for name, body in self.bodies.items():
            body.step(
                self.commands.get(name, (0, 0, 0)) if name not in self.stuck else (0, 0, 0), PERIOD
            )
            self.tracks[name].append(self.place(name))
        for a, b in itertools.combinations(self.bodies, 2):
            self.clearance = min(self.clearance, math.dist(self.place(a), self.place(b)) - 0.5)
        assert self.clearance > 0

    def place(self, name):
        return tuple(self.bodies[name].poses[0, :2].tolist())

    def is_at(self, name, vertex):
        return math.dist(self.place(name), PLACES[vertex]) < 0.05

    def passed(self, name, vertex):
        return np.hypot(*(np.array(self.tracks[name]) - PLACES[vertex]).T).min() < 0.3


class LocalPlanner:
    """While it is `dead`, it still seems ready, as a killed node does for a while."""

    expected = ready = can_time = True
    roadmap_is_coming = False

    def __init__(self, roadmap=SITE):
        self.roadmap, self.dead, self.requests = roadmap, False, []

    def ask(self, request):
        self.requests.append(request)
        future = Future()
        if not self.can_time and any(robot.timed for robot in request.robots):
            future.set_result(Plan(status=Status.TIMEOUT))
        elif not self.dead:
            try:
                problem = Problem(self.roadmap, request.robots, moving=request.moving)
                future.set_result(
                    plan(
                        problem,
                        Options(**request.options | {"threads": 1, "gap": 0.3, "time_limit": 20}),
                    )
                )
            except InputError as error:
                future.set_exception(error)
        return future


class Site:
    def __init__(self, starts, roadmap=SITE, absent=(), journal_file=None, **settings):
        self.journal_file = journal_file
        self.floor, self.planner = Floor(starts), LocalPlanner(roadmap)
        self._file, self._roadmap = FleetFile(None, LIMITS), roadmap
        self._file.members = [
            self._file.parse_member(entry(n), []) for n in starts if n not in absent
        ]
        policy = Policy(stuck_after=2, patience=10)
        self._settings = FleetSettings(tracking=TRACKING, policy=policy, simulated=True, **settings)
        self.answers, self.reports = {}, {}
        self.start()

    def start(self, **journal):
        """A new fleet. The robots keep their last commands."""
        floor = self.floor
        floor.drive = DirectDrive(TRACKING)
        self.journal = self.journal_file and Journal(self.journal_file, self._file, **journal)
        self.fleet = Fleet(
            floor, self._settings, self._file, self.planner, self.journal, lambda: floor.now
        )
        self.view, self.apply = self.fleet.view, self.fleet.apply
        self.fleet.listen(self._notice)
        self.apply(SetRoadmap(self._roadmap))

    def step(self):
        self.fleet.step(self.floor.now)
        self.floor.move()

    def _notice(self, event):
        if isinstance(change := event.change, Answer):
            assert change.request_id not in self.answers
            self.answers[change.request_id] = change
        elif isinstance(change, TaskChanged):
            self.reports[change.report.id] = change.report

    def run(self, seconds):
        for _ in range(round(seconds / PERIOD)):
            self.step()

    def until(self, condition, seconds=90):
        for _ in range(round(seconds / PERIOD)):
            self.step()
            if value := condition():
                return value
        raise AssertionError(f"not within {seconds} s: {self.view.statuses()} {self.reports}")

    def send(self, closed=None, **places):
        goals = [
            Goal(name, at if isinstance(at, Stop) else Stop(at)) for name, at in places.items()
        ]
        request = GoalRequest(f"r{next(_numbers)}", goals, *filter(None, [closed]))
        self.request(request)
        return request.id

    def request(self, request):
        try:
            self.apply(request)
        except InputError as error:
            self.answers[request.id] = Answer(request.id, error)

    def ask(self, closed=None, **places):
        request_id = self.send(closed, **places)
        return self.until(lambda: self.answers.get(request_id))

    def status(self, name):
        return next(each for each in self.view.statuses() if each.name == name)

    def arrive(self, **places):
        self.until(
            lambda: all(
                self.floor.is_at(*each) and self.status(each[0]).arrived for each in places.items()
            )
        )

    def ended(self, task_id):
        self.until(lambda: task_id in self.reports and self.reports[task_id].status.ended)
        return self.reports[task_id]
