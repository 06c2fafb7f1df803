"""The executor node: odometry and goals come in, and velocity commands go out.

All that decides how a robot moves is in `ccbs_planner.execution`. Callbacks run on one thread,
and none may take long.
"""

from __future__ import annotations

import gc
import math
import sys
import time
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from std_srvs.srv import Trigger

from ccbs_planner.msg import FleetPlan, GoalRequest, Roadmap, RobotGoal, Vertex

from ..execution import Executor, State, Tracking
from ..formats.fleet_file import Member, read_fleet, read_scenario
from ..model.errors import InputError, shown
from ..model.plan import Status
from . import conversion, fleet_parameters
from .dispatch import PATIENCE, Dispatch
from .fleet_markers import FleetMarkers
from .fleet_topics import FleetTopics, goal_of
from .links import Links
from .links.topics import RobotTopics
from .parameters import Settings
from .rviz_tools import RvizTools
from .spin import LATCHED, run_node

_TRACKING = ("tolerance", "period", "latency", "odometry_timeout")


class ExecutorNode(Node):
    def __init__(self) -> None:
        super().__init__("executor")
        self._links: dict[str, RobotTopics] = {}
        settings = fleet_parameters.declare(self, fleet_parameters.EXECUTOR)
        members = _members(settings)
        tracking = Tracking(**{name: settings[name] for name in _TRACKING})
        self._fleet = Executor([member.vehicle for member in members], tracking)
        self._robots = Links(self, tracking, settings["enable_stamped_cmd_vel"])
        for member in members:
            self._robots.add(member)
        self._links = self._robots.topics
        self._report = FleetTopics(self, self._fleet, self._links)
        self._view = FleetMarkers(self, self._fleet, self._links)
        self._dispatch = Dispatch(
            self, self._fleet, self._links, settings["time_limit"], self._report.plan
        )
        widths = [vehicle.radius + tracking.tolerance for vehicle in self._fleet.vehicles]
        self._rviz_tools = RvizTools(self, self._dispatch, self._links, widths)
        self._offer: tuple[FleetPlan, float] | None = None
        self._reader = ThreadPoolExecutor(1, "roadmap")
        self._reading: Future[Any] | None = None
        self._commanded_at = math.inf  # when a robot was last told to move

        self.create_subscription(Roadmap, "active_roadmap", self._on_roadmap, LATCHED, raw=True)
        self.create_subscription(FleetPlan, "planner/fleet_plan", self._on_plan, LATCHED)
        self.create_service(Trigger, "pause", self._on_pause)
        self.create_service(Trigger, "resume", self._on_resume)
        self.create_timer(tracking.period, self._turn)
        real_time = Clock(clock_type=ClockType.STEADY_TIME)
        self._start_up = self.create_timer(PATIENCE, self._check_start_up, clock=real_time)
        gc.freeze()  # or a full collection would take most of a period
        self.get_logger().info(f"ready: {len(members)} robots, margin {tracking.margin:g} m")

    def destroy_node(self) -> None:
        if self._links:  # rclpy also destroys a node that failed to start
            self._stop_robots()
        super().destroy_node()

    def _stop_robots(self) -> None:
        """A drive may well hold its last command for good."""
        now = self.get_clock().now()
        self._robots.close()
        self.get_logger().info("shutting down: all robots are stopped")
        self._fleet.pause("the executor is shutting down")
        self._report.paused = True
        self._dispatch.close()
        self._report.status(now.nanoseconds / 1e9, (), with_diagnostics=True)

    def _turn(self) -> None:
        clock = self.get_clock().now()
        now = clock.nanoseconds / 1e9
        self._robots.hear()
        for name, link in self._links.items():
            if seen := link.sighting:
                self._fleet.observe(
                    name, seen.stamp, seen.position.real, seen.position.imag, seen.yaw
                )
        commands = self._fleet.step(now)
        self._robots.command(zip(self._links, commands.tolist()))
        self._check_lateness(now, moving=bool(commands.any()))
        self._take_roadmap()
        self._take_offer()
        self._dispatch.advance(now)
        self._report.turn(now, self._dispatch.awaited)
        self._view.turn()

    def _check_lateness(self, now: float, moving: bool) -> None:
        tracking, gap = self._fleet.tracking, now - self._commanded_at
        self._commanded_at = now if moving else math.inf
        if gap > tracking.period + tracking.latency:
            self.get_logger().warning(
                f"two commands were {gap:.2f} s apart, which the braking distances don't allow "
                "for: raise period or latency, or lighten this computer's load",
                throttle_duration_sec=10,
            )

    def _check_start_up(self) -> None:
        """Says once what a fleet that never gets going is waiting for."""
        self._start_up.cancel()
        if self.get_clock().now().nanoseconds == 0:
            self.get_logger().warning("use_sim_time is set, and nothing has come on /clock yet")
        elif missing := self._dispatch.missing():
            self.get_logger().warning(f"not ready for goals: {missing}")

    def _on_roadmap(self, data: bytes) -> None:
        """Reading a large one takes longer than a moving robot can wait. Requests wait instead."""
        self._dispatch.roadmap = None
        if self._reading:
            self._reading.cancel()
        self._reading = self._reader.submit(
            lambda: conversion.roadmap_from_message(deserialize_message(data, Roadmap))
        )

    def _take_roadmap(self) -> None:
        if self._reading is None or not self._reading.done():
            return
        reading, self._reading = self._reading, None
        try:
            roadmap = self._dispatch.roadmap = reading.result()
        except InputError as error:
            self.get_logger().error(f"the message on active_roadmap was refused: {error}")
            return
        self._report.frame = roadmap.frame
        self._robots.frame = roadmap.frame

    def _on_plan(self, message: FleetPlan) -> None:
        self._offer = (message, time.monotonic() + PATIENCE)

    def _take_offer(self) -> None:
        """Follows a plan that somebody had the planner publish, once all robots have been seen."""
        if self._offer is None:
            return
        message, deadline = self._offer
        unseen = next((link for link in self._links.values() if link.sighting is None), None)
        if (unseen or self._dispatch.roadmap is None) and time.monotonic() < deadline:
            return
        self._offer = None
        try:
            if unseen:
                raise InputError(f"robot {unseen.name!r}: {unseen.why_unseen}")
            if message.header.frame_id not in ("", self._report.frame):
                raise InputError(f"it is in the frame {shown(message.header.frame_id)}")
            plan = conversion.plan_from_message(message)
            if message.moving:
                moving = map(conversion.trajectory_from_message, message.moving)
                everyone = (*plan.trajectories, *moving)
                plan = replace(plan, trajectories=everyone, status=Status.FEASIBLE)
            self._fleet.follow(plan, conversion.seconds(message.header.stamp))
        except InputError as error:
            outcome = conversion.refusal(f"the plan can't be driven: {error}")
        else:
            outcome = self._report.plan(message.request_id)
        self._dispatch.report(message.request_id, outcome)

    def _on_pause(self, _: Any, response: Any) -> Any:
        self._fleet.pause()
        return self._switched(response, paused=True)

    def _on_resume(self, _: Any, response: Any) -> Any:
        self._fleet.resume()
        self._replan_strays()
        return self._switched(response, paused=False)

    def _replan_strays(self) -> None:
        """A robot off its path halts the fleet until it has a new one, from where it stands."""
        strays = {each.name for each in self._fleet.progress() if each.state is State.OFF_PATH}
        if strays and (plan := self._fleet.plan):
            robots = [
                RobotGoal(name=each.name, goal=Vertex(position=goal_of(each).position))
                for each in plan.trajectories
                if each.name in strays
            ]
            self._dispatch.submit(GoalRequest(id="resume", robots=robots))

    def _switched(self, response: Any, paused: bool) -> Any:
        self._report.paused = paused
        response.success, response.message = True, "paused" if paused else "resumed"
        self.get_logger().info(response.message)
        return response


def _members(settings: Settings) -> list[Member]:
    fleet_file, scenario = settings["fleet_file"], settings["scenario"]
    if bool(fleet_file) == bool(scenario):
        raise InputError("set one of the parameters fleet_file and scenario")
    limits = fleet_parameters.limits(settings)
    return read_fleet(fleet_file, limits) if fleet_file else read_scenario(scenario, limits)[1]


def main() -> int:
    return run_node(ExecutorNode)


if __name__ == "__main__":
    sys.exit(main())
