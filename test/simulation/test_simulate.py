import math
from dataclasses import replace

import numpy as np
import pytest
from execution_fixtures import crossing, plan_of, ring, route, tangle, vehicles_of

from ccbs_planner import InputError
from ccbs_planner.execution import simulate
from ccbs_planner.execution.dependencies import DependencyGraph

DRIVES = [None, "holonomic", "differential"]


def traced(plan, drive=None, **options):
    """The outcome, the times, and the positions at each."""
    steps = []
    vehicles = drive and vehicles_of(plan, drive=drive)
    outcome = simulate(
        plan, vehicles, on_step=lambda t, poses: steps.append((t, poses[:, :2].copy())), **options
    )
    return outcome, np.array([t for t, _ in steps]), np.array([xy for _, xy in steps])


def assert_safe_and_arrived(plan, outcome, times, positions):
    i, j = np.triu_indices(len(plan.trajectories), 1)
    radii, speeds = np.array([(each.radius, each.speed) for each in plan.trajectories]).T
    clearances = np.linalg.norm(positions[:, i] - positions[:, j], axis=2) - radii[i] - radii[j]
    assert clearances.min() + 1e-8 >= outcome.clearance > -1e-6
    moves = np.linalg.norm(np.diff(positions, axis=0), axis=2)
    assert (moves <= np.diff(times)[:, None] * speeds + 1e-8).all()
    goals = [each.waypoints[-1][1:3] for each in plan.trajectories]
    assert abs(positions[-1] - goals).max() < 1e-6
    assert outcome.ok


@pytest.mark.parametrize("seed", range(12))
def test_robots_that_graze_in_the_plan_never_touch_when_they_stall(seed):
    plan = tangle(seed)
    run = traced(plan, DRIVES[seed % 3], stall_rate=0.15, seed=seed, period=0.1)
    assert_safe_and_arrived(plan, *run)
    assert run[0].stalls > 0


@pytest.mark.parametrize("seed", range(4))
def test_on_time_the_fleet_keeps_to_the_schedule(seed):
    plan = tangle(seed)
    outcome = simulate(plan)
    for arrival, each in zip(outcome.arrivals, plan.trajectories):
        assert each.arrival - 1e-6 <= arrival <= each.arrival + 0.05 * plan.makespan


@pytest.mark.parametrize("centre", [(0, 0), (5e5, 5.4e6)])
def test_a_ring_that_grazes_all_round_turns_on_time(centre):
    plan = ring(4, centre=centre)
    run = traced(plan)
    assert_safe_and_arrived(plan, *run)
    assert run[0].duration <= 1.05 * plan.makespan


@pytest.mark.parametrize(("drive", "seed"), [(None, 0), (None, 1), ("differential", 2)])
def test_a_ring_that_grazes_all_round_turns_in_spite_of_stalls(drive, seed):
    plan = ring(3)
    run = traced(plan, drive, stall_rate=0.5 if drive is None else 0.02, seed=seed, period=0.05)
    assert_safe_and_arrived(plan, *run)
    assert run[0].stalls > 0


def test_robots_that_touch_side_by_side_and_nose_to_tail_drive_on():
    starts = [(x / 2, y / 2) for x in range(3) for y in range(2)]
    plan = plan_of(*(route(f"{x},{y}", (x, y), (x + 2, y), (x + 4, y)) for x, y in starts))
    assert_safe_and_arrived(plan, *traced(plan, stall_rate=0.2, period=0.05))
    assert simulate(plan).duration <= 1.05 * plan.makespan


def test_the_last_of_a_long_queue_that_touches_nose_to_tail_is_on_time():
    plan = plan_of(*(route(f"r{i}", (i / 2, 0), (i / 2 + 5, 0)) for i in range(20)))
    outcome = simulate(plan)
    assert outcome.ok
    assert outcome.duration <= 1.05 * plan.makespan


def test_a_ring_that_grazes_all_round_keeps_turning_with_limited_acceleration():
    plan = ring(3)
    outcome = simulate(plan, vehicles_of(plan, drive="holonomic", acceleration=50.0))
    assert outcome.ok
    assert outcome.duration < 3 * plan.makespan


def test_robots_that_stall_as_often_as_can_be_still_arrive():
    assert simulate(crossing(), stall_rate=1.0, period=1.0).ok


def test_a_plan_whose_rounding_overlaps_the_robots_is_driven():
    assert simulate(crossing(-9e-7), stall_rate=0.2, period=0.05).ok


def test_robots_keep_most_of_the_plans_margin():
    outcome = simulate(ring(4, 2, margin=0.15), stall_rate=0.3, period=0.05)
    assert outcome.clearance == pytest.approx(0.125, abs=0.01)


def test_without_the_order_the_same_stalls_end_in_contact(monkeypatch):
    plan = ring(6, 3, margin=0.15)
    assert simulate(plan, stall_rate=0.2, period=0.05).ok
    monkeypatch.setattr(DependencyGraph, "bounds", lambda _, places: places + np.inf)
    outcome = simulate(plan, stall_rate=0.2, period=0.05)
    assert outcome.contact
    assert outcome.clearance < -0.1
    assert not outcome.ok


def test_a_contact_between_two_steps_is_seen(monkeypatch):
    monkeypatch.setattr(DependencyGraph, "bounds", lambda _, places: places + np.inf)
    plan = plan_of(
        route("a", (-2.5, 0), (2.5, 0), radius=0.05, speed=2.0),
        route("b", (0, -3), (0, 3), radius=0.05, speed=2.0),
    )
    a, b = vehicles_of(plan, drive="holonomic", acceleration=math.inf)
    outcome = simulate(plan, [replace(a, speed=5 / 3), b], period=1.0)
    assert (outcome.clearance, outcome.closest) == (pytest.approx(-0.1), ("a", "b"))


def test_a_deadlock_ends_the_run_and_is_reported(monkeypatch):
    monkeypatch.setattr(DependencyGraph, "bounds", lambda _, places: places + [np.inf, 0])
    outcome = simulate(crossing(), period=0.1)
    assert (outcome.arrivals, outcome.ok) == ((pytest.approx(6.0), math.inf), False)


def test_a_seed_gives_the_same_run_every_time():
    first, again, other = (
        simulate(crossing(), stall_rate=0.3, seed=seed, period=0.1) for seed in (1, 1, 2)
    )
    assert first == again != other


def test_plans_in_which_nothing_moves_end_at_once():
    assert simulate(plan_of()).ok
    outcome = simulate(plan_of(route("a", (1, 1)), route("b", (2, 1), 3.0)))
    assert (outcome.ok, outcome.duration, outcome.clearance) == (True, 0, 0.5)


def test_a_plan_too_long_to_simulate_is_refused():
    with pytest.raises(InputError, match="more than 10,000,000 steps"):
        simulate(plan_of(route("a", (0, 0), 1e9, (1, 0))))
