"""The gap, progress reports, cancelling and repeatability."""

import _thread
import threading
from itertools import pairwise

import pytest
from anytime_fixtures import ALONE, PATIENT, checked, crowd, first_plan, open_grid

from ccbs_planner import Options, Status, plan, verify

# Far too crowded to prove optimal.
CROWDED = crowd(open_grid(12), 50)


def test_an_easy_request_is_proved_optimal_at_the_cost_of_optimal_mode():
    problem = crowd(open_grid(8), 8)
    result = checked(problem)
    assert result.status == Status.OPTIMAL
    assert result.gap == 0
    assert result.cost == pytest.approx(checked(problem, mode="optimal").cost)


@pytest.mark.parametrize("threads", [1, 3])
def test_it_improves_until_the_wanted_gap_and_stops_there(threads):
    assert first_plan(CROWDED).gap > 0.09
    result = checked(CROWDED, gap=0.09, threads=threads, memory_limit=1e-9)
    assert result.status == Status.FEASIBLE
    assert 0 < result.gap <= 0.09 + 1e-6
    assert result.first_plan_time <= result.solve_time


def test_the_makespan_improves_too():
    problem = crowd(open_grid(10, connectedness=2), 45, seed=1)
    first = first_plan(problem, objective="makespan")
    better = checked(problem, objective="makespan", gap=first.gap / 2, **ALONE)
    assert better.cost == better.makespan < first.makespan


@pytest.mark.parametrize("objective", ["sum-of-costs", "makespan"])
@pytest.mark.parametrize("seed", range(4))
def test_improving_alone_reaches_the_optimum_of_a_small_crowd(objective, seed):
    problem = crowd(open_grid(5), 7, seed, radii=(0.2, 0.45), speeds=(0.7, 1.4))
    optimum = checked(problem, mode="optimal", objective=objective).cost
    bound = first_plan(problem, objective=objective).lower_bound
    result = checked(problem, objective=objective, gap=1.01 * optimum / bound - 1, **ALONE)
    assert result.lower_bound - 1e-6 <= optimum <= result.cost + 1e-6
    assert result.cost <= 1.01 * optimum + 1e-5


def run_until_improved(stop, **settings):
    """Calls `stop` once two plans have been reported."""
    reports = []

    def on_progress(progress):
        reports.append(progress)
        if len({report.cost for report in reports} - {None}) == 2 and not stopped:
            stopped.append(progress)
            stop()

    stopped = []
    result = plan(CROWDED, Options(time_limit=PATIENT), on_progress=on_progress, **settings)
    assert stopped
    return result, reports


def test_progress_only_improves_and_a_cancel_returns_the_best_plan():
    cancel = threading.Event()
    result, reports = run_until_improved(cancel.set, cancel=cancel)
    assert (result.status, result.message) == (Status.FEASIBLE, "cancelled")
    assert verify(result).faults == ()
    for before, after in pairwise(reports):
        assert after.elapsed >= before.elapsed
        assert after.lower_bound >= before.lower_bound
        assert before.cost is None or after.cost <= before.cost
    assert reports[-1].cost == pytest.approx(result.cost)
    assert reports[-1].gap == pytest.approx(result.gap)


def test_ctrl_c_returns_the_best_plan():
    result, reports = run_until_improved(_thread.interrupt_main)
    assert (result.status, result.message) == (Status.FEASIBLE, "cancelled")
    assert result.cost == pytest.approx(reports[-1].cost)


def test_a_cancel_before_any_plan_says_so():
    cancel = threading.Event()
    cancel.set()
    result = plan(CROWDED, cancel=cancel)
    assert (result.status, result.cost) == (Status.CANCELLED, None)


def test_one_thread_repeats_its_plan_and_the_seed_changes_it():
    once, again, other = (checked(CROWDED, gap=0.09, threads=1, seed=seed) for seed in (5, 5, 6))
    assert once.trajectories == again.trajectories
    assert once.lower_bound == again.lower_bound
    assert once.trajectories != other.trajectories


@pytest.mark.parametrize("threads", [1, 4])
def test_hundreds_of_robots_each_with_its_own_radius_and_speed(threads):
    problem = crowd(open_grid(40), 300, radii=(0.15, 0.45), speeds=(0.5, 2))
    result = checked(problem, margin=0.1, gap=0.08, threads=threads, memory_limit=1e-9)
    assert verify(result).clearance >= 0.1 - 1e-6
    assert result.gap <= 0.08
