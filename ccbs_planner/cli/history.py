"""Exports a journal's tasks or events as CSV. The server may be running."""

from __future__ import annotations

import argparse
import sys
from datetime import datetime
from pathlib import Path

from ..fleet import TaskStatus
from ..formats.document import to_number
from ..formats.output import open_atomically
from ..model.errors import shown
from ..service.journal.export import events_csv, tasks_csv
from ..service.journal.history import History


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("journal", type=Path, metavar="JOURNAL", help="of `ccbs serve` or of the executor node")
    add("--output", "-o", type=Path, metavar="FILE.csv", help="default: the standard output")
    choose = parser.add_mutually_exclusive_group().add_argument
    choose("--events", action="store_true", help="every change, in place of a row for each task")
    statuses = [status.value for status in TaskStatus]
    choose("--status", action="append", choices=statuses, default=[], help="may be given again")
    add("--task", metavar="ID", help="only this task")
    add("--robot", metavar="NAME", help="only this robot")
    for flag, side in (("--since", "from"), ("--until", "before")):
        about = f"only what ended or happened {side} then: seconds, or such as 2030-01-31T06:00"
        add(flag, type=_time, metavar="TIME", help=about)


def run(args: argparse.Namespace) -> int:
    history = History.checked(args.journal)
    filters = {"task_id": args.task, "robot": args.robot, "since": args.since, "until": args.until}
    if args.events:
        pieces = events_csv(history.all_events(**filters))
    else:
        pieces = tasks_csv(history.all_tasks(statuses=args.status, **filters))
    if args.output is None:
        sys.stdout.buffer.writelines(piece.encode() for piece in pieces)
    else:
        with open_atomically(args.output, [args.journal]) as file:
            file.writelines(piece.encode() for piece in pieces)
    return 0


def _time(word: str) -> float:
    """A date with no zone is local time."""
    try:
        if "-" in word[1:]:
            return datetime.fromisoformat(word.replace("Z", "+00:00")).timestamp()
        return to_number(word)
    except (ValueError, OverflowError):
        forms = "seconds on the fleet's clock, or a date such as 2030-01-31T06:00"
        raise argparse.ArgumentTypeError(f"must be {forms}, not {shown(word)}") from None
