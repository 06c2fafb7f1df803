"""Runs a fleet with no ROS: VDA 5050 vehicles over MQTT, or a scenario's robots in simulation.

Ctrl-C halts the robots. It cancels the open tasks, unless --keep-tasks is given.
SIGHUP reads the map again.
"""

from __future__ import annotations

import argparse
import signal
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ..fleet import Policy
from ..fleet.commands import SetRoadmap
from ..fleet.dispatch.rule import load_rule
from ..fleet.fleet import Fleet
from ..fleet.settings import FleetSettings
from ..formats import read_roadmap
from ..formats.fleet_file import FleetFile
from ..formats.shift import read_shift
from ..links.own import OwnLinks
from ..model.errors import InputError, within
from ..model.roadmap import Roadmap
from ..model.shift import Shift
from ..roadmaps import MapOptions
from ..service.control_loop import calm_the_collector, run_fleet
from ..service.http.settings import http_settings
from ..service.journal import KEPT_TASKS, Journal
from ..service.map_keeper import MapKeeper
from ..service.mqtt_server import FleetServer
from ..service.simulated_site import TRACKING, SimulatedSite, fleet_file_of
from ..service.site_links import SiteLinks
from .arguments import add_assignment_argument, add_map_arguments, map_options_from
from .report import counted

_PERIOD = 0.1  # seconds between two steps, for vehicles


class _Running(NamedTuple):
    """A fleet of either kind. `close` takes whether to keep the tasks."""

    fleet: Fleet
    step: Callable[[], object]
    period: float
    close: Callable[[bool], None]
    greeting: str
    maps: MapKeeper
    trouble: Callable[[], str] = str


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("map", metavar="MAP", help="a LIF layout or any other map; with --simulate, a scenario")
    add("fleet", metavar="FLEET", nargs="?", help="a fleet file with a broker and its vehicles")
    add("--simulate", action="store_true", help="run the scenario's robots as kinematic ones")
    add("--topic", default="ccbs", help="what the server's own topics begin with (default: ccbs)")
    add(
        "--patience",
        type=float,
        default=Policy.patience,
        metavar="S",
        help="seconds until a task that can't go on fails (default: %(default)g)",
    )
    add_assignment_argument(parser)
    add(
        "--clock-rate",
        type=float,
        default=1.0,
        metavar="R",
        help="for simulated robots whose clocks run R times as fast as real time",
    )

    add = parser.add_argument_group("the journal").add_argument
    add("--journal", default="", metavar="FILE", help="keeps the work and its history, in SQLite")
    add("--keep-tasks", action="store_true", help="a clean stop leaves the tasks to the next start")
    add(
        "--history",
        type=int,
        default=KEPT_TASKS,
        metavar="N",
        help=f"how many ended tasks are kept (default: {KEPT_TASKS:,})",
    )

    add = parser.add_argument_group("the HTTP API").add_argument
    add("--http", default="", metavar="[HOST:]PORT", help="where to listen (host: 127.0.0.1)")
    for flag, about in (
        ("--token-file", "holds the token that every request needs"),
        ("--read-token-file", "holds a second token, which may only read"),
        ("--cert-file", "the certificate for TLS, as PEM"),
        ("--key-file", "its key, unless that is in the same file"),
    ):
        add(flag, default="", metavar="FILE", help=about)
    add(
        "--http-name",
        action="append",
        default=[],
        metavar="NAME",
        help="a host name by which clients know the server; may be given again",
    )
    add_map_arguments(parser)


