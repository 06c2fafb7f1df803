"""The one way into the search."""

from __future__ import annotations

import math
import os
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import replace
from weakref import WeakKeyDictionary

from ..model.closures import union
from ..model.errors import InputError, PlanningError
from ..model.options import CONFLICT_RULES, Options, techniques_in, usable_cores
from ..model.plan import Plan, Progress, Status
from ..model.problem import Problem
from ..model.roadmap import Roadmap
from ..roadmaps.gaps import why_too_wide
from ..verify.verifier import verify_in_steps
from ..verify.waypoint_table import waypoint_count
from . import encoding
from .caveats import with_caveats
from .overlaps import forced_overlap
from .standby import Standby, in_background
from .timing import Timing, finishing_time, is_timed, search_share
from .tolerance import clear_of_walls, with_margin
from .zone_areas import areas_of
from .zones import ProblemZones

try:
    from .. import _core
except ImportError as error:
    raise ImportError(
        f"the compiled search is missing from {os.path.dirname(__file__)}: install the package "
        "with pip or colcon, and run Python from outside the source folder"
    ) from error

_CACHE_BYTES = 128 * 2**20  # of distance tables, for each roadmap
_MOST_TABLE_ENTRIES = 500_000_000  # robots x vertices: 4 GB
_MOST_AUTOMATIC_THREADS = 4
_MOST_NAMES = 6
_POLL = 0.005  # seconds
_HEARTBEAT = 0.25  # seconds between reports when nothing has improved
_CHECKING_TIME = 1.5e-6  # seconds kept back for each move, to build and verify the plan
_OVERTIME = 0.1  # of the time limit: timing and verifying may run on for so long, and then stop
_ALWAYS_VERIFIED = 50_000  # waypoints: they take less time than a busy machine's hiccup
_LONGEST_CANCEL = 0.025  # seconds: a plan that takes longer than this to verify is kept on standby
_ONLY_AT_CONSTANT_SPEED = (
    "optimal mode proves plans at constant speed; with ramps and turns, this one is not proved"
)

_maps: WeakKeyDictionary[Roadmap, Future[_core.Map]] = WeakKeyDictionary()
_caches: WeakKeyDictionary[Roadmap, _core.DistanceCache] = WeakKeyDictionary()
_maps_lock = threading.Lock()


def plan(
    problem: Problem,
    options: Options = Options(),
    *,
    on_progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
) -> Plan:
    """Plans collision-free trajectories within `options.time_limit`, and verifies them.

    `on_progress` is called on this thread as the cost and the bound improve. Setting `cancel`, or
    Ctrl-C, returns the best plan so far; for hundreds of robots, `cancel` returns the best that
    has been verified. Other threads run meanwhile, and may plan too. Calls with one Roadmap
    object reuse its distance tables. With a tolerance, the plan keeps to the roadmap's zones.
    """
    began = time.monotonic()
    search = (_TimedSearch if is_timed(problem) else _Search)(
        clear_of_walls(problem, options.tolerance), with_margin(options), on_progress, cancel
    )
    search.began, search.stated_roadmap = began, problem.roadmap
    return replace(search.run(), problem=problem, tolerance=options.tolerance)


class _OverdueError(Exception):
    """Ends a verification for which there is no more time."""


