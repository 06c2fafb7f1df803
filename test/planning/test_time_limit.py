"""The work after the search stops for the time limit too. No test here waits for the clock."""

import threading
from dataclasses import replace

import pytest
from search_fixtures import crowd
from timing_fixtures import LIMITS, lane

from ccbs_planner import Options, Problem, Robot, Status, plan, verify
from ccbs_planner.planning import planner

FIRST_PLAN = Options(time_limit=600, gap=1e9, threads=1)


@pytest.fixture
def overdue(monkeypatch):
    """The overtime is over before the search begins."""
    monkeypatch.setattr(planner, "_OVERTIME", -2)


def drive(metres):
    return Problem(lane((0, 0), (metres, 0)), [Robot("a", "v0", "v1", 0.3, **LIMITS)])


def test_a_small_plan_is_timed_and_verified_however_late_it_is(overdue):
    assert plan(drive(10), FIRST_PLAN).cost == pytest.approx(11, abs=0.1)


def test_a_long_timing_pass_stops(overdue):
    result = plan(drive(60_000), FIRST_PLAN)
    assert (result.status, result.trajectories) == (Status.TIMEOUT, ())
    assert result.message == "a plan at constant speed was found, but not timed in time"


def test_a_large_plan_that_is_not_verified_in_time_is_not_returned(overdue, monkeypatch):
    monkeypatch.setattr(planner, "_ALWAYS_VERIFIED", 10)
    result = plan(crowd(0), FIRST_PLAN)
    assert (result.status, result.trajectories, result.cost) == (Status.TIMEOUT, (), None)
    assert result.message == "a plan was found, but not verified in 600 s"
    assert result.lower_bound > 0


def test_the_plan_on_standby_stands_in_for_one_that_is_not_verified_in_time(monkeypatch):
    monkeypatch.setattr(planner, "_ALWAYS_VERIFIED", 10)
    monkeypatch.setattr(planner, "_LONGEST_CANCEL", 0)
    refresh = planner.Standby.refresh

    def run_out_of_time_once_ready(standby, cost):
        refresh(standby, cost)
        if standby.plan:
            monkeypatch.setattr(planner._Search, "elapsed", 700.0)

    monkeypatch.setattr(planner.Standby, "refresh", run_out_of_time_once_ready)
    options = replace(FIRST_PLAN, gap=0.0)
    result = plan(crowd(1, size=10, robots=60), options, cancel=threading.Event())
    assert (result.status, result.message) == (Status.FEASIBLE, "")
    assert verify(result).ok
