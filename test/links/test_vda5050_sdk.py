"""A shift of `ccbs serve` over a real broker, with vehicles made of PyPI's vda5050-sdk.

The SDK takes, checks and runs the orders. It leaves the driving to its user.
"""

import asyncio
import itertools
import threading

import pytest
from demo import LAYOUT, RADIUS, STARTS, pallet_moves
from testbed import Client, Server, wait_for

from ccbs_planner.formats import read_roadmap

sdk = pytest.importorskip("vda5050")
RATE, NAMES = 8, list(STARTS)[:3]


class Floor:
    def __init__(self, port):
        layout = read_roadmap(LAYOUT)
        self.places = {
            name: complex(*layout.positions[layout.index(STARTS[name])]) for name in NAMES
        }
        self.least, self.ran, self.refusals, self._open = 99.0, [], set(), True
        self._thread = threading.Thread(target=asyncio.run, args=[self._run(port)])
        self._thread.start()

    async def _run(self, port):
        await asyncio.gather(*(self._vehicle(name, port) for name in NAMES))

    async def _vehicle(self, name, port):
        from vda5050.client.agv.executor import OrderExecutor

        floor, orders = self, asyncio.Queue()

        class Driver(OrderExecutor):
            async def run(self, order):
                base = [(node.node_id, node.sequence_id) for node in order.nodes if node.released]
                if base == [(states.last_node_id, states.last_node_sequence_id)]:
                    # The standard allows a new horizon alone, at which the SDK's executor raises.
                    return states.apply_order(order)
                return await super().run(order)

            async def visit_node(self, node):
                at = node.node_position
                while abs(left := complex(at.x, at.y) - floor.places[name]) > 1e-9:
                    await asyncio.sleep(0.25 / RATE)
                    here = floor.places[name] + left * min(0.25 / abs(left), 1)
                    floor.move(name, here)
                    states.update_position(x=here.real, y=here.imag, theta=0, map_id=at.map_id)
                await super().visit_node(node)

            async def run_action(self, action, **where):
                floor.ran.append(action.action_type)
                await super().run_action(action, **where)

        config = sdk.VehicleConfig(
            manufacturer="Virtual",
            serial_number=name,
            broker_url=f"mqtt://127.0.0.1:{port}",
            validate_messages=True,
        )
        async with sdk.VehicleClient(config) as client:
            states, here = client.publisher, self.places[name]
            states.update_position(x=here.real, y=here.imag, theta=0, map_id="map")
            client.on_order(orders.put_nowait)
            while self._open:
                if orders.empty():
                    await asyncio.sleep(0.01)
                else:
                    await Driver(states, action_delay=1 / RATE).run(orders.get_nowait())
                self.refusals |= {error.error_type for error in states.snapshot().errors}

    def move(self, name, place):
        self.places[name] = place
        pairs = itertools.combinations(self.places.values(), 2)
        self.least = min(self.least, *(abs(one - other) for one, other in pairs))

    def close(self):
        self._open = False
        self._thread.join()


def test_its_vehicles_carry_pallets_with_no_contact(tmp_path, broker, running):
    floor, body = running(Floor(broker.port)), {"radius": RADIUS, "speed": 1, "version": "2.1"}
    running(Server(tmp_path, LAYOUT, broker, NAMES, body, RATE, "--patience=3600"))
    client = running(Client(broker))
    client.submit(pallet_moves(3, 0))
    wait_for(lambda: len(client.ended()) == 3, "the shift")
    assert {report["status"] for report in client.ended()} == {"done"}
    assert (floor.ran.count("pick"), floor.ran.count("drop")) == (3, 3)
    assert floor.least > 2 * RADIUS and floor.refusals <= {"noOrderToCancel"}