def run(args: argparse.Namespace) -> int:
    _check(args)
    files = (args.token_file, args.read_token_file, args.cert_file, args.key_file)
    settings = http_settings(args.http, *files, names=args.http_name)
    signals: list[int] = []  # an Event has a lock, on which a signal could deadlock
    reloads: list[int] = []
    signal.signal(signal.SIGHUP, lambda received, _: reloads.append(received))
    with ExitStack() as stack:
        if settings:
            from ..service.http.server import HttpServer  # FastAPI is optional.

            http = HttpServer(settings)
            stack.callback(http.close)
        journals: list[Journal] = []

        def open_journal(file: FleetFile) -> Journal:
            journals.append(Journal(args.journal, file, args.history))
            stack.callback(journals[0].close)
            return journals[0]

        running = (_simulated if args.simulate else _vehicles)(args, open_journal)
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda received, _: signals.append(received))
        # A stop that nobody has asked for is a crash, and cancels nothing that can be resumed.
        stack.callback(lambda: running.close(args.keep_tasks or bool(args.journal and not signals)))
        stack.callback(running.maps.close)
        if settings:
            http.start(running.fleet, journals[0], running.trouble, running.maps)

        def step() -> None:
            if reloads:
                reloads.clear()
                running.maps.reload()
            running.step()

        calm_the_collector()
        print(running.greeting + (f"; see {http.url}" if settings else ""), flush=True)
        run_fleet(running.fleet, step, running.period / args.clock_rate, lambda: signals)
    return 0


def _check(args: argparse.Namespace) -> None:
    within(args.clock_rate, 0.1, 100, "the clock rate")
    if args.keep_tasks and not args.journal:
        raise InputError("--keep-tasks needs a --journal to keep them in")
    if args.simulate and not args.http:
        raise InputError("--simulate needs --http PORT, or nothing could reach the fleet")
    if not args.simulate and not args.fleet:
        raise InputError("give a fleet file after the map, or --simulate")


def _policy(args: argparse.Namespace) -> Policy:
    return Policy(patience=args.patience, assignment=load_rule(args.assignment))


def _simulated(args: argparse.Namespace, open_journal: Callable[[FleetFile], Journal]) -> _Running:
    options = map_options_from(args)

    def read() -> Shift:
        return read_shift(args.map, args.fleet, tolerance=TRACKING.tolerance, **options)

    if not (shift := read()).robots:
        raise InputError(f"{args.fleet or args.map}: it has no robots to simulate")
    file, policy = fleet_file_of(shift), _policy(args)
    site = SimulatedSite(shift, file, policy, journal := open_journal(file))
    radius = min(robot.vehicle.radius for robot in shift.robots) + TRACKING.tolerance
    for_sent = replace(MapOptions(**options), radius=radius)
    maps = MapKeeper(args.map, lambda: read().roadmap, for_sent, site.fleet, journal)
    greeting = counted(len(site.fleet.view.members()), "simulated robot")
    return _Running(site.fleet, site.step, TRACKING.period, site.close, greeting, maps)


def _vehicles(args: argparse.Namespace, open_journal: Callable[[FleetFile], Journal]) -> _Running:
    settings = FleetSettings(policy=_policy(args))
    options = map_options_from(args)

    def read() -> Roadmap:
        return read_roadmap(args.map, **options)

    file = FleetFile(args.fleet, {}, roadmap := read())
    journal = open_journal(file) if args.journal or args.http else None
    epoch = time.time() - time.monotonic()  # Unix time, but never set back or forward

    def now() -> float:
        return float((epoch + time.monotonic()) * args.clock_rate)

    def maps_of(fleet: Fleet) -> MapKeeper:
        return MapKeeper(args.map, read, MapOptions(**options), fleet, journal)

    if args.http and not file.broker:
        fleet = Fleet(links := SiteLinks(OwnLinks(), file), settings, file, store=journal)
        fleet.apply(SetRoadmap(roadmap))
        close = partial(fleet.shutdown, halted=links.close)
        robots = counted(len(fleet.view.members()), "robot")
        return _Running(fleet, lambda: fleet.step(now()), _PERIOD, close, robots, maps_of(fleet))
    server = FleetServer(roadmap, file, settings, args.topic, journal)
    server.maps = maps = maps_of(server.fleet)
    robots = counted(len(server.fleet.view.members()), "vehicle")
    greeting = f"{robots} at {file.broker}; send tasks to {args.topic}/command/submit"
    return _Running(
        server.fleet,
        lambda: server.step(now()),
        _PERIOD,
        server.close,
        greeting,
        maps,
        server.trouble,
    )