class _Search:
    """One call of `plan`."""

    def __init__(
        self,
        problem: Problem,
        options: Options,
        on_progress: Callable[[Progress], None] | None = None,
        cancel: threading.Event | None = None,
    ) -> None:
        self.began = time.monotonic()
        self.problem, self.options = problem, options
        self.stated_roadmap = problem.roadmap  # before the tolerance narrowed it
        self.on_progress, self.cancel = on_progress, cancel
        self.interrupted = False
        self.reported = Progress(0.0, None, 0.0, 0)
        self.zones: ProblemZones | None = None

    def run(self) -> Plan:
        return replace(self._solve(), solve_time=self.elapsed)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.began

    @property
    def overtime_left(self) -> float:
        return (1 + _OVERTIME) * self.options.time_limit - self.elapsed

    @property
    def cancelled(self) -> bool:
        return self.interrupted or (self.cancel is not None and self.cancel.is_set())

    def _solve(self) -> Plan:
        problem, options = self.problem, self.options
        _check_size(problem)
        blank = Plan(
            status=Status.INFEASIBLE,
            objective=options.objective,
            margin=options.margin,
            problem=problem,
        )
        core_map = _map_of(problem.roadmap)
        if cause := forced_overlap(problem, options.margin):
            return replace(blank, message=cause)
        if options.tolerance and (areas := areas_of(problem.roadmap)):
            self.zones = ProblemZones(problem, areas)
            if cause := self.zones.forced_clash():
                return replace(blank, message=cause)
        self._wait_for(lambda: bool(wait([core_map], _POLL).done))
        if self.cancelled or not core_map.done():
            return self._unsolved(blank, "")
        request = self._request(core_map.result())
        set_up = self.elapsed
        request.start()
        best = request.incumbent
        standby = Standby(lambda: self._verified(self._best_so_far(blank, request, set_up)))

        def has_ended() -> bool:
            in_time = self.elapsed + 2 * self._kept_back(best) < options.time_limit
            if in_time and self._needs_standby(best):
                standby.refresh(best.cost)
            return request.wait(_POLL)

        def finish() -> Plan:
            result = self._verified(self._result(blank, request, set_up))
            if not result.solved and standby.plan:
                result = replace(standby.plan, message="")
            return with_caveats(result, problem, options)

        try:
            self._wait_for(has_ended, best)
        finally:
            request.stop()
        while not request.wait(_POLL):
            pass
        self._report(best)
        if not self._needs_standby(best) or self.cancel is None:
            return finish()
        if not self.cancel.is_set():
            final = in_background(finish)
            while not self.cancel.is_set():
                if wait([final], _POLL).done:
                    return final.result()
        if standby.plan:
            return with_caveats(standby.plan, problem, options)
        message = "cancelled before a plan was verified"
        return replace(blank, status=Status.CANCELLED, message=message, lower_bound=best.bound)

    def _needs_standby(self, best: _core.Incumbent) -> bool:
        return (
            self.cancel is not None
            and self.options.mode == "anytime"
            and math.isfinite(best.cost)
            and self._kept_back(best) > _LONGEST_CANCEL
        )

    def _best_so_far(self, blank: Plan, request: _core.Request, set_up: float) -> Plan:
        """What a cancel would return, while the search runs on."""
        best = request.incumbent
        result = replace(
            blank,
            status=Status.FEASIBLE,
            message="cancelled",
            trajectories=encoding.trajectories(self.problem, *request.waypoints()),
            first_plan_time=set_up + best.first_plan_time,
            nodes_expanded=best.nodes_expanded,
            sipp_calls=best.sipp_calls,
        )
        return replace(result, lower_bound=min(best.bound, result.cost or 0.0))

    def _request(self, core_map: _core.Map) -> _core.Request:
        options, zones = self.options, self.zones
        agents, closed = encoding.agent_rows(self.problem, zones.closed_arcs() if zones else None)
        fixed = encoding.fixed_legs(self.problem)
        used = techniques_in(options.techniques)
        settings = _core.Settings(
            # Only the anytime search knows of zones. One of its plans may yet meet the bound.
            anytime=options.mode == "anytime" or zones is not None,
            time_limit=options.time_limit - self.elapsed,
            gap=options.gap if options.mode == "anytime" else 0.0,
            threads=options.threads or min(usable_cores(), _MOST_AUTOMATIC_THREADS),
            seed=options.seed,
            conflict_rule=CONFLICT_RULES.index(options.conflict_rule),
            memory_limit=int(min(options.memory_limit * 2**20, 2**62)),
            turned_off=sum(bit for name, bit in _core.TECHNIQUES.items() if name not in used),
        )
        makespan = options.objective == "makespan"
        margin = encoding.core_margin(self.problem, options.margin)
        rows = zones.rows() if zones else None
        return _core.Request(core_map, agents, closed, fixed, margin, makespan, settings, rows)

    def _verified(self, result: Plan) -> Plan:
        """The result, or a timeout in place of a large plan that could not be verified in time."""
        if not result.solved:
            return result
        large = sum(map(waypoint_count, result.trajectories)) > _ALWAYS_VERIFIED

        def check_time() -> None:
            if large and self.overtime_left < 0:
                raise _OverdueError

        try:
            fault = next(iter(verify_in_steps(result, result.problem, check_time).faults), None)
        except _OverdueError:
            message = f"a plan was found, but not verified in {self.options.time_limit:g} s"
            return replace(
                result,
                status=Status.TIMEOUT,
                message=message,
                trajectories=(),
                first_plan_time=None,
            )
        if self.zones and not fault:
            fault = self.zones.fault(result.trajectories)
        if fault:
            raise PlanningError(f"the search made a faulty plan, which is a bug: {fault}")
        return result

    def _wait_for(self, done: Callable[[], bool], best: _core.Incumbent | None = None) -> None:
        """Until `done`, a cancel, or there is only time left to verify the best plan."""
        try:
            while not done() and not self.cancelled:
                if self.elapsed + (self._kept_back(best) if best else 0) >= self.options.time_limit:
                    return
                if best:
                    self._report(best)
        except KeyboardInterrupt:
            self.interrupted = True

    def _kept_back(self, best: _core.Incumbent) -> float:
        """The seconds that are left to the work after the search."""
        return best.move_count * _CHECKING_TIME

    def _report(self, best: _core.Incumbent) -> None:
        self._tell(best.cost, best.bound, best.nodes_expanded)

    def _tell(self, cost: float, bound: float, nodes_expanded: int) -> None:
        if self.on_progress is None:
            return
        known, last = cost if math.isfinite(cost) else None, self.reported
        now = Progress(self.elapsed, known, min(bound, cost), nodes_expanded)
        improved = (now.cost, now.lower_bound) != (last.cost, last.lower_bound)
        if improved or now.elapsed >= last.elapsed + _HEARTBEAT:
            self.reported = now
            self.on_progress(now)

    def _result(self, blank: Plan, request: _core.Request, set_up: float) -> Plan:
        best, outcome = request.incumbent, request.outcome
        result = replace(
            blank,
            lower_bound=best.bound,
            nodes_expanded=best.nodes_expanded,
            sipp_calls=best.sipp_calls,
        )
        cut_short = ""
        if outcome.ending == _core.Ending.FAULT:
            cut_short = f"a part of the search failed: {outcome.fault}"
        if outcome.ending == _core.Ending.MEMORY_LIMIT:
            megabytes = self.options.memory_limit
            cut_short = f"the search tree reached its memory limit of {megabytes:g} MB"
        if best.proved or (math.isfinite(best.cost) and self.options.mode == "anytime"):
            result = replace(
                result,
                status=Status.OPTIMAL if best.proved else Status.FEASIBLE,
                message="" if best.proved else "cancelled" if self.cancelled else cut_short,
                first_plan_time=set_up + best.first_plan_time,
            )
            return self._with_trajectories(result, request)
        if outcome.ending == _core.Ending.FAULT:
            raise PlanningError(f"the search failed: {outcome.fault}")
        robots = self._named(outcome.culprits)
        shut = self.zones.why_closed() if self.zones else ""
        if outcome.ending == _core.Ending.UNREACHABLE:
            why = shut or self._too_wide(outcome.culprits[0])
            return replace(result, message=f"the goal is unreachable for {robots}{why}")
        if outcome.ending == _core.Ending.NO_PLAN:
            return replace(result, message=self._no_plan(robots, len(outcome.culprits)) + shut)
        detail = f"; {robots} conflict most" if len(outcome.culprits) > 1 else ""
        return self._unsolved(result, detail, cut_short if self.options.mode == "optimal" else "")

    def _with_trajectories(self, result: Plan, request: _core.Request) -> Plan:
        best = request.incumbent
        trajectories = encoding.trajectories(self.problem, *request.waypoints())
        result = replace(result, trajectories=trajectories)
        cost = result.cost or 0.0
        return replace(result, lower_bound=cost if best.proved else min(best.bound, cost))

    def _too_wide(self, agent: int) -> str:
        problem, roadmap = self.problem, self.stated_roadmap
        robot = problem.robots[index := encoding.movers(problem)[agent]]
        ends = roadmap.names[problem.starts[index]], roadmap.names[problem.goals[index]]
        closed = union(problem.closed, robot.closed)
        why = why_too_wide(roadmap, robot.vehicle, self.options.tolerance, ends, closed)
        return why and f"; {why}"

    def _no_plan(self, robots: str, count: int) -> str:
        if count == 1:
            return f"the goal is unreachable for {robots}: parked or moving robots bar its way"
        return f"{robots} can't get past each other to their goals"

    def _unsolved(self, result: Plan, detail: str, cause: str = "") -> Plan:
        if self.cancelled:
            message = f"cancelled before a plan was found{detail}"
            return replace(result, status=Status.CANCELLED, message=message)
        wanted = "plan was proved optimal" if self.options.mode == "optimal" else "plan was found"
        if self.zones:
            wanted = wanted.replace("plan", "plan that keeps to the zones")
        cause = cause or f"no {wanted} in {self.options.time_limit:g} s"
        return replace(result, status=Status.TIMEOUT, message=cause + detail)

    def _named(self, agents: list[int]) -> str:
        movers = encoding.movers(self.problem)
        names = [repr(self.problem.robots[movers[agent]].name) for agent in agents[:_MOST_NAMES]]
        if len(agents) > _MOST_NAMES:
            names.append(f"{len(agents) - _MOST_NAMES} more")
        if len(names) <= 1:
            return "robot " + "".join(names)
        return f"robots {', '.join(names[:-1])} and {names[-1]}"


