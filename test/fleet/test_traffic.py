"""Robots make way, queue and keep to zones, and no solvable task is left undone."""

import itertools
import random

import pytest
from fleet_fixtures import Site, junction, loop

from ccbs_planner import Zone
from ccbs_planner.fleet import Stop


def test_a_row_of_idle_robots_leaves_a_dead_end():
    site = junction()
    site.add("a", (6, 1))
    for number in range(4):
        site.add(f"idle{number}", (6, 6 - number))
    site.send("a", "dock")
    assert site.finish(90) == ["done"]
    assert site.is_at("a", "dock")


def test_two_robots_change_places_at_a_distant_junction():
    site = Site({"w": (0, 0), "j": (2, 0), "bay": (2, 2), "e": (30, 0)}, "w-j-e j-bay")
    site.add("a", (28, 0))
    site.add("b", "e")
    site.send("a", "e")
    site.send("b", (28, 0))
    assert site.finish(90) == ["done", "done"]


def test_idle_robots_go_round_a_one_way_ring():
    site = Site({"a": (0, 0), "b": (3, 0), "c": (3, 3), "d": (0, 3)}, "a>b>c>d>a")
    for number, start in enumerate(["a", "b", "c", "d", (1.5, 0), (3, 1.5), (1.5, 3)]):
        site.add(f"r{number}", start)
    site.send("r0", "d", "c", "b")
    assert site.finish(200) == ["done"]


def test_an_idle_robot_stays_where_it_troubles_nobody():
    site = loop()
    site.add("a", "west")
    idle = site.add("idle", "ne")
    site.send("a", "east")
    site.finish(30)
    assert idle.driven == 0


def test_an_idle_robot_is_not_sent_into_a_one_way_trap():
    vertices = {"w": (0, 0), "m": (5, 0), "trap": (5, 2), "e": (10, 0), "x": (20, 0)}
    site = Site(vertices, "w-m-e-x m>trap")
    site.add("a", "w")
    idle = site.add("idle", "m")
    site.send("a", "e")
    assert site.finish(40) == ["done"]
    assert idle.position.imag < 1e-6


@pytest.mark.parametrize("seed", range(3))
def test_robots_never_lock_each_other_in_where_one_way_lanes_merge(seed):
    """Each stop is so near the junction that a robot there keeps the other lane from passing."""
    vertices = {
        "w": (0, 0),
        "e": (6, 0),
        "left": (2.5, 0),
        "right": (3.5, 0),
        "j": (3, 0),
        "n": (3, 4),
    }
    site = Site(vertices, "n>w>left>j>n n>e>right>j", seed=seed)
    site.add("a", "w")
    site.add("b", "e")
    site.send("a", "left")
    site.run(3 * seed)
    site.send("b", "right")
    site.run(20)
    site.send("a", "n")
    site.send("b", "n")
    assert site.finish(60) == ["done"] * 4


def test_a_robot_is_not_locked_in_by_a_full_bay_beside_its_one_way_lane():
    """The outer robot of the bay keeps one at the junction from going on, and can't go deeper."""
    vertices = {"w": (-4, 0), "j": (0, 0), "e": (4, 0), "s": (0, -4), "bay": (1.3, 1.3)}
    site = Site(vertices, "w>j>e>s>w j-bay")
    site.add("a", "w")
    site.add("outer", (0.65, 0.65))
    site.add("inner", "bay")
    site.send("a", "j")
    site.run(20)
    site.send("a", "e")
    assert site.finish(40) == ["done", "done"]


def test_many_robots_share_one_station_and_nobody_starves():
    site = junction()
    for number in range(5):
        site.add(f"r{number}", (number, 0))
    for round, number in itertools.product(range(4), range(5)):
        site.send(f"r{number}", Stop("dock", dwell=2), "east" if (round + number) % 2 else "west")
    assert site.finish(900) == ["done"] * 20


def test_a_robot_alone_never_slows_down_for_planning():
    site = loop()
    robot = site.add("a", "west")
    site.send("a", "east")
    site.run(1)
    before = robot.driven
    site.run(15)
    assert robot.driven - before == pytest.approx(15, abs=0.11)
    assert site.fleet.effort.rounds > 10


def test_another_goes_first_when_a_robot_is_late():
    vertices = {"w": (0, 0), "c": (6, 0), "e": (12, 0), "s": (6, -8), "n": (6, 6)}
    site = Site(vertices, "w-c-e s-c-n", stuck_after=100)
    late, _ = site.add("late", "w"), site.add("b", "s")
    site.send("late", "e")
    second = site.send("b", "n")
    site.run(1)
    late.broken = True
    site.run(20)
    assert site.ended[second].finished < 16


