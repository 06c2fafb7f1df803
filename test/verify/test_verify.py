"""The verifier accepts right plans, and names what is wrong with each kind of wrong one."""

import math
from dataclasses import replace
from importlib import import_module
from itertools import combinations

import numpy as np
import pytest

from ccbs_planner import Closures, Edge, Plan, Problem, Roadmap, Robot, Status, Trajectory, Waypoint
from ccbs_planner.verify.verifier import verify

PLACES = {"a": (0, 0), "b": (2, 0), "twin": (2, 0), "c": (4, 0), "n": (2, 2), "s": (2, -2)}
EDGES = [("a", "b"), ("b", "c"), ("n", "b"), ("b", "s"), ("b", "twin"), ("twin", "c")]
ROBOT = Robot("r", "a", "c", 0.25)


def route(name="r", **times):
    """A trajectory from vertex=time pairs. A pair of times is a wait."""
    stops = [(t, vertex) for vertex, when in times.items() for t in np.atleast_1d(when).tolist()]
    return Trajectory(name, 0.25, [Waypoint(t, *PLACES[vertex], vertex) for t, vertex in stops])


def free(name, radius, *points):
    return Trajectory(name, radius, [Waypoint(*point) for point in points], speed=1e3)


def plan_of(*trajectories, **fields):
    return Plan(**{"status": Status.FEASIBLE, "trajectories": trajectories, **fields})


def problem_of(*robots, edges=EDGES, **fields):
    return Problem(Roadmap(PLACES, edges), robots or [ROBOT], **fields)


STRAIGHT = route(a=0, b=2, c=4)


@pytest.mark.parametrize(
    ("trajectory", "problem"),
    [
        (STRAIGHT, problem_of()),
        (route(a=(0, 1), b=(3, 7), c=(10, 11)), problem_of()),
        (route(a=0, b=2, twin=2, c=4), problem_of()),
        (route(a=(0, 3), b=5, c=7), problem_of(replace(ROBOT, start_time=3))),
        (route(a=0), problem_of(replace(ROBOT, goal=None))),
        (STRAIGHT, problem_of(closed=Closures(["a", "n"], [("b", "twin")]))),
        (STRAIGHT, problem_of(edges=[Edge("a", "b", True, 1.0, 0.25), ("b", "c")])),
        (STRAIGHT, problem_of(edges=[Edge("a", "b", speed_limit=0.1), *EDGES])),
    ],
)
def test_a_right_plan_passes(trajectory, problem):
    verdict = verify(plan_of(trajectory), problem)
    assert (verdict.faults, verdict.ok, verdict.clearance) == ((), True, math.inf)


