"""The executor node: poses, goals and tasks come in, and the robots' commands go out.

All decisions are made in `ccbs_planner.fleet`. Callbacks run on one thread, and none
may take long.
"""

from __future__ import annotations

import math
import sys
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.node import Node

from ccbs_planner.msg import FleetPlan, GoalRequest

from ..execution import Tracking
from ..fleet import Policy
from ..fleet.commands import Configure, OfferPlan, SetRoadmap
from ..fleet.dispatch.rule import load_rule
from ..fleet.fleet import Fleet
from ..fleet.goals.service import MAX_WAITING, PATIENCE
from ..fleet.settings import FleetSettings
from ..formats import read_roadmap
from ..formats.fleet_file import FleetFile, read_shift_fleet
from ..formats.gate_settings import BuildingSettings, GateSettings
from ..model.errors import InputError, located
from ..model.plan import Status
from ..model.roadmap import Roadmap
from ..service.control_loop import calm_the_collector
from ..service.http.settings import http_settings
from ..service.journal import Journal
from . import conversion, fleet_parameters
from .fleet_markers import FleetMarkers
from .fleet_services import offer_services
from .fleet_topics import FleetTopics
from .links import Links
from .order_messages import goals_from_message
from .parameters import Settings, declare
from .planner_client import PlannerClient
from .rviz_tools import RvizTools
from .spin import LATCHED, lacks_clock, pass_on_library_log, real_timer, run_node
from .task_server import TaskServer

if TYPE_CHECKING:
    from ..service.http.server import HttpServer

_TRACKING = ("tolerance", "period", "latency", "odometry_timeout")
_POLICY = ("patience", "stuck_after", "back_out_after", "blocked_for")
_HTTP_FILES = ("token_file", "read_token_file", "cert_file", "key_file")
_FLEET = ("time_limit", "timed_plans", "make_way", "recover")


class ExecutorNode(Node):
    def __init__(self) -> None:
        super().__init__("executor")
        self._running = False
        pass_on_library_log(self)
        settings = declare(self, fleet_parameters.EXECUTOR, fleet_parameters.LIVE)
        self._tracking = tracking = Tracking(**{name: settings[name] for name in _TRACKING})
        fleet_file = _fleet_file(settings)
        roadmap = _own_roadmap(settings, fleet_file)
        self._links = Links(self, tracking, settings["enable_stamped_cmd_vel"], fleet_file)
        self._planner = PlannerClient(self, roadmap)
        rule = load_rule(settings["assignment"])
        policy = Policy(assignment=rule, **{name: settings[name] for name in _POLICY})
        chosen = FleetSettings(tracking=tracking, policy=policy, **{n: settings[n] for n in _FLEET})
        self._keep_tasks, self._http = settings["keep_tasks"], _http_server(settings)
        journal = _journal(settings, fleet_file)
        self._fleet = fleet = Fleet(self._links, chosen, fleet_file, self._planner, journal)
        if roadmap:
            self._adopt(roadmap)
        self._topics, self._markers = FleetTopics(self, fleet.view), FleetMarkers(self, fleet.view)
        fleet.listen(lambda event: fleet.once_stored(partial(self._topics.notice, event)))
        fleet.wake = self.create_guard_condition(fleet.serve).trigger
        self._task_server = TaskServer(self, fleet)
        self._rviz_tools = RvizTools(self, fleet, self._topics)
        self._commanded_at = math.inf  # when a robot was last told to move

        offer_services(self, fleet)
        self.create_subscription(GoalRequest, "goals", self._on_goals, MAX_WAITING)
        self.create_subscription(FleetPlan, "planner/fleet_plan", self._on_plan, LATCHED)
        self.create_timer(tracking.period, self._step)
        self._start_up = real_timer(self, PATIENCE, self._check_start_up)
        if settings["speed_limit"]:
            fleet.apply(Configure({"speed_limit": settings["speed_limit"]}))
        self.add_on_set_parameters_callback(self._on_parameters)
        self._task_server.step(self._now(), at_once=True)
        if self._http and journal:
            self._http.start(fleet, journal)
            self.get_logger().info(f"the HTTP API and the operator's page are at {self._http.url}")
        calm_the_collector()
        self._running, count = True, len(fleet.view.members())
        self.get_logger().info(f"ready: {count} robots, margin {tracking.margin:g} m")

    def destroy_node(self) -> None:
        if self._running:  # rclpy also destroys a node that failed to start
            self._stop_serving()
        super().destroy_node()

    def _stop_serving(self) -> None:
        self._running, now, open_count = False, self._now(), self._fleet.view.open_count
        self._fleet.wake = lambda: None
        self._fleet.shutdown(self._keep_tasks, halted=self._links.close)
        self.get_logger().info("shutting down: all robots are stopped")
        self._topics.step(now, at_once=True)
        self._task_server.step(now, at_once=True)
        for _ in range(20 + 3 * min(open_count, 1000)):  # results go out on later spins
            self.executor.spin_once(timeout_sec=0.002)
        self._task_server.close()
        if self._http:
            self._http.close()

    def _now(self) -> float:
        return float(self.get_clock().now().nanoseconds / 1e9)

    def _step(self) -> None:
        if not self._running:
            return
        now = self._now()
        self._planner.take_roadmap(self._adopt)
        self._check_lateness(now, moving=self._fleet.step(now))
        self._topics.step(now)
        self._task_server.step(now)
        self._markers.step()

    def _adopt(self, roadmap: Roadmap) -> None:
        self._links.frame = roadmap.frame
        self._fleet.apply(SetRoadmap(roadmap))

    def _check_lateness(self, now: float, moving: bool) -> None:
        interval, self._commanded_at = now - self._commanded_at, now if moving else math.inf
        if interval > self._tracking.period + self._tracking.latency:
            self.get_logger().warning(
                f"two commands were {interval:.2f} s apart, which the braking distances don't "
                "allow for: raise period or latency, or lighten this computer's load",
                throttle_duration_sec=10,
            )

    def _check_start_up(self) -> None:
        """Says once what a fleet that never gets going is waiting for."""
        self._start_up.cancel()
        if not lacks_clock(self) and (missing := self._fleet.view.missing()):
            self.get_logger().warning(f"not ready for goals: {missing}")

    def _on_parameters(self, changes: list[Any]) -> SetParametersResult:
        live = fleet_parameters.LIVE
        try:
            values = {
                c.name: live[c.name].checked(c.name, c.value) for c in changes if c.name in live
            }
            if values.get("speed_limit") == 0:
                values["speed_limit"] = None
            if values:
                self._fleet.apply(Configure(values))
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _on_goals(self, message: GoalRequest) -> None:
        try:
            if roadmap := self._fleet.view.roadmap:
                conversion.check_empty_goals(message, roadmap)
            self._fleet.apply(goals_from_message(message))
        except InputError as error:
            self._topics.refuse(message.id, error)

    def _on_plan(self, message: FleetPlan) -> None:
        """A plan that somebody had the planner publish."""
        try:
            with located("the plan can't be driven"):
                plan = conversion.plan_from_message(message)
                if moving := tuple(map(conversion.trajectory_from_message, message.moving)):
                    everyone = (*plan.trajectories, *moving)
                    plan = replace(plan, trajectories=everyone, status=Status.FEASIBLE)
            start_time, frame = conversion.seconds(message.header.stamp), message.header.frame_id
            self._fleet.apply(OfferPlan(message.request_id, plan, start_time, frame))
        except InputError as error:
            self._topics.refuse(message.request_id, error)


