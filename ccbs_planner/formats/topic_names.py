"""A robot may have any name, but ROS takes few of them in a topic."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

from ..model.errors import InputError

_LONGEST = 100  # leaves room for the node's namespace within DDS's 255 characters
_TOPIC_NAME = re.compile(r"[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)


def is_topic_name(name: str) -> bool:
    return len(name) <= _LONGEST and _TOPIC_NAME.fullmatch(name) is not None


def namespace_of(robot: str) -> str:
    """What its topics begin with: its name if ROS takes that, else `AGV_01` or `robot_101`."""
    if is_topic_name(robot):
        return robot
    composed = unicodedata.normalize("NFC", robot)  # Editors differ in how they save an accent.
    in_ascii = re.sub(r"[^\0-\x7f]", lambda letter: f"u{ord(letter[0]):04x}", composed)
    plain = re.sub(r"\W+", "_", in_ascii).strip("_")
    return (plain if plain[:1].isalpha() else f"robot_{plain}")[:_LONGEST]


def check_namespaces(robots: Iterable[str]) -> None:
    owners: dict[str, str] = {}
    for robot in robots:
        if (owner := owners.setdefault(namespace := namespace_of(robot), robot)) != robot:
            raise InputError(
                f"robots {owner!r} and {robot!r} would both have their topics under {namespace!r}; "
                "rename one"
            )