@pytest.mark.parametrize(
    ("trajectory", "problem", "fault"),
    [
        (route(b=0, c=2), problem_of(), "'r' at t = 0: 'b' is not its start"),
        (route(a=0, b=2), problem_of(), "it ends at 'b', not at its goal"),
        (route(a=0, c=4), problem_of(), "no edge leads from 'a' to 'c'"),
        (route(a=0, b=2, c=3.99), problem_of(), "t = 2: it drives from 'b' to 'c' faster"),
        (route(a=0, b=2, c=2), None, "from 'b' to 'c' faster"),
        (route(a=0, b=2, c=1), None, "time runs backwards from 'b' to 'c'"),
        (route(a=1, b=3, c=5), None, "the first waypoint must be at t = 0"),
        (route(a=0, b=math.nan), None, "not finite"),
        (route(a=0, b=math.inf), None, "not finite"),
        (route(a=0, b=1e-310), None, "it jumps from 'a' to 'b'"),
        (route(), None, "has no waypoints"),
        (replace(STRAIGHT, radius=math.nan), None, "the radius must be above 0"),
        (replace(STRAIGHT, speed=math.nan), None, "faster than it can"),
        (replace(STRAIGHT, radius=0.2), problem_of(), "the radius is 0.25, but the plan has 0.2"),
        (replace(STRAIGHT, speed=2), problem_of(), "the speed is 1.0, but the plan has 2"),
        (replace(STRAIGHT, name="x"), problem_of(), "robot 'x' where the problem has 'r'"),
        (STRAIGHT, problem_of(ROBOT, Robot("q", "n", "n", 1)), "has 1 robots, and the problem 2"),
        (STRAIGHT, problem_of(replace(ROBOT, start_time=0.01)), "before its start time"),
        (STRAIGHT, problem_of(closed=Closures(["b"])), "from 'a' to 'b' is closed"),
        (STRAIGHT, problem_of(closed=Closures(edges=[("c", "b")])), "from 'b' to 'c' is closed"),
        (STRAIGHT, problem_of(edges=[Edge("b", "a", True), ("b", "c")]), "no edge leads from 'a'"),
        (STRAIGHT, problem_of(edges=[Edge("a", "b", clearance=0.249), ("b", "c")]), "too wide"),
        (STRAIGHT, problem_of(edges=[Edge("a", "b", speed_limit=0.9), ("b", "c")]), "speed limit"),
        (
            STRAIGHT,  # One arc is wide enough and the other fast enough, but neither is both.
            problem_of(
                edges=[Edge("a", "b", speed_limit=0.5), Edge("a", "b", clearance=0.1), ("b", "c")]
            ),
            "speed limit",
        ),
    ],
)
def test_a_wrong_plan_gets_its_one_fault(trajectory, problem, fault):
    verdict = verify(plan_of(trajectory, problem=problem))
    assert not verdict.ok
    assert len(verdict.faults) == 1
    assert fault in verdict.faults[0]


@pytest.mark.parametrize(
    ("middle", "fault"),
    [
        (Waypoint(3, 2, 0, "{x}"), "'{x}' is no vertex"),
        (Waypoint(3, 2, 0), "(2, 0) is no vertex"),
        (Waypoint(3, 2, 0.01, "b"), "has 'b' at another position"),
    ],
)
def test_waypoints_must_be_on_the_roadmap(middle, fault):
    start, end = route(a=0, c=6).waypoints
    (found,) = verify(plan_of(Trajectory("r", 0.25, [start, middle, end])), problem_of()).faults
    assert fault in found


def test_a_parked_robot_must_not_step_aside():
    trajectory = Trajectory("r", 0.25, [*route(a=0, b=2).waypoints, *route(a=4).waypoints])
    (fault,) = verify(plan_of(trajectory), problem_of(replace(ROBOT, goal=None))).faults
    assert "it is parked, but leaves 'a'" in fault


@pytest.mark.parametrize("closed_to", [0, 1])
def test_a_closure_for_one_robot_leaves_the_other_free(closed_to):
    robots = [ROBOT, Robot("q", "n", "s", 0.25)]
    robots[closed_to] = replace(robots[closed_to], closed=Closures(["b"]))
    plan = plan_of(STRAIGHT, route("q", n=(0, 2), b=4, s=6))
    (fault,) = verify(plan, problem_of(*robots)).faults
    assert fault.startswith(f"robot {robots[closed_to].name!r}")


@pytest.mark.parametrize("origin", [(0, 0), (500_000.1, 5_400_000.7)])
@pytest.mark.parametrize(("hurry", "ok"), [(0, True), (1e-5, False)])
def test_touching_is_legal_and_a_hair_more_is_not(origin, hurry, ok):
    x, y = origin
    wait = 0.5 * math.sqrt(2) - hurry
    east = free("east", 0.25, (0, x - 2, y), (4, x + 2, y))
    north = free("north", 0.25, (0, x, y - 2), (wait, x, y - 2), (4 + wait, x, y + 2))
    verdict = verify(plan_of(east, north))
    assert verdict.ok == ok
    assert verdict.clearance == pytest.approx(-hurry / math.sqrt(2), abs=1e-8)


