"""What the coordinator's search knows of lifts and doors: rides, and arcs that open late."""

import math

import numpy as np
import pytest

from ccbs_planner import Vehicle
from ccbs_planner.planning.lifelong import LifelongSearch, Network, RobotType, Situation

RIDE = 20.0


def plan(points, edges, trips, rides=(), openings=None, no_waiting=()):
    """Each trip is a start, a goal, and the seconds for which the robot must first stay."""
    arcs = np.array([arc for edge in edges for arc in (edge, edge[::-1])], dtype=np.int32)
    rows = {2 * edges.index(edge) + back: (RIDE, 0.0) for edge in rides for back in (0, 1)}
    limits, usable = np.full(len(arcs), np.inf), np.ones(len(arcs), dtype=bool)
    network = Network(np.array(points, dtype=float), arcs, limits, [], no_waiting, rides=rows)
    parking = np.zeros(len(points), dtype=np.float32)
    search = LifelongSearch(0, simulated=True)
    search.prepare(network, [RobotType(Vehicle("any", 0.3), 0.05, usable, parking, usable)])
    search.set_openings(openings or {})
    idle = (0.0, 0.0, True, np.empty(0, dtype=np.int32), np.empty(0), [], 0)
    robots = [
        Situation(
            *(0, start, *idle, (start, math.nan, dwell) if dwell else None),
            *([(goal, math.nan, 0.0)], False, 1.0, False, False),
        )
        for start, goal, dwell in trips
    ]
    return search.replan(robots, 1.0, 1.0, 10_000).itineraries


def test_a_ride_takes_its_own_time_and_passes_over_other_robots():
    points = [(0, 0), (100, 0), (50, 0), (50, 1)]
    rider, other = plan(points, [(0, 1), (2, 3)], [(0, 1, 0), (2, 2, 60)], rides=[(0, 1)])
    assert rider.arrivals[0] - rider.departures[0] == pytest.approx(RIDE)
    assert rider.departures[0] < 2
    assert not len(other.arcs)


@pytest.mark.parametrize(("opens_at", "first_arc"), [(2.0, 0), (30.0, 2)])
def test_a_robot_goes_round_a_door_only_if_that_is_quicker(opens_at, first_arc):
    points, edges = [(0, 0), (4, 0), (2, 4)], [(0, 1), (0, 2), (2, 1)]
    (robot,) = plan(points, edges, [(0, 1, 0)], openings={0: opens_at})
    assert robot.arcs[0] == first_arc
    assert first_arc or robot.departures[0] == pytest.approx(opens_at)


def test_a_robot_waits_before_the_lift_while_its_way_out_is_taken():
    points = [(0, 0), (2, 0), (102, 0), (100, 0), (98, 0), (100, 2)]
    edges = [(0, 1), (1, 2), (2, 3), (3, 4), (3, 5)]
    trips = [(3, 5, 25), (0, 4, 0)]
    _, rider = plan(points, edges, trips, rides=[(1, 2)], no_waiting=[1, 2])
    assert rider.departures[0] > 2
    assert rider.departures[2] - rider.arrivals[1] < 4  # It only turns round.
