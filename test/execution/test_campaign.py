"""A quick subset of the runs in execution_campaign.py, on plans from the real search."""

from pathlib import Path

import numpy as np
import pytest
from execution_campaign import noisy_run, punctual_run, stalled_run
from execution_fixtures import grid

from ccbs_planner.execution.dependencies import DependencyGraph
from ccbs_planner.formats import read_roadmap


@pytest.fixture(scope="module", params=["site", "grid", "large grid"])
def site(request):
    """A roadmap, and the most robots to put on it."""
    if request.param == "site":
        return read_roadmap(Path(__file__).parents[2] / "config" / "warehouse.yaml"), 10
    return (grid(7, 7), 14) if request.param == "grid" else (grid(16, 16, diagonal=True), 50)


@pytest.mark.parametrize("seed", range(8))
def test_stalled_fleets_arrive_without_contact(site, seed):
    plan, outcome = stalled_run(*site, seed)
    assert outcome.ok
    assert outcome.clearance > plan.margin * 5 / 6 - 1e-6


def test_fleets_with_latency_and_noisy_poses_arrive_without_contact(site):
    _, outcome = noisy_run(*site, seed=1)
    assert outcome.ok
    assert outcome.clearance > 0.05


@pytest.mark.parametrize("seed", range(2))
def test_without_stalls_fleets_finish_within_five_percent_of_the_makespan(site, seed):
    plan, outcome = punctual_run(*site, seed, acceleration=50.0)
    assert outcome.ok
    assert plan.makespan - 1e-6 <= outcome.duration <= 1.05 * plan.makespan


def test_the_same_fleets_collide_with_the_order_turned_off(site, monkeypatch):
    monkeypatch.setattr(DependencyGraph, "bounds", lambda _, places: places + np.inf)
    assert any(stalled_run(*site, seed)[1].clearance < -0.1 for seed in range(8))
