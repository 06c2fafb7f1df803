from collections.abc import Sequence
from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

TECHNIQUES: dict[str, int]

class DistanceCache:
    size: int
    searched: int
    repaired: int
    def __init__(self, capacity: int) -> None: ...

class Map:
    cache: DistanceCache
    def __init__(
        self,
        positions: ArrayLike,
        arcs: ArrayLike,
        speed_limits: ArrayLike,
        clearances: ArrayLike,
        cache: DistanceCache,
        /,
    ) -> None: ...

class Settings:
    def __init__(
        self,
        anytime: bool,
        time_limit: float,
        gap: float,
        threads: int,
        seed: int,
        conflict_rule: int,
        memory_limit: int,
        turned_off: int,
    ) -> None: ...

class Ending(Enum):
    STOPPED = 0
    UNREACHABLE = 1
    NO_PLAN = 2
    MEMORY_LIMIT = 3
    FAULT = 4

class Outcome:
    ending: Ending
    culprits: list[int]
    fault: str

class Incumbent:
    cost: float
    bound: float
    proved: bool
    move_count: int
    first_plan_time: float
    nodes_expanded: int
    sipp_calls: int

class Request:
    incumbent: Incumbent
    outcome: Outcome
    def __init__(
        self,
        map: Map,
        agents: Sequence[tuple[int, int, float, float, float, int]],
        closed: Sequence[ArrayLike],
        fixed: ArrayLike,
        margin: float,
        makespan: bool,
        settings: Settings,
        zones: tuple[
            int,
            Sequence[tuple[int, int]],
            Sequence[tuple[int, int, float, float]],
            Sequence[tuple[int, float, float, bool]],
        ]
        | None,
    ) -> None: ...
    def start(self) -> None: ...
    def stop(self) -> None: ...
    def wait(self, seconds: float, /) -> bool: ...
    def waypoints(self) -> tuple[list[int], NDArray[np.float64], NDArray[np.intp]]: ...

lifelong: Any  # planning/lifelong.py gives it its types

class TimedSearch:
    cost: float
    bound: float
    waypoint_count: int
    first_plan_time: float
    at_fault: list[int]
    def __init__(
        self,
        request: Request,
        drivers: NDArray[np.float64],
        time_limit: float,
        overtime: float,
        gap: float,
        reaction_time: float,
        seed: int,
        may_end_early: bool,
    ) -> None: ...
    def run(self) -> None: ...
    def stop(self) -> None: ...
    def waypoints(self) -> tuple[list[int], NDArray[np.float64], NDArray[np.intp]]: ...

def forecast(
    drivers: NDArray[np.float64],
    counts: list[int],
    points: NDArray[np.float64],
    states: NDArray[np.float64],
    stays: NDArray[np.float64],
    margin: float,
    reaction_time: float,
) -> list[float]: ...