def test_a_wide_and_a_narrow_robot_keep_their_own_distances():
    vertices = {"a": (0, 0), "b": (10, 0), "c": (10, 1), "d": (0, 1)}
    site = Site(vertices, "a-b-c-d-a")
    site.add("wide", "a", radius=0.6)
    narrow = site.add("narrow", (5, 1), radius=0.2)
    site.send("wide", "b")
    assert site.finish(15) == ["done"]
    assert narrow.driven == 0


@pytest.mark.parametrize(
    "starts", [["west", "sw", "east", "se"], [(5, 0), (13, 0), "west", "east"]]
)
def test_a_zone_holds_one_robot_at_a_time(starts):
    """In the second case two start inside it."""
    aisle = Zone("aisle", edges=[("sw", "south"), ("south", "se")])
    site = loop(zones=[aisle])
    for number, start in enumerate(starts):
        site.add(f"r{number}", start)
        site.send(f"r{number}", "south", "west" if number % 2 else "east", at=15)
    site.run(15)
    counts = set()
    site.watchers.append(
        lambda: counts.add(
            sum(
                r.position.imag < 1e-6 and 3.1 < r.position.real < 14.9
                for r in site.robots.values()
            )
        )
    )
    assert site.finish(200) == ["done"] * 4
    assert max(counts) == 1


def test_a_task_that_traffic_makes_impossible_stays_open_and_says_why():
    site = Site({"w": (0, 0), "e": (3, 0)}, "w-e", patience=5)
    site.add("a", "w")
    site.add("b", "e")
    task = site.send("a", "e")
    site.run(10)
    report = site.fleet.task(task)
    assert report.status == "active"
    assert "robot 'b' finds no place to make way" in report.message


def puzzle(seed):
    """A sparse part of a small grid that is nearly full, with some one-way edges."""
    rng = random.Random(seed)
    cells = list(itertools.product(range(4), range(3)))
    pairs = [
        (a, b)
        for a, b in itertools.combinations(cells, 2)
        if abs(a[0] - b[0]) + abs(a[1] - b[1]) == 1
    ]
    rng.shuffle(pairs)
    group, arcs = {cell: {cell} for cell in cells}, set()
    for a, b in pairs:
        if b not in group[a]:
            arcs |= {(a, b), (b, a)}
            merged = group[a] | group[b]
            group |= dict.fromkeys(merged, merged)
        elif rng.random() < 0.2:
            arcs.add((a, b))
    starts = rng.sample(cells, rng.randint(4, 8))
    return cells, arcs, starts, rng.choice(cells)


def solvable(arcs, starts, goal):
    """By breadth-first search over who stands where. The idle robots are all alike."""
    first = (starts[0], frozenset(starts[1:]))
    seen, queue = {first}, [first]
    for robot, idle in queue:
        if robot == goal:
            return True
        for a, b in arcs:
            if b != robot and b not in idle and (a == robot or a in idle):
                state = (b, idle) if a == robot else (robot, idle - {a} | {b})
                if state not in seen:
                    seen.add(state)
                    queue.append(state)
    return False


def solve_puzzle(seed):
    """Gives the metres that idle robots drove, or None if there is no solution."""
    cells, arcs, starts, goal = puzzle(seed)
    if not solvable(arcs, starts, goal):
        return None
    name = "v{0[0]}{0[1]}".format
    edges = " ".join(f"{name(a)}>{name(b)}" for a, b in sorted(arcs))
    site = Site({name(cell): cell for cell in cells}, edges)
    for number, start in enumerate(starts):
        site.add(f"r{number}", name(start))
    site.send("r0", name(goal))
    assert site.finish(120) == ["done"], seed
    return sum(robot.driven for name, robot in site.robots.items() if name != "r0")


def test_every_puzzle_that_has_a_solution_is_solved():
    driven = [solve_puzzle(seed) for seed in range(100)]
    assert sum(metres is not None and metres > 5 for metres in driven) >= 10


@pytest.mark.parametrize("size", [5, 6])
def test_a_robot_crosses_a_floor_that_has_only_two_free_places(size):
    vertices = {f"x{x}y{y}": (x, y) for x in range(size) for y in range(size)}
    rows = [[f"x{x}y{y}" for x in range(size)] for y in range(size)]
    site = Site(vertices, " ".join("-".join(lane) for lane in [*rows, *zip(*rows, strict=True)]))
    for name in list(vertices)[:-2]:
        site.add(name, name)
    site.send("x0y0", rows[-1][-1])
    assert site.finish(600) == ["done"]
