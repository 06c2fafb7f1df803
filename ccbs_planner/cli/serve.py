"""Runs a fleet of VDA 5050 vehicles, with no ROS. It takes tasks and reports on them over MQTT.

Ctrl-C cancels the vehicles' orders and the open tasks.
"""

from __future__ import annotations

import argparse
import signal
import threading
import time

from ..fleet import Policy
from ..fleet.settings import FleetSettings
from ..formats import read_roadmap
from ..formats.fleet_file import FleetFile
from ..model.errors import within
from ..service.mqtt_server import FleetServer
from .arguments import add_map_arguments, map_options_from
from .report import counted

_PERIOD = 0.1  # seconds


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("map", metavar="MAP", help="a LIF layout, or any other map")
    add("fleet", metavar="FLEET", help="a fleet file with a broker and its vehicles")
    add("--topic", default="ccbs", help="what the server's own topics begin with (default: ccbs)")
    add("--journal", default="", metavar="FILE", help="keeps the tasks, to resume after a crash")
    add(
        "--patience",
        type=float,
        default=Policy.patience,
        metavar="S",
        help="seconds until a task that can't go on fails (default: %(default)g)",
    )
    add(
        "--clock-rate",
        type=float,
        default=1.0,
        metavar="R",
        help="for simulated vehicles whose clocks run R times as fast as real time",
    )
    add_map_arguments(parser)


def run(args: argparse.Namespace) -> int:
    rate = within(args.clock_rate, 0.1, 100, "the clock rate")
    settings = FleetSettings(policy=Policy(patience=args.patience))
    roadmap = read_roadmap(args.map, **map_options_from(args))
    fleet = FleetFile(args.fleet, {}, roadmap)
    server = FleetServer(roadmap, fleet, settings, args.topic, args.journal)
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    robots = counted(len(server.fleet.view.members()), "vehicle")
    print(f"{robots} at {fleet.broker}; send tasks to {args.topic}/command/submit", flush=True)
    epoch = time.time() - time.monotonic()  # Unix time, but never set back or forward
    try:
        while not stop.is_set():
            began = time.monotonic()
            server.step((epoch + began) * rate)
            # Even after a long step, the thread that receives gets its turn.
            time.sleep(max(began + _PERIOD / rate - time.monotonic(), _PERIOD / rate / 4))
    finally:
        server.close()
    return 0
