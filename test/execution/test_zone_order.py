"""The executor lets one robot at a time into a zone, whatever the delays."""

from dataclasses import replace

import numpy as np
import pytest
from execution_fixtures import Rig, plan_of, route, vehicles_of
from zone_fixtures import SITES, Episode, ZoneJudge, aisle_site

from ccbs_planner import InputError, Options, Problem, Robot, plan
from ccbs_planner.execution import State, Vehicle
from ccbs_planner.execution.run import Run
from ccbs_planner.simulation.plan_run import simulate

SITE = aisle_site()
JUDGE = ZoneJudge(SITE)
FIRST = Options(tolerance=0.05, threads=1, gap=1e9, time_limit=60)


def in_file(wait, radius=0.25):
    """b follows a through the aisle. It keeps to the zone if it waits at the mouth for 5 s."""
    return plan_of(
        route("a", (0, 0), (6, 0), (6, 2), radius=radius),
        route("b", (-2, 0), (0, 0), wait, (6, 0), (6, -2), radius=radius),
    )


def rig_for(planned, required=SITE):
    starts = [each.waypoints[0][1:3] for each in planned.trajectories]
    rig = Rig(vehicles_of(planned, drive="holonomic"), starts)
    rig.executor._required_zones = required
    rig.executor.follow(planned, rig.now)
    return rig


def send(rig, goals, options=FIRST, timed=False):
    handover = rig.executor.begin_handover(rig.now, SITE, goals, 0.5, timed)
    rig.executor.finish_handover(plan(handover.problem(), handover.options(options)), rig.now)


def stall(rig, name, x):
    while rig.position(name)[0] < x:
        rig.run(0.1)
    rig.stuck = {name}


@pytest.mark.parametrize("radius", [0.25, 0.6])
def test_a_stalled_robot_keeps_the_next_a_radius_outside(radius):
    rig = rig_for(in_file(5, radius))
    stall(rig, "a", 4)
    rig.run(15)
    assert rig.position("b")[0] == pytest.approx(-radius, abs=0.03)
    assert (rig.progress("b").state, rig.progress("b").waiting_for) == (State.WAITING, "a")
    # It has 8 m to go, once a has left the aisle.
    assert rig.progress("b").expected_arrival > rig.now + 8 + 2 + 6 - rig.position("a")[0]
    rig.stuck = set()
    while rig.position("a")[1] < radius - 0.1:
        assert rig.position("b")[0] < -radius + 0.03
        rig.run(0.05)
    rig.finish()


def test_the_zones_are_learnt_from_the_problem():
    trips = [Robot("a", "w", "ne", 0.25), Robot("b", "sw", "se", 0.25)]
    rig = rig_for(plan(Problem(SITE, trips), FIRST), required=None)
    stall(rig, "a", 4)
    rig.run(15)
    assert rig.progress("b").waiting_for == "a" and JUDGE.shared_in_run(rig) == []


@pytest.mark.parametrize("limits", [{}, {"drive": "differential"}], ids=["even", "timed"])
def test_a_simulation_keeps_to_zones(limits):
    trips = [("nw", "ne"), ("sw", "a"), ("se", "sw")]
    fleet = [Robot(f"r{i}", *trip, 0.25, **limits) for i, trip in enumerate(trips)]
    points = []
    outcome = simulate(
        plan(Problem(SITE, fleet), FIRST),
        stall_rate=0.1,
        on_step=lambda _, poses: points.append(poses[:, 0] + 1j * poses[:, 1]),
    )
    assert outcome.ok and outcome.stalls and JUDGE.shared(np.array(points)) == []


def test_a_plan_that_breaks_a_zone_is_driven_unless_the_zones_are_required():
    rig = rig_for(replace(in_file(0), problem=Problem(SITE, [])), required=None)
    rig.finish()
    assert JUDGE.shared_in_run(rig) == ["aisle"]
    with pytest.raises(InputError, match=r"'b' enters zone 'aisle' at t = 2\.0\d*, while 'a'"):
        rig_for(in_file(0))


def test_a_handover_that_breaks_required_zones_leaves_the_plan_in_force():
    rig = rig_for(plan_of(route("a", (0, 0), (6, 0), (6, 2)), route("b", (0, -2))))
    rig.run(1)
    before = rig.executor.plan
    handover = rig.executor.begin_handover(rig.now, SITE, {"b": "se"}, 0.5)
    with pytest.raises(InputError, match="'b' enters zone 'aisle'"):
        rig.executor.finish_handover(plan(handover.problem(), Options(margin=0.15)), rig.now)
    rig.finish()
    assert rig.executor.plan is before and rig.position("a") == pytest.approx((6, 2), abs=0.03)


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("stalled_for", [3, 60])
def test_the_order_holds_across_a_handover(timed, stalled_for):
    rig = Rig([Vehicle(name, 0.25) for name in "abc"], [(0, 0), (0, -2), (6, -2)])
    send(rig, {"a": "ne"}, timed=timed)
    stall(rig, "a", 3)
    send(rig, {"b": "b"}, timed=timed)
    rig.run(stalled_for)
    send(rig, {"b": "a", "c": "e"}, timed=timed)
    rig.run(20)
    assert rig.progress("b").waiting_for == "a"
    rig.stuck = set()
    rig.finish()
    assert JUDGE.shared_in_run(rig) == []


def test_a_robot_with_a_new_goal_does_not_stop_in_a_zone_that_another_will_enter():
    trips = [Robot("a", "w", "ne", 0.25), Robot("b", "sw", "se", 0.25)]
    rig = rig_for(plan(Problem(SITE, trips), FIRST))
    rig.run(1)
    handover = rig.executor.begin_handover(rig.now, SITE, {"a": "nw"}, 0.5)
    assert [each.start for each in handover.robots] == ["e"]


def test_room_is_given_up_where_the_order_of_passing_leaves_none():
    """b must come up to the mouth to let c cross, and a leaves the aisle only after c."""
    rig = rig_for(
        plan_of(
            route("a", (4, 0), 20, (6, 0), (6, 2)),
            route("b", (-2, 0), (0, 0), 22, (6, 0)),
            route("c", (-0.7, -2), 3, (-0.7, 2), (6, 2), (6, -2)),
        )
    )
    rig.run(18)
    assert rig.position("b")[0] < -0.2
    rig.finish()
    assert JUDGE.shared_in_run(rig) == [] and rig.clearance() > 0
    before = np.array(rig.poses)[:, 0, 0] < 6 - 0.02
    assert np.array(rig.poses)[before, 1, 0].max() < 0.02


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("site", SITES)
def test_random_runs_with_stalls_and_handovers(site, timed):
    episode = Episode(site, 0, 6, timed, replace(FIRST, time_limit=2)).run()
    assert any(each.solved for each in episode.plans) and episode.rig.clearance() > 0
    assert ZoneJudge(episode.roadmap).shared_in_run(episode.rig) == []


def test_the_same_fleets_share_zones_with_the_order_turned_off(monkeypatch):
    monkeypatch.setattr(Run, "keep_to", lambda *_: True)

    def shares(seed):
        episode = Episode("aisles", seed, 8, False, FIRST)
        episode.send(episode.rig.executor.names)
        episode.rig.finish(within=900)
        return ZoneJudge(episode.roadmap).shared_in_run(episode.rig)

    assert any(map(shares, range(10)))
