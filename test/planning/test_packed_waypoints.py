"""A plan's waypoints are arrays until they are read. That changes nothing but the speed."""

import pickle
from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest
from search_fixtures import crowd

from ccbs_planner import Options, Problem, Trajectory, plan, verify
from ccbs_planner.model.tracks import Tracks
from ccbs_planner.model.trajectory import packed_trajectory, packed_waypoints


@pytest.fixture(params=[{}, {"heading": 1.0, "goal_heading": 0.0}], ids=["plain", "timed"])
def result(request):
    problem = crowd(3, robots=6)
    robots = [replace(robot, **request.param) for robot in problem.robots]
    robots[2] = replace(robots[2], goal=None, goal_heading=None)
    return plan(Problem(problem.roadmap, robots), Options(time_limit=600, gap=1e9, threads=1))


def unpacked(result):
    return replace(result, trajectories=tuple(map(replace, result.trajectories)))


def test_planning_makes_no_object_for_a_waypoint(result):
    assert result.cost > 0
    assert len(Tracks(result.trajectories).t) > 6
    made = ["waypoints" in vars(each) for each in result.trajectories]
    assert made == [False, False, True, False, False, False]


def test_a_trajectory_is_the_same_value_packed_or_not(result):
    copies = [pickle.loads(pickle.dumps(result)), deepcopy(result)]
    cost, tracks, plain = result.cost, Tracks(result.trajectories), unpacked(result)
    assert not any(map(packed_waypoints, plain.trajectories))
    assert (cost, [plain, plain]) == (plain.cost, copies)
    assert np.array_equal(tracks.vx, Tracks(plain.trajectories).vx)
    for each, other in zip(copies[0].trajectories, plain.trajectories, strict=True):
        assert (type(each.waypoints), hash(each), repr(each)) == (tuple, hash(other), repr(other))


def test_a_trajectory_still_needs_its_waypoints():
    with pytest.raises(TypeError, match="waypoints"):
        Trajectory("a", 0.3)


def test_the_verifier_finds_the_same_faults_packed_or_not(result):
    random, faulty = np.random.default_rng(0), 0
    first, *rest = result.trajectories
    for _ in range(40):
        packed = deepcopy(packed_waypoints(first))
        packed = replace(packed, names=result.problem.roadmap.names)
        place = random.integers(len(packed.vertices))
        if random.random() < 0.3:
            packed.vertices[place] = random.integers(-1, len(packed.names))
        else:
            packed.numbers[random.integers(len(packed.numbers)), place] += random.normal()
        changed = packed_trajectory(first.name, first.radius, packed, first.speed, first.vehicle)
        broken = replace(result, trajectories=(changed, *rest))
        faults = verify(broken).faults
        assert faults == verify(unpacked(broken)).faults
        faulty += bool(faults)
    assert faulty > 30
