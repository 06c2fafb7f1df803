"""Plans that are made with a tolerance keep to zones."""

import random
from dataclasses import replace

import numpy as np
import pytest
from execution_fixtures import route
from zone_fixtures import SITES, ZoneJudge, aisle_site, places

from ccbs_planner import Options, Problem, Roadmap, Robot, Status, Zone, plan
from ccbs_planner.planning.zone_areas import areas_of

SITE = aisle_site()
# The gap ends the search at its first plan, whatever the machine.
FIRST = Options(tolerance=0.05, threads=1, gap=1e9, time_limit=60)
BOTH_KINDS = pytest.mark.parametrize(
    "limits", [{}, {"drive": "differential"}], ids=["even", "timed"]
)


def robots(*trips, **limits):
    return [Robot(f"r{i}", *trip, 0.25, **limits) for i, trip in enumerate(trips)]


def kept(problem, options=FIRST, site=SITE):
    result = plan(problem, options)
    assert result.solved, result.message
    assert ZoneJudge(site).shared_in_plan(result) == []
    assert "zone" not in result.message
    return result


def is_inside(roadmap, *points):
    points = np.array([complex(*each) for each in points])
    inside = {span.line for span in areas_of(roadmap).spans(points, points)}
    return [row in inside for row in range(len(points))]


def test_a_zone_covers_its_lanes_and_the_floor_beside_them_but_not_its_outer_ends():
    assert all(is_inside(SITE, (0.05, 0), (2, 0), (3, 0.25), (5.95, 0)))
    assert not any(is_inside(SITE, (0, 0), (6, 0), (0, 0.1), (0.2, 0.2), (3, 0.35)))


def test_a_start_that_splits_an_edge_does_not_change_its_zone():
    split = Problem(SITE, robots(((0.1, 0), "ne"))).roadmap
    assert split.zones != SITE.zones
    assert is_inside(split, (0, 0), (0, 0.1), (0.1, 0)) == [False, False, True]


def test_a_lane_between_two_vertices_of_a_zone_belongs_to_it():
    site = SITE.with_zones([Zone("aisle", ["a", "b"])])
    assert is_inside(site, (1, 0), (1.8, 0), (3, 0)) == [False, True, True]


def test_without_a_tolerance_zones_are_only_a_caveat():
    result = plan(Problem(SITE, robots(("nw", "ne"), ("sw", "se"))), Options(threads=1))
    assert result.status is Status.OPTIMAL and "two robots into one zone" in result.message
    assert ZoneJudge(SITE).shared_in_plan(result) == ["aisle"]


@BOTH_KINDS
@pytest.mark.parametrize(
    "trips",
    [
        [("nw", "ne"), ("sw", "se")],
        [("nw", "ne"), ("se", "sw")],
        [("nw", "a"), ("se", "sw")],  # A goal inside, which the other must cross first.
        [("b", "nw"), ("se", "sw")],
        [((3.1, 0), "nw"), ("se", "sw")],
        [("a", "a"), ("se", "sw")],  # It must leave, and come back.
    ],
)
def test_robots_take_turns(trips, limits):
    result = kept(Problem(SITE, robots(*trips, **limits)))
    assert result.lower_bound <= result.cost


def test_the_bound_is_that_of_the_site_without_zones_and_proves_only_what_it_meets():
    trips = robots(("nw", "ne"), ("sw", "se"))
    free = plan(Problem(SITE.with_zones([]), trips), replace(FIRST, gap=0))
    result = kept(Problem(SITE, trips), replace(FIRST, gap=0.3))
    assert result.status is Status.FEASIBLE and result.lower_bound <= free.cost + 1e-6
    assert result.cost == pytest.approx(10 + 16, abs=0.05)

    optimal = replace(FIRST, mode="optimal")
    unproved = plan(Problem(SITE, trips), replace(optimal, time_limit=0.2))
    assert unproved.status is Status.TIMEOUT and "keeps to the zones" in unproved.message
    apart = kept(Problem(SITE, robots(("nw", "ne"), ("sw", "w"))), optimal)
    assert apart.status is Status.OPTIMAL


@BOTH_KINDS
def test_two_that_start_in_one_zone_leave_it_before_a_third_enters(limits):
    result = plan(Problem(SITE, robots(("a", "nw"), ("b", "ne"), ("sw", "se"), **limits)), FIRST)
    first, second, third = result.trajectories
    left = max(next(w.t for w in each.waypoints if not 0.1 < w.x < 5.9) for each in (first, second))
    assert np.interp(left - 0.1, *np.array([w[:2] for w in third.waypoints]).T) < 0.05


@BOTH_KINDS
def test_a_moving_robot_has_the_zone_when_it_comes(limits):
    other = route("m", (0, 2), 3, (0, 0), (6, 0), (6, 2))
    result = kept(Problem(SITE, robots(("sw", "se"), **limits), moving=[other]))
    assert result.cost > 11 + 8 - 0.05


@BOTH_KINDS
def test_a_parked_robot_keeps_the_zone_but_not_the_lane_past_its_mouth(limits):
    kept(Problem(SITE, robots(("a", None), ("nw", "sw"), **limits)))
    site = SITE.with_zones([Zone("both", ["ne"], [("nw", "w")])])
    result = plan(Problem(site, robots(("ne", None), ("nw", "sw"), **limits)), FIRST)
    assert result.status is Status.INFEASIBLE and "'r0' stays in zone 'both'" in result.message


def test_what_no_plan_can_mend_is_infeasible():
    result = plan(Problem(SITE, robots(("nw", "a"), ("ne", "b"))), FIRST)
    assert result.status is Status.INFEASIBLE and "both end in zone 'aisle'" in result.message
    moving = [route("m", (4, 0), (6, 0), (6, 2)), route("n", (0, 0), (2, 0))]
    result = plan(Problem(SITE, robots(("nw", "sw")), moving=moving), FIRST)
    assert result.status is Status.INFEASIBLE and "'n' enters zone 'aisle'" in result.message


def test_a_plan_that_the_zones_rule_out_is_a_timeout():
    """The two could pass each other only in a bay inside the zone."""
    places = {"w": (0, 0), "mid": (2, 0), "e": (4, 0), "bay": (2, 2)}
    lanes = [("mid", end) for end in ("w", "e", "bay")]
    site = Roadmap(places, lanes, zones=[Zone("all", ["bay"], lanes)])
    result = plan(Problem(site, robots(("w", "e"), ("e", "w"))), replace(FIRST, time_limit=0.2))
    assert result.status is Status.TIMEOUT
    assert "no plan that keeps to the zones was found" in result.message


@pytest.mark.parametrize("site", SITES)
def test_crowds_on_random_sites(site):
    for seed in range(6):
        rng = random.Random(seed)
        roadmap = SITES[site](rng)
        trips = zip(places(rng, roadmap, 16), places(rng, roadmap, 16))
        kept(Problem(roadmap, robots(*trips)), replace(FIRST, threads=1 + seed % 2), roadmap)
