"""Work for a robot: the places to visit, and what to do at each."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from .errors import (
    InputError,
    at_most,
    check_name,
    checked_point,
    finite,
    located,
    shown,
    suggestion,
    whole,
    within,
)
from .limits import MAX_TIME
from .roadmap import Point, Roadmap

MAX_STOPS = 1000
MAX_PRIORITY = 1_000_000
_LAST_DEADLINE = 1e11  # A Unix time in milliseconds lies beyond it.
PICK, DROP = "pick", "drop"
TRIGGER = "waitForTrigger"  # VDA 5050's action, which a release ends
ON_TIMEOUT = ("fail", "continue")
UNKNOWN_WAIT = 300.0  # seconds that others reckon with, for a robot that waits for a release
MAX_AFTER, MAX_METADATA = 1000, 10_000  # tasks, and characters of JSON
_DEEPEST_METADATA = 20
_LONGEST_RECURRING_ID = 180  # leaves room for the number of a run


@dataclass(frozen=True)
class Stop:
    """A place at which a robot comes to rest. `goal` is a vertex's name or a position.

    The robot turns to `heading`, if there is one, and stays for `dwell` seconds. `actions`, such
    as a pick, are passed on to the robot's link, and the robot is held until they have finished.
    With the `cargo` "pick" the robot is loaded from here on, until a stop with "drop".

    With `wait`, it stays until its task is released. After a `timeout` in seconds the task fails,
    or goes on if `on_timeout` is "continue". `prompt` tells the operator what it waits for.
    """

    goal: str | tuple[float, float]
    heading: float | None = None
    dwell: float = 0.0
    actions: Sequence[Mapping[str, Any]] = field(default=(), hash=False)
    cargo: str = ""
    wait: bool = False
    timeout: float | None = None
    on_timeout: str = "fail"
    prompt: str = ""

    def __post_init__(self) -> None:
        if not isinstance(self.goal, str):
            object.__setattr__(self, "goal", checked_point(self.goal, "the goal"))
        if self.heading is not None:
            finite(self.heading, "the heading")
        within(self.dwell, 0, MAX_TIME, "the dwell")
        object.__setattr__(self, "actions", tuple(self.actions))
        if self.cargo not in ("", PICK, DROP):
            hint = suggestion(self.cargo, (PICK, DROP))
            raise InputError(f"the cargo must be {PICK} or {DROP}, not {shown(self.cargo)}{hint}")
        if self.timeout is not None or self.prompt or self.on_timeout != "fail":
            self._check_terms_of_wait()

    @property
    def has_trigger(self) -> bool:
        """Whether one of its actions lasts until a release."""
        return any(action_type(action) == TRIGGER for action in self.actions)

    @property
    def waits(self) -> bool:
        """For a release, in either way."""
        return self.wait or bool(self.actions and self.has_trigger)

    @property
    def planned_stay(self) -> float:
        """The seconds that plans allow for it."""
        if not self.waits:
            return self.dwell
        return max(self.dwell, min(self.timeout or UNKNOWN_WAIT, UNKNOWN_WAIT))

    def _check_terms_of_wait(self) -> None:
        if not self.waits:
            raise InputError("timeout, on_timeout and prompt go with `wait: true`")
        if self.timeout is not None:
            within(self.timeout, 0.1, MAX_TIME, "the timeout")
        if self.on_timeout not in ON_TIMEOUT:
            raise InputError(f"on_timeout must be fail or continue, not {shown(self.on_timeout)}")
        if self.prompt:
            check_name(self.prompt, "the prompt")


@dataclass(frozen=True)
class Task:
    """Stops to visit in order, beginning no earlier than `at` on the fleet's clock.

    Without a `robot`, the fleet chooses one that has every capability that the task `requires`.
    With `pin`, the robot stays at the last stop until its next task, and does not make way. A task
    with a higher `priority` is begun first. `deadline` is when it should be finished, on the same
    clock as `at`; a late task is still done.

    It begins only when the tasks that it comes `after` are done. With `every`, it is run each so
    many seconds, from `at` to `until`. `metadata` is the client's own, and comes back in reports.
    """

    id: str
    stops: Sequence[Stop]
    robot: str = ""
    at: float = 0.0
    pin: bool = False
    priority: int = 0
    deadline: float | None = None
    requires: Sequence[str] = ()
    after: Sequence[str] = ()
    every: float | None = None
    until: float | None = None
    metadata: Mapping[str, Any] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        check_name(self.id, "a task's id")
        object.__setattr__(self, "stops", tuple(self.stops))
        with located(f"task {self.id!r}"):
            if not self.stops:
                raise InputError("it has no stops")
            at_most(len(self.stops), MAX_STOPS, "stops")
            finite(self.at, "its time")
            whole(self.priority, -MAX_PRIORITY, MAX_PRIORITY, "its priority")
            if self.deadline is not None and finite(self.deadline, "its deadline") > _LAST_DEADLINE:
                raise InputError(
                    f"its deadline must be in seconds, and {self.deadline:g} is too far"
                )
            object.__setattr__(self, "requires", capability_names(self.requires))
            object.__setattr__(self, "after", self._checked_after())
            if self.metadata != {}:
                object.__setattr__(self, "metadata", _checked_metadata(self.metadata))
            self._check_recurrence()

    def _checked_after(self) -> tuple[str, ...]:
        if isinstance(self.after, str) or not isinstance(self.after, Iterable):
            raise InputError(f"`after` is a list of ids, not {shown(self.after)}")
        at_most(len(ids := tuple(self.after)), MAX_AFTER, "tasks to follow")
        for each in ids:
            check_name(each, "the id of a task to follow")
        if self.id in ids:
            raise InputError("it can't follow itself")
        return tuple(dict.fromkeys(ids))

    def _check_recurrence(self) -> None:
        if self.every is not None:
            within(self.every, 1, MAX_TIME, "`every`, in seconds,")
            at_most(len(self.id), _LONGEST_RECURRING_ID, "characters in its id, as it recurs,")
        if self.until is not None and self.every is None:
            raise InputError("`until` goes with `every`; for when it is due, give a `deadline`")
        if self.until is not None and finite(self.until, "its `until`") < self.at:
            raise InputError("its `until` comes before its `at`")


def action_type(action: object) -> str:
    """Empty if it has none. From Python, an action may be anything that its link takes."""
    return str(action.get("type", "")) if isinstance(action, Mapping) else ""


def _checked_metadata(metadata: object) -> dict[str, Any]:
    """A copy, of plain values."""
    if not isinstance(metadata, Mapping):
        raise InputError(f"its metadata must map names to values, not be {shown(metadata)}")
    try:
        text = json.dumps(dict(metadata), allow_nan=False)
        at_most(len(text), MAX_METADATA, "characters of metadata")
        copy: dict[str, Any] = json.loads(text)
    except (TypeError, ValueError, RecursionError) as error:
        cause = (
            error if isinstance(error, InputError) else "its metadata must hold only JSON values"
        )
        raise InputError(str(cause)) from None
    level: list[Any] = [copy]
    for _ in range(_DEEPEST_METADATA):
        inner = (each.values() if isinstance(each, dict) else each for each in level)
        level = [each for values in inner for each in values if isinstance(each, (dict, list))]
    if level:
        raise InputError(f"its metadata is nested deeper than the limit of {_DEEPEST_METADATA}")
    return copy


def capability_names(names: Iterable[str]) -> tuple[str, ...]:
    """Sorted, and each once."""
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise InputError(f"capabilities are a list of names, not {shown(names)}")
    names = tuple(names)
    for name in names:
        check_name(name, "a capability")
    return tuple(sorted(set(names)))


def position_of(place: str | Point, roadmap: Roadmap) -> Point:
    if not isinstance(place, str):
        roadmap.building.check_named(place)
        return place
    x, y = roadmap.positions[roadmap.index(place)].tolist()
    return x, y


def own_position(place: str | Point, roadmap: Roadmap) -> Point:
    """On the map of its level, where `position_of` is in the plane."""
    point = complex(*position_of(place, roadmap))
    return roadmap.building.level_at(point).own(point)
