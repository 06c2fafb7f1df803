"""Serves the example warehouse, and plays its warehouse system: it posts orders until Ctrl-C.

Options that it does not know go to `ccbs serve`.
"""

from __future__ import annotations

import argparse
import itertools
import json
import random
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.request import ProxyHandler, Request, build_opener

SITE = Path(__file__).resolve().parents[2] / "config" / "warehouse_site.yaml"
SHELVES = [f"shelf_{rack}{bay}" for rack in "ab" for bay in range(1, 5)]
TABLES = ["pack2", "pack3", "pack4", "pack5"]
BACKLOG = 8  # open tasks


def ask(url: str, path: str, body: Any = None) -> Any:
    """With a body, it is a POST."""
    data = None if body is None else json.dumps(body).encode()
    request = Request(f"{url}api/v1/{path}", data, {"Content-Type": "application/json"})
    with build_opener(ProxyHandler({})).open(request, timeout=30) as answer:
        return json.load(answer)


def orders(first: int) -> Iterator[dict[str, Any]]:
    """Each goes from a shelf to a packing table. Some are urgent, and some need a large robot."""
    chance = random.Random(0)
    for number in itertools.count(first):
        yield {
            "id": f"order-{number}",
            "stops": [
                {"goal": chance.choice(SHELVES), "cargo": "pick", "dwell": 3},
                {"goal": chance.choice(TABLES), "cargo": "drop", "dwell": 3},
            ],
            "priority": int(chance.random() < 0.15),
            "requires": ["pallet"] if chance.random() < 0.2 else [],
        }


def top_up(url: str, waiting: Iterator[dict[str, Any]]) -> bool:
    """False once there is no work left."""
    fleet = ask(url, "fleet")
    new = list(itertools.islice(waiting, max(BACKLOG - fleet["open_tasks"], 0)))
    for order in new:
        ask(url, "tasks", order | {"deadline": fleet["time"] + (90 if order["priority"] else 180)})
    return bool(new or fleet["open_tasks"])


def feed(url: str, tasks: int | None) -> int:
    """Returns the number of failed tasks, once that many orders have ended."""
    first = 101 + ask(url, "fleet")["last_event"]  # so that no id is in the journal already
    waiting = itertools.islice(orders(first), tasks)
    while top_up(url, waiting):
        time.sleep(0.2)
    return len(ask(url, "tasks?status=failed")["tasks"])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--http", default="8080", metavar="PORT", help="default: 8080")
    parser.add_argument("--tasks", type=int, metavar="N", help="stop when N orders have ended")
    args, options = parser.parse_known_args()
    command = [sys.executable, "-m", "ccbs_planner.cli", "serve", str(SITE), "--simulate"]
    command += ["--http", args.http, *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        assert server.stdout
        if not (greeting := server.stdout.readline()):
            return server.wait()
        print(greeting, end="", flush=True)
        try:
            if failed := feed(greeting.split()[-1], args.tasks):
                sys.exit(f"{failed} tasks have failed")
        except KeyboardInterrupt:
            pass
        finally:
            server.terminate()
    return server.returncode


if __name__ == "__main__":
    sys.exit(main())
