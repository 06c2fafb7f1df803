"""What a round of dispatch is told, and what it decides. It reads nothing else."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...model.battery import Battery
from ...model.task import Task
from ...planning.lifelong import Network, RobotType
from ..job import Job

if TYPE_CHECKING:
    from numpy.typing import NDArray


class StationStop(NamedTuple):
    """A stop at which robots take turns. `number` is its place among an order's goals."""

    vertex: int
    number: int
    stay: float


class Order(NamedTuple):
    """What is left of a task: the vertices of its stops, and their dwell in all."""

    job: Job
    task: Task
    goals: tuple[int, ...]
    dwell: float
    ready_at: float
    station: StationStop | None = None
    action_types: tuple[str, ...] = ()


class Visit(NamedTuple):
    """A robot's errand. `ripe` says that a charger adds no more to its battery."""

    vertex: int
    charges: bool
    reached: bool
    arrived_with: float  # the battery's level
    drive: float  # the seconds that the way to it was to take
    ripe: bool
    until: float  # when it is to leave the charger


@dataclass(kw_only=True)
class Candidate:
    """A robot that is in order. At the time `free` it is at `vertex`, `metres` from `here`.

    begun: what is left of its begun task, and `unplanned` what of that lies beyond `vertex`.
    held: the task that dispatch gave it last, which it has not begun.
    named: the first of the tasks that name it. `backlog` is the seconds that the others take.
    lets_pass: whether a task from the pool may go before those.
    battery: as fast as it really drains. The robot has none if its `level` is not known.
    in_own_way: it stands as an obstacle, which its `type` knows nothing better of.
    open_arcs: what it could use if no robot were in the way.
    shunned: the places that it has lately failed to reach.
    action_types: those that it can do, or None for any.
    queues: its begun task must wait for so long that it may as well park.
    """

    name: str
    type: RobotType
    open_arcs: NDArray[np.bool_]
    capabilities: frozenset[str]
    here: int
    vertex: int
    free: float
    metres: float = 0.0
    metres_to_stop: float = 0.0  # of those, up to its next
    begun: Order | None = None
    unplanned: Order | None = None
    held: Order | None = None
    named: Sequence[Order] = ()
    backlog: float = 0.0
    lets_pass: bool = True
    battery: Battery | None = None
    level: float = 1.0
    visit: Visit | None = None
    loaded: bool = False  # when it is free
    paused: bool = False
    pinned: bool = False
    stays: bool = False  # where it is, while it has no task
    in_own_way: bool = False
    idle_for: float = 0.0
    shunned: frozenset[int] = frozenset()
    action_types: frozenset[str] | None = None
    queues: bool = False


@dataclass(kw_only=True)
class Snapshot:
    """`pool` is a shortlist of the `pool_size` tasks that have no robot.

    starving: the tasks that go first, whatever their priority.
    planned: when the plan in force finishes the tasks that it knows the end of.
    planned_legs: a robot, two of its stops in a row, and the seconds of driving between them.
    wanted: the vertices that some robot is about to stop at for a task.
    turns: for each station, the periods in which it is taken.
    evacuating: the robots are given as idle, and no task is. In a building, `levels` then has that
        of each vertex, so that a robot takes a lift only if its own level has no place for it.
    """

    now: float
    network: Network
    robots: Sequence[Candidate]
    pool: Sequence[Order]
    pool_size: int
    chargers: tuple[int, ...] = ()
    parking: tuple[int, ...] = ()
    starving: frozenset[Job] = frozenset()
    planned: dict[Job, float] = field(default_factory=dict)
    planned_legs: Sequence[tuple[str, int, int, float]] = ()
    wanted: frozenset[int] = frozenset()
    with_forecast: bool = True
    turns: Mapping[int, list[tuple[float, float]]] = field(default_factory=dict)
    evacuating: bool = False
    levels: NDArray[np.intp] | None = None


class Errand(NamedTuple):
    vertex: int
    charges: bool
    seconds: float  # that the way there should take, or the way back to a charger


@dataclass
class Decisions:
    """Robots go by name. One that is `considered` has no next task but the one in `cleared`.

    cleared: a task that the robot may begin next. It may have to be assigned to it first.
    errands: where to send a robot, or None to call its errand off.
    leaving: when a robot is to leave its charger.
    beyond_reach: the tasks that no robot in order could do. Others that wait are in `held_up`.
    too_long: the tasks that no battery lasts for. For `no_charger` none can be reached.
    left_idle: whether a robot found nothing to do in the shortlist.
    complete: whether there was time for every robot that is free soon.
    """

    considered: set[str] = field(default_factory=set)
    cleared: dict[str, Job] = field(default_factory=dict)
    errands: dict[str, Errand | None] = field(default_factory=dict)
    leaving: dict[str, float] = field(default_factory=dict)
    finishes: dict[Job, float] = field(default_factory=dict)
    beyond_reach: list[Job] = field(default_factory=list)
    held_up: list[Job] = field(default_factory=list)
    too_long: list[Job] = field(default_factory=list)
    no_charger: list[Job] = field(default_factory=list)
    left_idle: bool = False
    complete: bool = True
