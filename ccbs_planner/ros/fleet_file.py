"""Who is in the fleet: the robots of a fleet file, or those of a scenario."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..execution import Vehicle
from ..formats import read_problem
from ..formats.document import read_document
from ..model.errors import InputError, located
from ..model.problem import Problem
from .conversion import check_topic_name

MAX_FLEET = 1000
LIMITS = ("drive", "acceleration", "turn_rate", "turn_acceleration")
_TOPICS = {"odom_topic": "odom", "pose_topic": "amcl_pose", "cmd_vel_topic": "cmd_vel"}


@dataclass(frozen=True)
class Member:
    """A robot, and the topics that it is heard and commanded on."""

    vehicle: Vehicle
    odom_topic: str
    pose_topic: str
    cmd_vel_topic: str


def read_fleet(path: str, limits: Mapping[str, Any]) -> list[Member]:
    """`limits` hold for a robot that doesn't state its own."""
    document = read_document(Path(path).expanduser())
    document.keys("robots")
    members: list[Member] = []
    for entry in document["robots"].items():
        entry.keys("name", "radius", "speed", *LIMITS, *_TOPICS)
        name = entry["name"].text()
        body: dict[str, Any] = {
            "radius": entry["radius"].number(),
            "speed": entry["speed"].number(),
        }
        for key in LIMITS:
            if (value := entry.get(key)) is not None:
                body[key] = value.text() if key == "drive" else value.number()
        topics = {key: value.text() for key in _TOPICS if (value := entry.get(key)) is not None}
        try:
            members.append(_member(Vehicle(name, **{**limits, **body}), topics))
            _check_fleet(members)
        except InputError as error:
            raise entry.error(str(error)) from None
    if not members:
        raise document["robots"].error("the fleet has no robots")
    return members


def read_scenario(path: str, limits: Mapping[str, Any]) -> tuple[Problem, list[Member]]:
    problem = read_problem(Path(path).expanduser())
    members: list[Member] = []
    with located(path):
        if problem.moving:
            raise InputError("a scenario with `moving` robots can be planned, but not driven")
        for robot in problem.robots:
            members.append(_member(Vehicle(robot.name, robot.radius, robot.speed, **limits), {}))
            _check_fleet(members)
    return problem, members


def _member(vehicle: Vehicle, topics: Mapping[str, str]) -> Member:
    check_topic_name(vehicle.name)
    for key, topic in topics.items():
        try:
            check_topic_name(topic.removeprefix("/"))
        except InputError:
            raise InputError(f"{key} {topic!r} is no valid topic name") from None
    usual = {key: f"{vehicle.name}/{topic}" for key, topic in _TOPICS.items()}
    return Member(vehicle, **{**usual, **topics})


def _check_fleet(members: list[Member]) -> None:
    """Checks the last member against those before it."""
    *others, new = members
    if len(members) > MAX_FLEET:
        raise InputError(f"a fleet has at most {MAX_FLEET:,} robots")
    for other in others:
        if other.vehicle.name == new.vehicle.name:
            raise InputError(f"robot {new.vehicle.name!r} is named twice")
        for key in _TOPICS:
            if getattr(other, key) == getattr(new, key):
                raise InputError(f"robot {other.vehicle.name!r} has the same {key}")
