"""A small room, and `ccbs bench` in a folder that holds it."""

import csv
import sys
from pathlib import Path

from ccbs_planner.cli import main

COMMAND = [sys.executable, "-m", "ccbs_planner.cli", "bench"]
# Two robots cross at right angles; two more drive along the rim.
TASKS = [(0, 2, 4, 2), (2, 0, 2, 4), (0, 0, 1, 0), (4, 4, 3, 4)]


def write_map(*rows):
    header = f"type octile\nheight {len(rows)}\nwidth {len(rows[0])}\nmap\n"
    Path("room.map").write_text(header + "\n".join(rows) + "\n")


def bench(words, *more, jobs=1):
    return main(["bench", *words.split(), "--time-limit", "20", "--jobs", str(jobs), *more])


def rows_of(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))
