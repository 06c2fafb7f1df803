"""How the coordinator and one robot talk: a pose comes in, and a route that is free goes out."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..model.task import Stop


class Visit(NamedTuple):
    """One stop of one task. `key` is the same after a restart, and no other stop has it.

    If it is `resumed`, a run before the restart may have given it to the robot.
    """

    key: str
    resumed: bool = False


class _NodeFields(NamedTuple):
    number: int
    x: float
    y: float
    vertex: str = ""
    lane: tuple[str, str] | None = None
    speed_limit: float = math.inf
    stop: Stop | None = None


class RouteNode(_NodeFields):
    """A point of a route. The robot drives to it in a straight line from the node before.

    number: counts up by one along a route, and is never used again for that robot.
    vertex: the roadmap's name for this place, or "" between two vertices.
    lane: the ends of the roadmap's edge that leads here, in the direction of travel, if any.
    speed_limit: on the way here.
    stop: if set, the robot comes to rest here, turns to the heading and does the actions. The
        coordinator times the dwell. The node may lie at the same place as the one before. A stop
        that a halt interrupted comes again as the same object, so a link can skip what is done.
    backwards: whether the robot must drive here in reverse. With None it may face as it likes. A
        route changes between forwards and backwards only where the robot has come to rest.
    may_turn: whether the robot may turn on the spot here.
    level: in a building of several, the one on whose map x and y are. A route stays on one.

    The last three are no part of the tuple, since links unpack it into seven.
    """

    backwards: bool | None = None
    may_turn: bool = True
    level: str = ""

    def __new__(
        cls,
        number: int,
        x: float,
        y: float,
        vertex: str = "",
        lane: tuple[str, str] | None = None,
        speed_limit: float = math.inf,
        stop: Stop | None = None,
        backwards: bool | None = None,
        may_turn: bool = True,
        level: str = "",
    ) -> RouteNode:
        node = tuple.__new__(cls, (number, x, y, vertex, lane, speed_limit, stop))
        if backwards is not None or not may_turn or level:
            node.backwards, node.may_turn, node.level = backwards, may_turn, level
        return node

    def _replace(self, **changes: Any) -> RouteNode:
        return RouteNode(**self._asdict() | vars(self) | changes)


@dataclass(frozen=True)
class Route:
    """The way that is reserved for one robot. The robot must be able to stop at its last node.

    `nodes` begins with the last node that the robot has passed. From one call of `drive` to the
    next, nodes are dropped at the front and added at the end; none changes. Nothing is added after
    a stop or a turn back until the robot has arrived there. `horizon` returns the nodes that are
    planned to follow. They are not free yet, and may change, as may their numbers. If the last
    node is a stop with actions, `visit` says which.
    """

    nodes: Sequence[RouteNode]
    horizon: Callable[[], Sequence[RouteNode]] = tuple
    visit: Visit | None = None


class Observation(NamedTuple):
    """What a link knows of its robot. The pose is in the roadmap's frame.

    stamp: when the pose was true, on the coordinator's clock.
    arrived: the number of the route's last node, once the robot rests there with the stop's
        heading taken and its actions finished. Otherwise a lower number.
    halted: the robot is at rest and holds no route, so it will not move until it is given one.
    working: it stands still for a good reason, such as an action, and is not stuck.
    fault: why it can't be commanded now, such as manual mode. Empty if it can.
    failure: why the actions of the route's stop failed. That fails the task.
    holds: points that it may still drive through on an order from before a restart.
    """

    stamp: float
    x: float
    y: float
    yaw: float
    arrived: int = -1
    halted: bool = False
    working: bool = False
    fault: str = ""
    failure: str = ""
    holds: Sequence[tuple[float, float]] = ()


class BatteryReading(NamedTuple):
    """The level, from 0 to 1, that a robot reported at `stamp` on the coordinator's clock."""

    stamp: float
    level: float


class RobotLink(ABC):
    """One robot's connection. The coordinator calls it from one thread, and no call may block.

    The fleet is free of collisions as long as each robot stays within `tolerance` of the nodes
    that it was last given, and does not drive back along them. The link repeats what gets lost.

    tolerance: metres by which the robot may miss its route, at corners and at the end too.
    lead: seconds from a call of `drive` until the robot acts on it.
    batch: seconds of driving to add to a route at a time, for links whose messages are costly.
    timeout: seconds after which a pose is too old to act on.
    battery: what the robot last said of its battery, if it says anything.
    unseen: metres that it has likely driven since its last pose. They free nothing behind it.
    alarm: what a person must look at, until the next `halt`. It fails the task, and pauses it.
    guided: it drives only whole edges, and stops only at their ends. It may become so at any time.
    curves: for a guided robot, the vertices of each edge that has bends, where it can't stop.
    keeps_actions: set by the fleet while a task needs the actions of the stop last given, so that
        a `halt` should let those that are running finish.
    on_level: in a building, the level whose map the robot uses, if it says so.
    does_actions: if not, it is given stops without them, and the fleet has them done otherwise.
    awaits_trigger: the robot is in a `waitForTrigger` action, which `trigger` ends.
    warning: what the robot reports that does not stop it, for the operator.
    """

    tolerance: float = 0.05
    lead: float = 0.2
    batch: float = 0.0
    timeout: float = 0.5
    battery: BatteryReading | None = None
    unseen: float = 0.0
    alarm: str = ""
    guided: bool = False
    curves: Sequence[Sequence[str]] = ()
    keeps_actions: bool = False
    on_level: str = ""
    does_actions: bool = True
    awaits_trigger: bool = False
    warning: str = ""

    @abstractmethod
    def observe(self, now: float) -> Observation | None:
        """The latest that is known, or None before the first pose. Called at every step."""

    @abstractmethod
    def drive(self, route: Route, now: float) -> None:
        """Called when the route has grown. The first after `halt` begins where the robot stands."""

    @abstractmethod
    def halt(self, now: float) -> None:
        """Stops the robot as soon as it can, and drops its route. Also called before the first."""

    def charge(self, now: float) -> None:  # noqa: B027
        """The robot rests on a charger, and should begin to charge. Its next route ends that."""

    def change_level(self, cabin: RouteNode, now: float) -> bool:
        """A lift has brought the robot to `cabin.level`, where it stands at that node.

        Called at every step, until it returns True: the robot's poses are then on the new map.
        """
        return True

    def trigger(self, now: float) -> bool:
        """Called from a release on, for as long as it `awaits_trigger`. False asks for a halt."""
        return False

    def close(self) -> None:  # noqa: B027
        """Called last on a site's own link, after a `halt`: the robot leaves, or the fleet ends."""

    def why_unseen(self) -> str:
        """What is missing while there is no fresh pose, for the operator."""
        return "no pose has come"
