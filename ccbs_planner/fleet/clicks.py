"""Goals from clicks on a map: one click picks a robot, and the next sends it somewhere."""

from __future__ import annotations

import math

import numpy as np

from ..model.building import Building
from ..model.errors import InputError, checked_point, finite
from ..model.problem import JOIN_DISTANCE
from ..model.roadmap import Point, Roadmap
from ..model.task import Stop
from .goal_requests import Goal
from .goals.checks import check_frame
from .view import FleetView


class Clicks:
    """A pick lasts for one goal. With none, the robot nearest to the goal goes.

    In a building, a pick's height tells its level. A goal has none, and is on its robot's level.
    """

    def __init__(self, fleet: FleetView) -> None:
        self._fleet, self._picked = fleet, ""

    def pick(self, frame: str, place: Point, height: float = 0.0) -> str:
        self._picked = ""
        building = self._roadmap(frame, place).building
        self._picked = self._nearest_robot(place, building, finite(height, "the height"))
        return self._picked

    def goal(self, frame: str, place: Point, heading: float) -> Goal:
        roadmap, picked = self._roadmap(frame, place), self._picked
        robot = (
            picked
            if picked in self._fleet.members()
            else self._nearest_robot(place, roadmap.building, 0.0)
        )
        stop = Stop(self._nearest_vertex(roadmap, place, robot), heading)
        self._picked = ""
        return Goal(robot, stop)

    def _roadmap(self, frame: str, place: Point) -> Roadmap:
        if (roadmap := self._fleet.roadmap) is None:
            raise InputError("the planner has no roadmap yet")
        check_frame(frame, roadmap)
        checked_point(place, "the position")
        return roadmap

    def _nearest_robot(self, place: Point, building: Building, height: float) -> str:
        fleet = self._fleet
        poses = {
            name: (*pose[:2], building.numbers.get(fleet.level(name), 0) * building.storey_height)
            for name in fleet.members()
            if (pose := fleet.pose(name))
        }
        if not poses:
            raise InputError("no robot has odometry yet")
        return min(poses, key=lambda name: math.dist(poses[name], (*place, height)))

    def _nearest_vertex(self, roadmap: Roadmap, place: Point, robot: str) -> str:
        """A click is never exact, and a robot that went to the very spot would leave its lane."""
        width = self._fleet.members()[robot].vehicle.radius + self._fleet.tolerance(robot)
        rows = roadmap.arcs[roadmap.fits(width), 1]
        point = roadmap.building.in_plane(place, self._fleet.level(robot))
        distances = np.hypot(*(roadmap.positions[rows] - (point.real, point.imag)).T)
        if distances.min(initial=np.inf) > JOIN_DISTANCE:
            raise InputError(f"no vertex with room for {robot!r} is within {JOIN_DISTANCE:g} m")
        return str(roadmap.names[rows[distances.argmin()]])
