"""A fleet of ideal robots on a simulated clock, which judges every step by their true poses."""

import cmath
import itertools
import math
from collections import deque

from ccbs_planner import Edge, Roadmap, Vehicle
from ccbs_planner.fleet import Coordinator, Observation, Policy, RobotLink, Stop, Task

STEP = 0.1


class IdealRobot(RobotLink):
    """It drives its route at full speed, and turns at once."""

    lead = 0.0

    def __init__(self, vehicle, position):
        self.vehicle, self.position, self.yaw = vehicle, position, 0.0
        self.ahead, self.reached, self.last = deque(), -1, None
        self.broken = self.silent = False
        self.fault = self.failure = ""
        self.holds = ()
        self.busy_until = self.driven = 0.0
        self.actions, self.seen = [], None

    def observe(self, now):
        if not self.silent:
            working = now < self.busy_until
            arrived = -1 if working else self.reached
            halted = self.last is None and not self.holds
            pose = self.position.real, self.position.imag, self.yaw
            failure = (
                self.failure if self.last and self.last.stop and arrived == self.last.number else ""
            )
            self.seen = Observation(
                now, *pose, arrived, halted, working, self.fault, failure, self.holds
            )
        return self.seen

    def drive(self, route, now):
        nodes = list(route.nodes)
        assert [node.number for node in nodes] == list(range(nodes[0].number, nodes[-1].number + 1))
        if self.last is None:
            assert abs(complex(nodes[0].x, nodes[0].y) - self.position) <= self.tolerance
        else:
            assert self.last in nodes
        self.ahead += [n for n in nodes if self.last is None or n.number > self.last.number]
        self.last = nodes[-1]

    def halt(self, now):
        if not self.silent:
            self.ahead.clear()
        self.last = None

    def move(self, now):
        time = 0 if self.broken or self.fault else STEP
        while self.ahead and time > 0:
            node = self.ahead[0]
            way, speed = (
                complex(node.x, node.y) - self.position,
                min(self.vehicle.speed, node.speed_limit),
            )
            length = min(abs(way), speed * time)
            if length > 1e-9:
                self.position, self.yaw = self.position + way / abs(way) * length, cmath.phase(way)
            self.driven, time = self.driven + length, time - length / speed
            if length < abs(way):
                break
            self.reached = self.ahead.popleft().number
            for action in node.stop.actions if node.stop else ():
                self.actions.append(action)
                self.busy_until = now + action["seconds"]


class Site:
    """`edges` is text: "a-b" is two-way and "a>b" one-way, and both may go on, as in "a-b-c"."""

    def __init__(
        self, vertices, edges, zones=(), obstacles=(), simulated=True, places=None, **policy
    ):
        lanes = [
            Edge(start, end, one_way=">" in chain)
            for chain in edges.split()
            for start, end in itertools.pairwise(chain.replace(">", "-").split("-"))
        ]
        self.roadmap = Roadmap(vertices, lanes, zones=zones, obstacles=obstacles)
        if places:
            self.roadmap = self.roadmap.with_places(**places)
        self.fleet = Coordinator(self.roadmap, Policy(**policy), simulated=simulated)
        self.robots, self.ended, self.now, self.watchers = {}, {}, 0.0, []
        self._ids = itertools.count(1)

    def at(self, place):
        return complex(
            *(
                self.roadmap.positions[self.roadmap.index(place)]
                if isinstance(place, str)
                else place
            )
        )

    def add(self, name, start, radius=0.3, speed=1.0, **arguments):
        vehicle = Vehicle(name, radius, speed, "holonomic", 10.0)
        self.robots[name] = IdealRobot(vehicle, self.at(start))
        self.fleet.add_robot(vehicle, self.robots[name], **arguments)
        return self.robots[name]

    def send(self, robot, *stops, **arguments):
        stops = [stop if isinstance(stop, Stop) else Stop(stop) for stop in stops]
        task = Task(f"t{next(self._ids)}", stops, robot, **arguments)
        self.fleet.submit(task)
        return task.id

    def step(self):
        self.fleet.step(self.now)
        for report in self.fleet.take_changes():
            if report.status.ended:
                self.ended[report.id] = report
        for robot in self.robots.values():
            robot.move(self.now)
        self.now += STEP
        for a, b in itertools.combinations(self.robots.values(), 2):
            apart = abs(a.position - b.position)
            assert apart >= a.vehicle.radius + b.vehicle.radius, (self.now, a.vehicle, b.vehicle)
        for watcher in self.watchers:
            watcher()

    def run(self, seconds):
        for _ in range(math.ceil(seconds / STEP)):
            self.step()

    def finish(self, within):
        """Runs until no task is open, and gives the statuses in the order of the tasks."""
        end = self.now + within
        self.step()
        while self.fleet.open_count:
            assert self.now < end, (self.fleet.tasks(), self.fleet.robots())
            self.step()
        return [str(self.ended[id].status) for id in sorted(self.ended, key=lambda id: int(id[1:]))]

    def track(self, name):
        """A list that gains the robot's position at every step."""
        places = []
        self.watchers.append(lambda: places.append(self.robots[name].position))
        return places

    def report(self, name):
        return next(each for each in self.fleet.robots() if each.name == name)

    def is_at(self, name, place):
        return abs(self.robots[name].position - self.at(place)) < 1e-6


def loop(**arguments):
    """A lane from west to east, and a longer way round its middle."""
    vertices = {
        "west": (0, 0), "sw": (3, 0), "south": (9, 0), "se": (15, 0), "east": (18, 0),
        "nw": (3, 4), "ne": (15, 4),
    }  # fmt: skip
    return Site(vertices, "west-sw-south-se-east sw-nw-ne-se", **arguments)


def junction(**arguments):
    """Three dead ends that meet."""
    vertices = {"west": (0, 0), "cross": (6, 0), "east": (12, 0), "dock": (6, 6)}
    return Site(vertices, "west-cross-east cross-dock", **arguments)


def star(**arguments):
    """Four dead ends that meet."""
    vertices = {"west": (0, 0), "mid": (6, 0), "east": (12, 0), "north": (6, 4), "south": (6, -4)}
    return Site(vertices, "west-mid-east north-mid-south", **arguments)