def _fleet_file(settings: Settings) -> FleetFile:
    path, scenario = settings["fleet_file"], settings["scenario"]
    if bool(path) == bool(scenario):
        raise InputError("set one of the parameters fleet_file and scenario")
    limits = fleet_parameters.limits(settings)
    fleet_file = FleetFile(path, limits)
    if scenario:
        shift, members = read_shift_fleet(scenario, limits)
        fleet_file.members = [replace(m, closed=r.closed) for m, r in zip(members, shift.robots)]
        fleet_file.building = BuildingSettings(GateSettings(link="simulated"))
    return fleet_file


def _journal(settings: Settings, fleet_file: FleetFile) -> Journal | None:
    """The HTTP API needs one for its history, if only a temporary one."""
    if settings["keep_tasks"] and not settings["journal_file"]:
        raise InputError("keep_tasks needs a journal_file to keep them in")
    if not (settings["journal_file"] or settings["http"]):
        return None
    return Journal(settings["journal_file"], fleet_file, settings["history"])


def _http_server(settings: Settings) -> HttpServer | None:
    files = {key: settings[f"http_{key}"] for key in _HTTP_FILES}
    names = settings["http_names"].replace(",", " ").split()
    if (chosen := http_settings(settings["http"], names=names, **files)) is None:
        return None
    from ..service.http.server import HttpServer  # FastAPI is optional.

    return HttpServer(chosen)


def _own_roadmap(settings: Settings, fleet_file: FleetFile) -> Roadmap | None:
    if not settings["roadmap_file"]:
        return None
    radius = fleet_parameters.map_radius(fleet_file.members, settings["tolerance"])
    roadmap = read_roadmap(settings["roadmap_file"], radius=radius)
    roadmap.frame = roadmap.frame or "map"
    return roadmap


def main() -> int:
    return run_node(ExecutorNode)


if __name__ == "__main__":
    sys.exit(main())
