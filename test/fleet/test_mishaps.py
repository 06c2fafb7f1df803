"""Random sites on which everything goes wrong for a while, and is then put right."""

import itertools
import random

import pytest
from fleet_fixtures import Site

from ccbs_planner import Closures, Zone
from ccbs_planner.fleet import Stop


def random_site(rng):
    """A bent grid of 5 by 4 vertices. Its rim is two-way, so that robots can always pass."""
    cells = list(itertools.product(range(5), range(4)))
    name = "v{0[0]}{0[1]}".format
    vertices = {name(c): tuple(2.5 * axis + rng.uniform(-0.5, 0.5) for axis in c) for c in cells}
    edges = []
    for a, b in itertools.combinations(cells, 2):
        if abs(a[0] - b[0]) + abs(a[1] - b[1]) == 1:
            two_way = a[1] == b[1] or a[0] in (0, 4)
            if two_way or rng.random() < 0.6:
                edges.append(("-" if two_way else ">").join(rng.sample([name(a), name(b)], 2)))
    pairs = [tuple(edge.replace(">", "-").split("-")) for edge in edges]
    zone = Zone("door", ["v21"], [pair for pair in pairs if "v21" in pair][:2])
    return Site(vertices, " ".join(edges), [zone], patience=1000, seed=rng.randrange(99)), pairs


def mishap(site, pairs, rng):
    fleet, name = site.fleet, rng.choice(list(site.robots))
    robot, kind = site.robots[name], rng.randrange(10)
    if kind < 3:
        trouble = ("broken", "silent", "fault")[kind]
        setattr(robot, trouble, "" if getattr(robot, trouble) else "yes")
    elif kind == 3:
        place = complex(rng.uniform(0, 10), rng.uniform(0, 7.5))
        others = [each for each in site.robots.values() if each is not robot]
        # Somebody who lifts a robot leaves others room to stop, and the robot can be seen.
        if not robot.silent and all(
            abs(each.position - place) > (3 if each.silent else 1.1) for each in others
        ):
            robot.position = place
    elif kind == 4:
        fleet.close(Closures(edges=[rng.choice(pairs)]))
    elif kind == 5:
        fleet.open(fleet.closed)
    elif kind == 6:
        fleet.pause() if rng.random() < 0.3 else fleet.resume()
    elif kind == 7:
        fleet.pin(name, rng.random() < 0.5)
    elif kind == 8 and fleet.open_count:
        fleet.cancel(rng.choice(fleet.tasks()).id)
    else:
        for each in site.robots.values():
            each.broken, each.silent, each.fault = False, False, ""


def run_mishaps(seed):
    rng = random.Random(seed)
    site, pairs = random_site(rng)
    names = list(site.roadmap.names)
    for number, start in enumerate(rng.sample(names, 7)):
        site.add(f"r{number}", start, rng.choice([0.2, 0.3, 0.45]), rng.choice([0.6, 1.0, 1.5]))
    for _ in range(30):
        stops = [Stop(goal, dwell=rng.choice([0, 1])) for goal in rng.choices(names, k=2)]
        site.send(rng.choice(["", *site.robots]), *stops, at=rng.uniform(0, 30))
    for _ in range(40):
        site.run(rng.choice([0.1, 1, 4]))
        mishap(site, pairs, rng)
    site.fleet.resume()
    site.fleet.open(site.fleet.closed)
    for name, robot in site.robots.items():
        robot.broken, robot.silent, robot.fault = False, False, ""
        site.fleet.pin(name, False)
    return site.finish(600)


@pytest.mark.parametrize("seed", range(6))
def test_no_robots_touch_and_every_task_is_done_in_the_end(seed):
    statuses = run_mishaps(seed)
    assert len(statuses) == 30
    assert set(statuses) <= {"done", "cancelled"}
