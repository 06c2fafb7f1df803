"""The link to a robot that keeps its own Nav2 controller, free of ROS.

The robot is sent FollowPath goals that end where its reserved route ends. So it stops at a safe
place by itself when no more goals come. docs/links.md has what that assumes.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from enum import Enum, auto
from typing import Protocol

from ..fleet.link import Observation, RobotLink, Route
from ..formats.fleet_file import Member
from .nav2_path import Pose, RouteAhead, angle_between, tolerance_of, turn_to
from .poses import StampedPose

ANSWER_TIME = 2.0  # seconds after which a question to the server is asked again
RETRY_TIME = 0.5  # seconds from a failed goal to the next
ATTEMPTS = 3  # failed goals in a row, after which the others are routed round the robot
FAULT_TIME = 5.0  # seconds until such a robot is tried again
_ROUND_TRIP = 0.3  # seconds from a pose until the controller acts on the goal that follows from it
_REST_SPEED, _REST_TURN_RATE = 0.05, 0.2
_REMINDER_TIME = 0.2  # seconds between two messages of a speed limit, which MPPI can forget
_SOME_TURN = 0.25  # radians towards a goal's heading that count as progress


class ServerReply(Enum):
    """What the server says of the latest goal, or to the latest request to cancel."""

    ACCEPTED = auto()
    SUCCEEDED = auto()
    FAILED = auto()  # refused, aborted, cancelled by another, or unknown after a restart
    CANCELLING = auto()
    NO_GOALS = auto()


class FollowPathClient(Protocol):
    """The way to one controller_server. No call blocks, and any message may be lost.

    `ask_result` is about the goal that was last sent, or last named in the answer to a cancel.
    """

    name: str

    def ready(self) -> bool: ...
    def send_goal(self, path: Sequence[Pose]) -> None: ...
    def ask_result(self) -> None: ...
    def cancel_all(self) -> None: ...
    def limit_speed(self, limit: float) -> None: ...
    def answers(self) -> Iterable[tuple[ServerReply, str]]: ...


class PoseSource(Protocol):
    def latest(self) -> StampedPose | None: ...
    def why_unseen(self) -> str: ...


class _GoalPhase(Enum):
    STOPPING = auto()  # the server may still have a goal, also one from before our start
    IDLE = auto()
    OFFERED = auto()
    RUNNING = auto()


class Nav2Link(RobotLink):
    batch = 0.5
    does_actions = False

    def __init__(
        self, member: Member, client: FollowPathClient, poses: PoseSource, timeout: float = 1.0
    ) -> None:
        self.tolerance, self.timeout = tolerance_of(member), timeout
        # The controller slows down as it nears the end of its path, so the end must stay ahead.
        speed, acceleration = member.vehicle.speed, member.vehicle.acceleration
        self.lead = _ROUND_TRIP + max(
            member.approach_distance / speed - speed / acceleration / 2, 0
        )
        self._member, self._client, self._poses = member, client, poses
        self._motion = _RestDetector(speed / acceleration + 1, member.vehicle.turn_rate)
        self._route = RouteAhead(member)
        self._pose: StampedPose | None = None
        self._observation: Observation | None = None
        self._phase, self._since = _GoalPhase.STOPPING, -math.inf
        self._due = -math.inf  # when to ask the server again
        self._now = -math.inf
        self._goal: tuple[int, bool] | None = None  # its end, or None for a turn on the spot
        self._facing = False  # the robot has turned to the path that it is about to drive
        self._result_asked = False
        self._in_doubt = False  # a goal may still be on its way to the server
        self._unended = False  # a goal is known of whose end the server has not told
        self._heading = 0.0  # at the end of the latest goal
        self._settling = False  # it has turned to a stop's heading, and is coming to rest
        self._last_turns = 0  # how often it has done so at this stop
        self._reached = self._arrived = -1
        self._failures, self._failed_at = 0, StampedPose(0.0, 0j, 0.0)
        self._fault, self._fault_until = "", -math.inf
        self._limit, self._limited_at = math.inf, -math.inf
        self._limit_is_known = False  # an executor before this one may have left its own

    def observe(self, now: float) -> Observation | None:
        if now != self._now or self._observation is None:
            self._observation = self._step(now)
        return self._observation

    def drive(self, route: Route, now: float) -> None:
        self._route.extend(route.nodes)
        self._observation = None
        self._act(now)

    def halt(self, now: float) -> None:
        self._route, self._facing, self._observation = RouteAhead(self._member), False, None
        self._settling, self._last_turns = False, 0
        if self._phase in (_GoalPhase.OFFERED, _GoalPhase.RUNNING):
            self._in_doubt |= self._phase is _GoalPhase.OFFERED
            self._enter(_GoalPhase.STOPPING, now)
        self._act(now)

    def why_unseen(self) -> str:
        return self._poses.why_unseen()

    def _step(self, now: float) -> Observation | None:
        if now < self._now:  # the clock was set back
            self._due = self._since = self._fault_until = self._limited_at = -math.inf
        self._now = now
        if pose := self._poses.latest():
            self._pose = pose
            self._motion.watch(pose)
        for answer, text in self._client.answers():
            self._on_reply(answer, text, now)
        self._act(now)
        if pose is None:
            return None
        resting = self._phase is _GoalPhase.IDLE and self._motion.rests_since(self._since)
        if resting:
            self._arrived = self._reached
        stop = self._route.end.stop if self._route and self._route.finished else None
        return Observation(
            pose.stamp,
            pose.position.real,
            pose.position.imag,
            pose.yaw,
            arrived=self._arrived,
            halted=resting and not self._route,
            working=self._phase is _GoalPhase.RUNNING and self._motion.turning,
            fault=self._present_fault(now),
            failure="a Nav2 robot can't do a stop's actions" if stop and stop.actions else "",
        )

    def _present_fault(self, now: float) -> str:
        if not self._client.ready():
            return f"there is no FollowPath server on {self._client.name}"
        return self._fault if now < self._fault_until else ""

    def _enter(self, phase: _GoalPhase, now: float, wait: float = 0.0) -> None:
        self._phase, self._since, self._due = phase, now, now + wait

    def _on_reply(self, answer: ServerReply, text: str, now: float) -> None:
        if answer in (ServerReply.SUCCEEDED, ServerReply.FAILED):
            self._unended = False
        if self._phase is _GoalPhase.STOPPING:
            self._on_reply_while_stopping(answer, now)
        elif self._phase is _GoalPhase.IDLE:
            return
        elif answer is ServerReply.ACCEPTED:
            self._in_doubt = False
            self._enter(_GoalPhase.RUNNING, now, ANSWER_TIME)
            self._result_asked = False
            self._limit_speed(self._limit, now, again=not self._limit_is_known)
            self._limit_is_known = True
        elif answer is ServerReply.SUCCEEDED:
            self._succeed(now)
        elif answer is ServerReply.FAILED:
            self._fail(text, now)

    def _on_reply_while_stopping(self, answer: ServerReply, now: float) -> None:
        """A cancel's answer leaves out a goal that is being cancelled, which may still drive."""
        self._unended |= answer is ServerReply.CANCELLING
        if self._unended:
            self._due = now + ANSWER_TIME
            self._client.ask_result()
        elif answer is not ServerReply.NO_GOALS:
            self._due = now
        elif self._in_doubt:
            # A request to cancel can overtake a goal. Ask again when that has had its time.
            self._in_doubt, self._due = False, now + ANSWER_TIME
        else:
            self._enter(_GoalPhase.IDLE, now)

    def _succeed(self, now: float) -> None:
        self._enter(_GoalPhase.IDLE, now)
        self._facing = self._goal is None
        if self._goal is None or self._pose is None:
            return
        end, speed = self._route.end, self._member.vehicle.speed
        miss = abs(complex(end.x, end.y) - self._pose.position)
        if miss - speed * max(now - self._pose.stamp, 0.1) > self.tolerance:
            self._fail(
                f"Nav2 ends its goal {miss:.2f} m short: set goal_tolerance to the goal "
                "checker's xy_goal_tolerance",
                now,
            )
            return
        if (heading := self._route.stop_heading) is None:
            self._reach_end()
        else:
            self._route.turn_at_end()
            self._settling = heading == self._heading

    def _settle(self, pose: StampedPose) -> None:
        """Nav2 ends a goal while the robot still turns, so it may come to rest past the heading."""
        self._settling, self._last_turns = False, self._last_turns + 1
        askew = angle_between(pose.yaw, self._heading) > self._member.yaw_tolerance
        if not askew or self._last_turns >= ATTEMPTS:
            self._reach_end()

    def _reach_end(self) -> None:
        self._failures, self._last_turns, self._reached = 0, 0, self._route.end.number
        self._route.reach_end()

    def _fail(self, cause: str, now: float) -> None:
        """A refused goal leaves the one before it running, so all are cancelled first."""
        pose, before = self._pose or self._failed_at, self._failed_at
        moved_on = abs(pose.position - before.position) > self.tolerance
        # Nav2's progress checker counts no turning, so it aborts a slow turn that is going well.
        turned = angle_between(before.yaw, self._heading) - angle_between(pose.yaw, self._heading)
        self._failures = 1 if moved_on or turned > _SOME_TURN else self._failures + 1
        self._failed_at = pose
        self._enter(_GoalPhase.STOPPING, now, RETRY_TIME)
        if self._failures >= ATTEMPTS:
            self._fault, self._fault_until = cause, now + FAULT_TIME

    def _act(self, now: float) -> None:
        if self._phase is _GoalPhase.STOPPING:
            if now >= self._due and self._client.ready():
                self._due = now + ANSWER_TIME
                self._client.cancel_all()
        elif self._settling:
            if self._pose and self._motion.rests_since(self._since):
                self._settle(self._pose)
        elif self._route and not self._route.finished and self._pose:
            self._follow(self._pose, now)
        else:
            self._limit_speed(math.inf, now)

    def _follow(self, pose: StampedPose, now: float) -> None:
        route, idle = self._route, self._phase is _GoalPhase.IDLE
        route.advance(pose.position)
        self._limit_speed(route.speed_limit, now)
        wanted = (route.end.number, route.ends_at_corner)
        unanswered = self._phase is _GoalPhase.OFFERED and now >= self._due
        self._in_doubt |= unanswered
        if idle and now < self._fault_until:
            return
        if idle or unanswered or self._goal not in (None, wanted):
            may_turn = not self._facing if idle else self._goal is None
            heading = route.turn_first(pose.position, pose.yaw) if may_turn else None
            if heading is None:
                self._goal, path = wanted, route.path(pose.position, pose.yaw)
            else:
                self._goal, path = None, turn_to(heading, pose.position)
            self._heading, self._unended = path[-1][2], True
            self._client.send_goal(path)
            self._enter(_GoalPhase.OFFERED, now, ANSWER_TIME)
        elif now >= self._due or self._result_is_near(pose):
            # A server that was restarted never sends the result, but says that it lacks the goal.
            self._due, self._result_asked = now + ANSWER_TIME, True
            self._client.ask_result()

    def _result_is_near(self, pose: StampedPose) -> bool:
        """Most goals are preempted, and asking for their results would double the messages."""
        if self._phase is not _GoalPhase.RUNNING or self._result_asked:
            return False
        end = self._route.end
        near = abs(complex(end.x, end.y) - pose.position) <= self.tolerance
        return near or self._goal is None or not self._motion.moving

    def _limit_speed(self, limit: float, now: float, again: bool = False) -> None:
        """Nav2 would take a limit above the robot's own speed as leave to drive faster."""
        limit = limit if limit < self._member.vehicle.speed else math.inf
        again |= limit < math.inf and now - self._limited_at >= _REMINDER_TIME
        if limit != self._limit or again:
            self._limit, self._limited_at = limit, now
            self._client.limit_speed(limit)


class _RestDetector:
    """Tells from its poses whether a robot has come to rest."""

    def __init__(self, braking_time: float, turn_rate: float) -> None:
        self._braking_time = braking_time
        self._rest_turn_rate = min(_REST_TURN_RATE, turn_rate / 2)
        self._last: StampedPose | None = None
        self._speed = self._turn_rate = math.inf

    @property
    def turning(self) -> bool:
        return self._turn_rate > self._rest_turn_rate

    @property
    def moving(self) -> bool:
        return self._speed >= _REST_SPEED or self.turning

    def watch(self, pose: StampedPose) -> None:
        if (last := self._last) is None or pose.stamp < last.stamp:
            self._last = pose
        elif (time := pose.stamp - last.stamp) >= 0.045:
            self._speed = abs(pose.position - last.position) / time
            self._turn_rate = angle_between(pose.yaw, last.yaw) / time
            self._last = pose

    def rests_since(self, told: float) -> bool:
        """A noisy pose never seems to rest, so the time that braking takes counts too."""
        if self._last is None or self._last.stamp < told:
            return False
        return not self.moving or self._last.stamp - told > self._braking_time
