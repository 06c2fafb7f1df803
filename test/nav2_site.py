"""Nav2 links, the coordinator and the model of controller_server on a simulated clock, without ROS.

Nothing here tells a link how its server is set, or what has happened to it.
"""

import heapq
import itertools
import math
import random

import numpy as np

from ccbs_planner.fleet import Coordinator, Policy
from ccbs_planner.formats.fleet_file import Member
from ccbs_planner.links.nav2 import Nav2Link, ServerReply
from ccbs_planner.links.poses import StampedPose
from ccbs_planner.simulation import KinematicFleet, Stalls
from ccbs_planner.simulation.clearance import ClearanceWatch
from ccbs_planner.simulation.controller_server import ControllerServer, GoalResult, PathGoal

PERIOD = 0.05
PRECISE = {"goal_tolerance": 0.04, "yaw_tolerance": 0.04, "pose_error": 0.01}


def member(vehicle, **settings):
    return Member(vehicle, "", "", "", link="nav2", **settings)


class Robot:
    """Both ends of a network that delays and loses messages: the link's client, and its server."""

    name = "follow_path"

    def __init__(self, member, delay=0.0, loss=0.0, seed=0):
        self.member, self.delay, self.loss = member, delay, loss
        self.present = self.active = True
        self.goals, self.pose, self.now = [], None, 0.0
        self._watched = 0  # the goal whose result is asked for
        self._random, self._order = random.Random(seed), itertools.count()
        self._under_way, self._answers, self._asked = [], [], None
        self.restart()

    def restart(self):
        self.server = ControllerServer(self.member)
        self._endings, self._cancelled, self._waiting = {}, set(), {}

    def step(self, now, pose, turn_rate):
        self.now, seen = now, StampedPose(now, complex(*pose[:2]), pose[2])
        self._post(lambda: setattr(self, "pose", seen))
        while self._under_way and self._under_way[0][0] <= now + 1e-9:
            heapq.heappop(self._under_way)[2]()
        return self.server.step(now, pose, turn_rate, PERIOD)

    def latest(self):
        return self.pose

    def why_unseen(self):
        return "no pose"

    def ready(self):
        return self.present

    def answers(self):
        answers, self._answers = self._answers, []
        return [(answer, text) for asked, answer, text in answers if asked == self._asked]

    def send_goal(self, path):
        self.goals.append(path)
        number = self._watched = len(self.goals)

        def ended(ending):
            self._endings[number] = ending
            if reply := self._waiting.pop(number, None):
                tell(reply, ending)

        def arrive(reply):
            reply(*((ServerReply.ACCEPTED, "") if self.active else (ServerReply.FAILED, "refused")))
            if self.active:
                self._endings[number] = None
                self.server.accept(PathGoal(path, ended, lambda: number in self._cancelled))

        self._ask(arrive)

    def ask_result(self):
        number = self._watched

        def arrive(reply):
            if number not in self._endings:
                reply(ServerReply.FAILED, "unknown")
            elif self._endings[number]:
                tell(reply, self._endings[number])
            else:
                self._waiting[number] = reply

        self._ask(arrive)

    def cancel_all(self):
        def arrive(reply):
            running = {number for number, ending in self._endings.items() if not ending}
            new = running - self._cancelled
            self._cancelled |= running
            self._watched = max(new, default=self._watched)
            reply(ServerReply.CANCELLING if new else ServerReply.NO_GOALS, "")

        self._ask(arrive)

    def limit_speed(self, limit):
        self._post(lambda: setattr(self.server, "speed_limit", limit if limit < math.inf else 0))

    def _ask(self, arrive):
        asked = self._asked = next(self._order)

        def reply(answer, text):
            self._post(lambda: self._answers.append((asked, answer, text)))

        self._post(lambda: self.present and arrive(reply))

    def _post(self, deliver):
        if self._random.random() >= self.loss:
            heapq.heappush(self._under_way, (self.now + self.delay, next(self._order), deliver))


def tell(reply, ending):
    reply(
        ServerReply.SUCCEEDED if ending is GoalResult.SUCCEEDED else ServerReply.FAILED,
        ending.value,
    )


class Site:
    """Without a roadmap there is no coordinator, and the test calls the links."""

    def __init__(self, members, poses, roadmap=None, stall_rate=0.0, seed=0, **network):
        vehicles = [each.vehicle for each in members]
        self.now, self.blocked, self.track, self.seen = 0.0, set(), [], None
        self.robots = [Robot(each, seed=seed + i, **network) for i, each in enumerate(members)]
        self.links = [Nav2Link(each.member, each, each) for each in self.robots]
        self.bodies, self.watch = KinematicFleet(vehicles, poses), ClearanceWatch(vehicles)
        self._stalls = Stalls(len(members), stall_rate, seed)
        self.coordinator = roadmap and Coordinator(roadmap, Policy(seed=seed), simulated=True)
        for vehicle, link in zip(vehicles, self.links) if roadmap else ():
            self.coordinator.add_robot(vehicle, link)

    @classmethod
    def of_shift(cls, shift, settings, **options):
        members = [member(robot.vehicle, **settings) for robot in shift.robots]
        poses = [(*shift.position(robot.start), robot.heading) for robot in shift.robots]
        site = cls(members, poses, shift.roadmap, **options)
        for task in shift.tasks:
            site.coordinator.submit(task)
        return site

    def step(self):
        bodies, commands = self.bodies, np.zeros_like(self.bodies.poses)
        states = zip(self.robots, bodies.poses.tolist(), bodies.velocities[:, 2].tolist())
        for row, (robot, pose, turn_rate) in enumerate(states):
            commands[row, ::2] = robot.step(self.now, pose, turn_rate)
        if self.coordinator:
            self.coordinator.step(self.now)
        elif self.links:
            self.seen = self.links[0].observe(self.now)
        commands[self._stalls.step(PERIOD)] = commands[list(self.blocked)] = 0
        bodies.step(commands, PERIOD)
        self.now += PERIOD
        self.watch.add(bodies.poses)
        self.track.append(bodies.poses.copy())

    def run(self, seconds):
        for _ in range(round(seconds / PERIOD)):
            self.step()

    def run_until(self, condition, within=600):
        deadline = self.now + within
        while not condition():
            assert self.now < deadline, self.coordinator.robots() if self.coordinator else self.seen
            self.step()

    @property
    def clearance(self):
        self.watch.check()
        return self.watch.least
