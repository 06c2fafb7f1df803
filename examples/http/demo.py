"""Serves the example warehouse, and plays its warehouse system: it posts orders until Ctrl-C.

python examples/http/demo.py [PORT]
"""

from __future__ import annotations

import itertools
import json
import random
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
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


def orders() -> Iterator[dict[str, Any]]:
    """Each goes from a shelf to a packing table. Some are urgent, and some need a large robot."""
    chance = random.Random(0)
    for number in itertools.count(101):
        yield {
            "id": f"order-{number}",
            "stops": [
                {"goal": chance.choice(SHELVES), "cargo": "pick", "dwell": 3},
                {"goal": chance.choice(TABLES), "cargo": "drop", "dwell": 3},
            ],
            "priority": int(chance.random() < 0.15),
            "requires": ["pallet"] if chance.random() < 0.2 else [],
        }


def top_up(url: str, waiting: Iterator[dict[str, Any]]) -> None:
    fleet = ask(url, "fleet")
    for order in itertools.islice(waiting, max(BACKLOG - fleet["open_tasks"], 0)):
        ask(url, "tasks", order | {"deadline": fleet["time"] + (90 if order["priority"] else 180)})


def main(port: str = "8080") -> int:
    command = [sys.executable, "-m", "ccbs_planner.cli", "serve", str(SITE), "--simulate"]
    with subprocess.Popen([*command, "--http", port], stdout=subprocess.PIPE, text=True) as server:
        assert server.stdout
        greeting, waiting = server.stdout.readline(), orders()
        print(greeting, end="", flush=True)
        try:
            with suppress(KeyboardInterrupt):
                while greeting and server.poll() is None:
                    top_up(greeting.split()[-1], waiting)
                    time.sleep(1)
        finally:
            if greeting:
                server.terminate()
    return server.returncode


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:2]))
