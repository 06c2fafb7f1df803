"""Whatever comes in whatever order: no contact, and every request and task gets its end."""

import os
import random
from contextlib import suppress
from copy import copy

import pytest
from whole_fleet_fixtures import LANES, PLACES, SITE, Site

from ccbs_planner import Closures, InputError
from ccbs_planner.fleet import Stop, Task
from ccbs_planner.fleet.commands import (
    Cancel,
    CloseLanes,
    OpenLanes,
    Pause,
    Pin,
    SetRoadmap,
    Submit,
)

ROBOTS = {"a": "west_bay", "b": "east_bay", "c": "mid_bay"}
SEEDS = range(int(os.environ.get("CCBS_COMMAND_SEEDS", "3")))


@pytest.mark.parametrize("seed", SEEDS)
def test_random_orders_and_incidents(seed):
    chance, site = random.Random(seed), Site(ROBOTS)
    floor, requests, tasks = site.floor, [], []

    def place():
        return chance.choice(list(PLACES))

    def submit(robot):
        site.apply(Submit(Task(f"t{len(tasks)}", [Stop(place()), Stop(place())], robot)))
        tasks.append(f"t{len(tasks)}")

    def lane():
        return Closures(edges=[chance.choice(LANES)])

    def repair(_):
        floor.silent, floor.stuck, site.planner.dead = set(), set(), False
        site.apply(Pause(False))
        site.apply(OpenLanes(Closures(edges=LANES)))

    orders = {
        lambda robot: requests.append(site.send(**{robot: place()})): 8,
        lambda robot: requests.append(site.send(lane(), **{robot: Stop(place(), 1.0)})): 2,
        lambda robot: submit(chance.choice([robot, ""])): 1,
        lambda _: site.apply(
            Cancel(chance.choice(["none", *(each.id for each in site.view.open_tasks())]))
        ): 2,
        lambda _: site.apply(CloseLanes(lane())): 0.5,
        lambda robot: site.apply(Pin(robot, chance.random() < 0.3)): 1,
        lambda _: site.apply(Pause()): 0.5,
        lambda _: site.apply(SetRoadmap(copy(SITE))): 0.5,
        lambda robot: floor.silent.add(robot): 0.7,
        lambda robot: floor.stuck.add(robot): 0.7,
        lambda _: setattr(site.planner, "dead", True): 0.5,
        repair: 5,
    }
    site.run(1)
    for order in chance.choices(list(orders), list(orders.values()), k=30):
        with suppress(InputError):
            order(chance.choice(list(ROBOTS)))
        site.run(chance.choice([0, 0.1, 0.5, 2, 5]))
    repair(None)
    site.until(
        lambda: not site.view.open_count and site.answers.keys() >= set(requests), seconds=300
    )
    assert all(site.reports[task].status.ended for task in tasks)
    assert any(answer.plan for answer in site.answers.values())
