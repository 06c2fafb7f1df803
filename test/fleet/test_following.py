"""A claim grows as the one ahead shrinks, and still keeps clear of it."""

import cmath
import math
import random

import numpy as np
import pytest
import shapely
from fleet_fixtures import Site

from ccbs_planner import Vehicle, Zone
from ccbs_planner.fleet.traffic.following import first_within

LINE = {"a": (0, 0), "b": (3, 0), "c": (20, 0), "d": (23, 0)}
APART = 0.7  # two radii, and two tolerances


def test_the_first_point_within_reach_is_where_shapely_finds_it():
    rng, xs, found = random.Random(0), np.linspace(0, 6, 3001), 0
    for _ in range(600):
        tail = complex(rng.uniform(-2, 3), rng.choice([0, rng.uniform(-2, 2)]))
        angle = rng.choice([0, math.pi / 2, math.pi, rng.uniform(-3, 3)])
        head = tail + cmath.rect(rng.choice([0, rng.uniform(0, 2)]), angle)
        segment = shapely.LineString([(tail.real, tail.imag), (head.real, head.imag)])
        within = xs[shapely.distance(shapely.points(xs, 0), segment) < APART]
        expected = within[0] if len(within) else math.inf
        assert first_within(tail, head, APART) == pytest.approx(expected, abs=0.0021)
        found += 0 < expected < math.inf
    assert found > 150


def in_a_row(edges, batch=0.0, **site):
    """A quick robot behind a slow one."""
    site = Site(LINE, edges, **site)
    site.add("slow", "b", speed=0.5)
    site.add("quick", "a").batch = batch
    site.send("slow", "d")
    site.send("quick", "c")
    return site


def claims_keep_apart(site):
    ways = [
        shapely.LineString(
            [(each.position.real, each.position.imag)] * 2 + [n[1:3] for n in each.ahead]
        )
        for each in site.robots.values()
    ]
    assert ways[0].distance(ways[1]) >= APART - 0.02


def close_up(site):
    """Until the quick one has been given a part of a piece."""
    site.watchers.append(lambda: claims_keep_apart(site))
    quick = site.robots["quick"]
    while not (quick.last and abs(math.remainder(quick.last.x, 0.5)) > 0.01):
        assert site.now < 30
        site.step()


def test_a_robot_follows_within_less_than_a_piece():
    site = in_a_row("a-b-c-d")
    # Its plan has it come just in time, so the slow one must be later than planned.
    site.robots["slow"].vehicle = Vehicle("slow", 0.3, 0.25)
    close_up(site)
    slow, quick = site.track("slow"), site.track("quick")
    site.run(20)
    assert APART - 0.02 <= np.median(abs(np.subtract(slow, quick))) < APART + 0.15
    assert site.finish(120) == ["done", "done"]


@pytest.mark.parametrize(
    "arguments",
    [
        {"edges": "a>b>c>d"},
        {"edges": "a-b-c-d", "batch": 0.5},
        {"edges": "a-b-c-d", "zones": [Zone("aisle", edges=[("b", "c")])]},
    ],
    ids=["it could not back out", "its messages are costly", "a zone holds one robot"],
)
def test_it_is_given_whole_pieces_where(arguments):
    site = in_a_row(**arguments)
    site.robots["slow"].vehicle = Vehicle("slow", 0.3, 0.25)
    ends = []
    site.watchers.append(lambda: ends.extend(node.x for node in site.robots["quick"].ahead))
    assert site.finish(200) == ["done", "done"]
    assert ends and all(abs(math.remainder(x, 0.5)) < 1e-9 for x in ends if 3 < x < 20)


@pytest.mark.parametrize("trouble", ["pause", "breakdown", "pause of all"])
def test_a_follower_gets_on_again_after_the_one_ahead_was_halted(trouble):
    site = in_a_row("a-b-c-d")
    close_up(site)
    site.watchers.clear()
    begin, end = {
        "pause": (lambda: site.fleet.pause_robot("slow"), lambda: site.fleet.resume_robot("slow")),
        "pause of all": (site.fleet.pause, site.fleet.resume),
    }.get(
        trouble, [lambda on=on: setattr(site.robots["slow"], "broken", on) for on in (True, False)]
    )
    begin()
    site.run(30)
    end()
    assert site.finish(120) == ["done", "done"]