class _TimedSearch(_Search):
    """For robots that state their limits. The search at constant speed only makes a first plan."""

    def _needs_standby(self, best: _core.Incumbent) -> bool:
        return False

    def _kept_back(self, best: _core.Incumbent) -> float:
        needed = finishing_time(best)
        if self.options.mode == "anytime" and math.isfinite(best.cost):
            return max(needed, (1 - search_share(self.problem)) * self.options.time_limit)
        return min(needed, self.options.time_limit / 2)

    def _report(self, best: _core.Incumbent) -> None:
        self._tell(math.inf, 0.0, best.nodes_expanded)

    def _result(self, blank: Plan, request: _core.Request, set_up: float) -> Plan:
        """A timed robot may wait between vertices, which the search's proofs do not cover."""
        result = super()._result(blank, request, set_up)
        if result.status is Status.INFEASIBLE and request.outcome.ending == _core.Ending.NO_PLAN:
            status = Status.TIMEOUT if self.problem.moving else result.status
            message = f"{result.message}, with waits at vertices alone"
            result = replace(result, status=status, message=message)
        unsolved = result.status in (Status.TIMEOUT, Status.CANCELLED)
        return replace(result, lower_bound=0.0) if unsolved else result

    def _with_trajectories(self, result: Plan, request: _core.Request) -> Plan:
        options = self.options
        began = self.elapsed
        seconds = options.time_limit - began
        timing = Timing(self.problem, options, request, seconds, _OVERTIME * options.time_limit)

        def goes_on(kept_back: float) -> bool:
            self._tell(timing.search.cost, timing.search.bound, result.nodes_expanded)
            return not self.cancelled and self.elapsed + kept_back < options.time_limit

        try:
            timing.run(goes_on)
        except KeyboardInterrupt:
            self.interrupted = True
        goes_on(0.0)
        note = _ONLY_AT_CONSTANT_SPEED if options.mode == "optimal" else result.message
        return timing.result(
            replace(result, message="cancelled" if self.cancelled else note), began
        )


def _check_size(problem: Problem) -> None:
    robots, vertices = len(encoding.movers(problem)), len(problem.roadmap.names)
    if robots * vertices > _MOST_TABLE_ENTRIES:
        raise InputError(
            f"{robots} robots on {vertices} vertices need too much memory for their distance "
            f"tables: robots times vertices may be at most {_MOST_TABLE_ENTRIES:,}"
        )


def _map_of(roadmap: Roadmap) -> Future[_core.Map]:
    """Indexed on a thread of its own, so that a huge roadmap can't hold up a deadline."""

    def build(cache: _core.DistanceCache) -> _core.Map:
        try:
            positions = roadmap.positions - encoding.origin(roadmap)
            limits, clearances = roadmap.speed_limits, roadmap.clearances
            return _core.Map(positions, roadmap.arcs, limits, clearances, cache)
        except Exception:
            with _maps_lock:
                del _maps[roadmap]
            raise

    with _maps_lock:
        if roadmap not in _maps:
            # Roadmaps that only add connectors to one base share their distance tables.
            cache = _caches.setdefault(roadmap._base or roadmap, _core.DistanceCache(_CACHE_BYTES))
            _maps[roadmap] = in_background(lambda: build(cache))
        return _maps[roadmap]
