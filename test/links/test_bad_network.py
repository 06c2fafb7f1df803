"""Virtual vehicles under the coordinator, while messages get lost, repeated and overtaken.

CCBS_PALLETS sets the number of tasks.
"""

import heapq
import os
import random
import time
from collections import deque

import numpy as np
import pytest
from demo import LAYOUT, RADIUS, STARTS, pallet_moves
from testbed import NO_VEHICLES, Vehicles, least_distance, sampled, wait_for

from ccbs_planner.fleet import Coordinator, Policy
from ccbs_planner.formats import read_roadmap
from ccbs_planner.formats.document import Node
from ccbs_planner.formats.fleet_file import FleetFile
from ccbs_planner.formats.task_entries import read_task
from ccbs_planner.links import Vda5050Fleet

RATE = 15


def clock():
    return time.monotonic() * RATE


class BadNetwork:
    """Of all calls, a fifth get lost, a tenth come twice, and a fifth are up to 2 s late."""

    def __init__(self):
        self._random, self._new, self._due = random.Random(0), deque(), []

    def carrying(self, call):
        return lambda *arguments: self._new.append((call, arguments))

    def step(self):
        draw = self._random
        while self._new:
            message = self._new.popleft()
            for _ in range(draw.choices((0, 1, 2), (2, 7, 1))[0]):
                delay = draw.uniform(0, 2) if draw.random() < 0.2 else 0
                heapq.heappush(self._due, (clock() + delay, draw.random(), message))
        while self._due and self._due[0][0] <= clock():
            call, arguments = heapq.heappop(self._due)[2]
            call(*arguments)


@pytest.mark.skipif(bool(NO_VEHICLES), reason=NO_VEHICLES)
def test_every_pallet_is_picked_once_and_no_vehicles_touch(tmp_path, broker, running, request):
    layout, network = read_roadmap(LAYOUT), BadNetwork()
    (tmp_path / "fleet.yaml").write_text(
        f"broker: {{host: 127.0.0.1, port: {broker.port}}}\n"
        f"defaults: {{link: vda5050, manufacturer: Virtual, radius: {RADIUS}, speed: 1}}\n"
        f"robots: {[{'name': name} for name in STARTS]}"
    )
    file = FleetFile(tmp_path / "fleet.yaml", {}, layout)
    starts = {name: layout.positions[layout.index(at)] for name, at in STARTS.items()}
    vehicles = running(Vehicles(tmp_path, starts, port=broker.port, clockRate=RATE, tickRate=4))
    fleet = running(Vda5050Fleet(file.broker))
    connection, listen = fleet.connection, fleet.connection.listen
    connection.publish = network.carrying(connection.publish)
    connection.listen = lambda topics, listener: listen(topics, network.carrying(listener))
    coordinator = Coordinator(layout, policy=Policy(patience=3600))
    request.addfinalizer(coordinator.shutdown)
    for member in file.members:
        coordinator.add_robot(member.vehicle, fleet.add(member))
    tasks = pallet_moves(int(os.environ.get("CCBS_PALLETS", 3)), 1)
    for task in tasks:
        coordinator.submit(file.at_stations(read_task(Node(task, tmp_path)), file.members))

    def all_ended():
        network.step()
        coordinator.step(clock())
        return not coordinator.open_count

    wait_for(all_ended, "the tasks", 60 * len(tasks))
    # These vehicles fail a second pick, and a drop with no load.
    reports = [coordinator.task(task["id"]) for task in tasks]
    assert {(str(report.status), report.message) for report in reports} == {("done", "")}
    tracks = list(vehicles.poses().values())
    times = np.unique(np.concatenate([track[:, 0] for track in tracks]).round(1))
    assert least_distance(sampled(tracks, times)) > 2 * RADIUS
