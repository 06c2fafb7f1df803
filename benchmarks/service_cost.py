"""Measures `ccbs serve`: how fast it takes tasks while robots run, and how soon it is back.

The server is a process of its own, with simulated robots on a square of streets. Its journal lies
in the temporary folder, so set TMPDIR to choose the disk.
"""

from __future__ import annotations

import argparse
import asyncio
import json
import os
import random
import re
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import count
from pathlib import Path
from typing import Any
from urllib.request import ProxyHandler, build_opener

import numpy as np
from fleet_cost import streets

_VERTICES = 1600
_CONNECTIONS = 200
_WARM_UP = 10.0  # seconds in which the robots get under way
_SAMPLE = 50  # tasks that are really done, and then copied to fill the history


def write_site(folder: Path, robots: int, vertices: int) -> list[str]:
    roadmap = streets(vertices)
    places = list(roadmap["vertices"])
    starts = random.Random(0).sample(places, robots)
    fleet = [{"name": f"r{n}", "start": start, "radius": 0.3} for n, start in enumerate(starts)]
    (folder / "site.json").write_text(json.dumps({"roadmap": roadmap, "robots": fleet}))
    return places


def orders(places: list[str]) -> Iterator[dict[str, Any]]:
    chance = random.Random(0)
    for number in count():
        yield {"id": f"t{number}", "stops": [{"goal": at} for at in chance.sample(places, 2)]}


@contextmanager
def server(folder: Path, *options: str) -> Iterator[int]:
    """Gives its port, and kills it at the end."""
    words = "-m ccbs_planner.cli serve site.json --simulate --http 0 --journal fleet.db".split()
    command = [sys.executable, *words, *options]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout
            yield int(re.findall(r":(\d+)/", process.stdout.readline())[0])
        finally:
            process.kill()


def ask(port: int, path: str, body: Any = None) -> Any:
    data = None if body is None else json.dumps(body).encode()
    with build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{port}/api/v1/{path}", data) as got:
        return got.read().decode() if path == "metrics" else json.load(got)


def counters(port: int) -> np.ndarray:
    """The server's steps so far, its seconds of processor time, and the real time."""
    text, names = ask(port, "metrics"), ("ccbs_step_seconds_count", "process_cpu_seconds_total")
    values = [float(re.findall(rf"^{name} (\S+)", text, re.MULTILINE)[0]) for name in names]
    return np.array([*values, time.monotonic()])


async def post_at(port: int, rate: float, tasks: list[dict[str, Any]]) -> list[tuple[int, float]]:
    """Each one's status, and its seconds from when it was due, so that a stall counts for all."""
    free: asyncio.LifoQueue[Any] = asyncio.LifoQueue()
    for _ in range(_CONNECTIONS):
        free.put_nowait(await asyncio.open_connection("127.0.0.1", port))

    async def post(task: dict[str, Any], due: float) -> tuple[int, float]:
        reader, writer = connection = await free.get()
        body = json.dumps(task)
        head = f"POST /api/v1/tasks HTTP/1.1\r\nHost: localhost\r\nContent-Length: {len(body)}"
        writer.write(f"{head}\r\n\r\n{body}".encode())
        answer = await reader.readuntil(b"\r\n\r\n")
        await reader.readexactly(int(re.findall(rb"content-length: (\d+)", answer)[0]))
        free.put_nowait(connection)
        return int(answer.split()[1]), time.monotonic() - due

    began, posts = time.monotonic(), []
    for number, task in enumerate(tasks):
        await asyncio.sleep((due := began + number / rate) - time.monotonic())
        posts.append(asyncio.create_task(post(task, due)))
    answers = await asyncio.gather(*posts)
    while not free.empty():
        free.get_nowait()[1].close()
    return answers


