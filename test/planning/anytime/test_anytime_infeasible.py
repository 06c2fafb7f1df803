"""Small problems get a true answer: a plan, or a proof that there is none."""

import math
import random
from itertools import combinations

import pytest
from anytime_fixtures import ALONE, ANY_GAP, PATIENT, crowd, first_plan, lanes, open_grid

from ccbs_planner import Options, Problem, Roadmap, Robot, Status, Trajectory, Waypoint, plan

SQUARE = lanes({"a": (0, 0), "b": (1, 0), "c": (1, 1), "d": (0, 1)}, "abcda")
CORNERS = {
    name: (2 * math.cos(i * math.tau / 6), 2 * math.sin(i * math.tau / 6))
    for i, name in enumerate("abcdef")
}
RING = lanes(CORNERS, "abcdefa")
JUNCTION = lanes({"w": (-1, 0), "h": (0, 0), "e": (1, 0), "s": (0, -1)}, "whe", "hs")


def fleet(starts, goals, radius):
    return [Robot(start, start, goal, radius) for start, goal in zip(starts, goals, strict=True)]


@pytest.mark.parametrize("mode", ["anytime", "optimal"])
@pytest.mark.parametrize(
    "problem",
    [
        Problem(RING, fleet("ace", "cae", 0.3)),
        Problem(SQUARE, fleet("abcd", "bcda", 0.45)),
        Problem(JUNCTION, fleet("wes", "ews", 0.3)),
    ],
    ids=["reordering on a ring", "gridlock", "short junction"],
)
def test_robots_that_can_never_pass_are_proved_infeasible(problem, mode):
    result = plan(problem, Options(mode=mode, time_limit=PATIENT))
    assert result.status == Status.INFEASIBLE
    assert "can't get past each other" in result.message


@pytest.mark.parametrize(("spare", "solved"), [(-1e-4, False), (0, True), (1e-4, True)])
def test_a_full_square_turns_exactly_when_the_corners_leave_room(spare, solved):
    problem = Problem(SQUARE, fleet("abcd", "cdab", math.sqrt(2) / 4 - spare))
    assert plan(problem, Options(time_limit=PATIENT, gap=ANY_GAP, **ALONE)).solved == solved


def test_the_proof_names_the_few_that_are_stuck_in_a_large_fleet():
    hall = open_grid(8)
    vertices = dict(zip(hall.names, (hall.positions + 10).tolist(), strict=True))
    edges = [(hall.names[a], hall.names[b]) for a, b in hall.arcs if a < b]
    site = Roadmap({**vertices, **CORNERS}, [*edges, *zip("abcdef", "bcdefa", strict=True)])
    problem = Problem(site, [*crowd(hall, 20).robots, *fleet("ace", "cae", 0.3)])
    result = plan(problem, Options(time_limit=PATIENT, threads=1))
    assert result.message == "robots 'a', 'c' and 'e' can't get past each other to their goals"


def test_a_lane_that_a_moving_obstacle_will_block_is_no_proof():
    lane = lanes({"a": (0, 0), "b": (2, 0), "c": (4, 0)}, "abc")
    coming = Trajectory("other", 0.3, [Waypoint(0, 2, 9), Waypoint(9, 2, 0)])
    assert first_plan(Problem(lane, fleet("a", "c", 0.3), moving=[coming])).cost == 4


def crowded_site(rng):
    count = rng.choice([4, 5])
    vertices = {
        f"v{i}": (
            math.cos(i * math.tau / count) + rng.uniform(-0.2, 0.2),
            math.sin(i * math.tau / count) + rng.uniform(-0.2, 0.2),
        )
        for i in range(count)
    }
    names = list(vertices)
    edges = [
        (names[a], names[b])
        for a, b in combinations(range(count), 2)
        if b - a in (1, count - 1) or rng.random() < 0.1
    ]
    starts = rng.sample(names, rng.choice([3, 4]))
    turn = rng.randrange(1, count)
    goals = [names[(names.index(start) + turn) % count] for start in starts]
    if rng.random() < 0.3:
        rng.shuffle(goals)
    robots = [
        Robot(start, start, goal, rng.uniform(0.2, 0.42), rng.choice([0.7, 1, 1, 1.5]))
        for start, goal in zip(starts, goals, strict=True)
    ]
    return Roadmap(vertices, edges), robots


def test_crowded_problems_are_all_settled_and_the_same_way_backwards():
    """A plan played backwards is a plan, so a proof that cut off a real motion would show."""
    rng, statuses = random.Random(0), []
    for _ in range(60):
        roadmap, robots = crowded_site(rng)
        back = [Robot(r.name, r.goal, r.start, r.radius, r.speed) for r in robots]
        there, returning = (
            plan(Problem(roadmap, each), Options(time_limit=PATIENT, gap=ANY_GAP, **settings))
            for each, settings in ((robots, ALONE), (back, {"threads": 1}))
        )
        assert Status.TIMEOUT not in (there.status, returning.status)
        assert there.solved == returning.solved
        statuses.append((there.solved, len(robots) == len(roadmap.names)))
    # With every vertex taken, a plan needs robots that move at once.
    assert statuses.count((True, True)) >= 3
    assert sum(not solved for solved, _ in statuses) >= 10