def test_a_robot_stays_in_the_way_after_its_last_waypoint():
    verdict = verify(plan_of(route("q", n=0, b=2), route(a=(0, 100), b=102, c=104)))
    assert verdict.faults == ("robots 'q' and 'r' overlap by 0.5 m at t = 102",)


def test_the_margin_counts_but_is_not_taken_off_the_clearance():
    plan = plan_of(STRAIGHT, route("q", n=0), margin=1.5)
    assert (verify(plan).ok, verify(plan).clearance) == (True, 1.5)
    assert "within 1.5 m, under the margin of 1.6 m" in verify(replace(plan, margin=1.6)).faults[0]


def test_moving_obstacles_count_against_robots_but_not_against_each_other():
    moving = [free("m1", 1, (0, 0, 5), (1, 9, 5)), free("m2", 1, (0, 9, 5), (1, 0, 5))]
    verdict = verify(plan_of(STRAIGHT), problem_of(moving=moving))
    assert (verdict.ok, verdict.clearance) == (True, pytest.approx(3.75))
    (fault,) = verify(plan_of(STRAIGHT), problem_of(moving=[route("m", n=0, s=4)])).faults
    assert "'r' and 'm' overlap" in fault


@pytest.mark.parametrize(
    ("fields", "fault"),
    [
        ({"lower_bound": 4.001}, "above the cost"),
        ({"lower_bound": math.nan}, "above the cost"),
        ({"lower_bound": 3.9, "status": Status.OPTIMAL}, "called optimal"),
        ({"status": Status.TIMEOUT}, "no plan to check"),
        ({"margin": math.nan}, "the margin must be"),
        ({"trajectories": [STRAIGHT, STRAIGHT]}, "'r' has 2 trajectories"),
    ],
)
def test_the_claims_of_a_plan_are_checked(fields, fault):
    (found,) = verify(plan_of(STRAIGHT, **fields)).faults
    assert fault in found


def test_a_plan_for_no_robots_passes():
    assert verify(plan_of(status=Status.OPTIMAL), Problem(Roadmap(PLACES, EDGES), [])).ok


def least_clearance(a, b):
    """One pair, over every stretch between the waypoints of either."""
    tables = [np.array([point[:3] for point in each.waypoints]).T for each in (a, b)]
    times = np.union1d(tables[0][0], tables[1][0])
    first, second = (np.interp(times, t, x) + 1j * np.interp(times, t, y) for t, x, y in tables)
    apart = first - second
    least = abs(apart).min()
    for here, step in zip(apart, np.diff(apart), strict=False):
        if step and 0 < -(here / step).real < 1:
            least = min(least, abs((here / step).imag * step))
    return least - a.radius - b.radius


@pytest.mark.parametrize("seed", range(40))
def test_separation_agrees_with_comparing_every_pair(seed, monkeypatch):
    monkeypatch.setattr(import_module("ccbs_planner.verify.separation"), "_BATCH", 50)
    random = np.random.default_rng(seed)
    spread = random.choice([10, 30, 3000])
    trajectories = []
    for i in range(random.integers(2, 14)):
        legs = random.integers(0, 25)
        durations = random.choice([0, 0.01, 1, 1.7, 40], legs, p=[0.1, 0.1, 0.4, 0.35, 0.05])
        steps = (
            random.normal(size=(legs, 2)) * ((durations > 0) & (random.random(legs) < 0.8))[:, None]
        )
        start = [0, *random.uniform(0, spread, 2)]
        points = np.cumsum([start, *np.column_stack([durations, steps])], axis=0)
        trajectories.append(free(f"r{i}", random.uniform(0.05, 1), *points.tolist()))
    truth = {(a.name, b.name): least_clearance(a, b) for a, b in combinations(trajectories, 2)}

    verdict = verify(plan_of(*trajectories, margin=0.3))

    assert verdict.clearance == pytest.approx(min(truth.values()), abs=1e-9)
    named = [tuple(fault.split("'")[1:4:2]) for fault in verdict.faults]
    assert named == sorted((pair for pair in truth if truth[pair] < 0.3), key=truth.get)