def intake(folder: Path, args: argparse.Namespace) -> None:
    coming = orders(write_site(folder, args.robots, _VERTICES))
    with server(folder) as port:
        for _ in range(args.robots):
            ask(port, "tasks", next(coming))
        time.sleep(_WARM_UP)
        tasks = [next(coming) for _ in range(round(args.rate * args.seconds))]
        before = counters(port)
        answers = asyncio.run(post_at(port, args.rate, tasks))
        steps, work, seconds = counters(port) - before
        states = Counter(robot["state"] for robot in ask(port, "robots")["robots"])
    with closing(sqlite3.connect(folder / "fleet.db")) as database:
        kept = {row[0] for row in database.execute("SELECT id FROM tasks")}
    taken = {task["id"] for task, (status, _) in zip(tasks, answers) if status == 201}
    median, most, worst = np.percentile([1000 * delay for _, delay in answers], [50, 99, 100])
    span = max(number / args.rate + delay for number, (_, delay) in enumerate(answers))
    print(f"{len(taken):,} of {len(tasks):,} tasks acknowledged, {len(taken) / span:.0f} a second")
    print(f"answers: median {median:.0f} ms, 99% within {most:.0f} ms, slowest {worst:.0f} ms")
    print(f"meanwhile {steps / seconds:.1f} steps a second, on {work / seconds:.2f} cores")
    print(f"the robots at the end: {dict(states)}")
    print(f"missing from the journal after a kill: {len(taken - kept)}")


def restart(folder: Path, args: argparse.Namespace) -> None:
    coming = orders(write_site(folder, 10, 100))
    with server(folder, "--clock-rate", "20") as port:
        for _ in range(_SAMPLE):
            ask(port, "tasks", next(coming))
        while ask(port, "tasks?status=queued&status=active")["tasks"]:
            time.sleep(0.2)
    multiply(folder / "fleet.db", args.ended // _SAMPLE)
    print(f"{args.ended:,} ended tasks, in {(folder / 'fleet.db').stat().st_size / 1e9:.1f} GB")
    for _ in range(3):
        forget_cached(folder / "fleet.db")
        began = time.monotonic()
        with server(folder) as port:
            ask(port, "tasks", next(coming))
            seconds = time.monotonic() - began
            assert ask(port, "tasks/t0-1")["status"] == "done"
        print(f"from the start of the process until a task is acknowledged: {seconds:.1f} s")


def multiply(path: Path, times: int) -> None:
    """Repeats the tasks and their events under new ids, as if the fleet had run for that long."""
    with closing(sqlite3.connect(path)) as database:
        ((events,),) = database.execute("SELECT max(number) FROM events")
        number, name = f"number + {events} * n", "{} || '-' || n".format
        own_id = "json_extract(task, '$.id')"
        renamed = "json_set({0}, '$.id', {1}, '$.task', {1})".format
        database.executescript(f"""
            PRAGMA journal_mode = OFF; PRAGMA cache_size = -500000;
            CREATE TEMP TABLE copies AS WITH RECURSIVE up(n) AS
                (SELECT 1 UNION ALL SELECT n + 1 FROM up WHERE n < {times - 1}) SELECT n FROM up;
            INSERT INTO events SELECT {number}, time, kind, {name("task")}, robot,
                iif(task IS NULL, data, {renamed("data", name("task"))})
                FROM copies CROSS JOIN events;
            INSERT INTO orders SELECT {number}, json_set(task, '$.id', {name(own_id)})
                FROM copies CROSS JOIN orders;
            INSERT INTO tasks SELECT {number}, {name("id")}, status, robot, submitted, finished,
                ended + {_SAMPLE} * n, {renamed("report", name("id"))}, receipt
                FROM copies CROSS JOIN tasks;
            PRAGMA journal_mode = WAL;
        """)


def forget_cached(path: Path) -> None:
    """As after a reboot, the journal must come from the disk."""
    with path.open("rb") as file:
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("case", choices=["intake", "restart"])
    add("--robots", type=int, default=200)
    add("--rate", type=float, default=500, help="tasks a second")
    add("--seconds", type=float, default=30)
    add("--ended", type=int, default=1_000_000, help="tasks in the journal at the restart")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        (intake if args.case == "intake" else restart)(Path(folder), args)
    print(f"load average: {os.getloadavg()[0]:.1f}")


if __name__ == "__main__":
    main()
