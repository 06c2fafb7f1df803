"""The commands that wait for the control thread. Those that stop robots go first."""

from __future__ import annotations

import threading
from collections import OrderedDict
from concurrent.futures import Future
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

from . import commands
from .commands import Command
from .refusals import Unavailable
from .reports import TaskReport

MAX_WAITING = 10_000  # commands of one rank


class Accepted(NamedTuple):
    """The answer to a command. `event` is the number of the last one after it.

    A repeat has not `changed` anything. `task` is the report of the task that it was about.
    """

    event: int
    changed: bool
    task: TaskReport | None = None


class Rank(IntEnum):
    """Each rank is served before the next, so that no flood of one can hold up a more urgent."""

    PAUSE = 0
    PAUSE_OF_ROBOT = 1
    CLOSURE = 2
    CANCEL = 3
    CANCEL_OF_WAITING_TASK = 4
    ORDINARY = 5


def task_id_of(command: Command) -> str:
    """Empty if it is not about one task."""
    if isinstance(command, commands.Submit):
        return command.task.id
    if isinstance(command, commands.Remember):
        return command.report.id
    return str(getattr(command, "task_id", ""))


def task_ids_of(command: Command) -> list[str]:
    """Its own task's, and those of the tasks that this is to follow."""
    after = command.task.after if isinstance(command, commands.Submit) else ()
    return [each for each in (task_id_of(command), *after) if each]


def rank_of(command: Command) -> Rank:
    match command:
        case commands.Pause(paused=True) | commands.Evacuate(evacuating=True):
            return Rank.PAUSE
        case commands.PauseRobot(paused=True):
            return Rank.PAUSE_OF_ROBOT
        case commands.CloseLanes():
            return Rank.CLOSURE
        case commands.Cancel():
            return Rank.CANCEL
    return Rank.ORDINARY


def _subject_of(command: Command) -> str:
    """Commands on one subject depend on or undo each other, so they keep their order."""
    match command:
        case commands.Pause() | commands.Evacuate():
            return "pause"
        case commands.Configure():
            return "robots"
        case commands.PauseRobot() | commands.Join() | commands.Leave():
            return "robots"
        case commands.CloseLanes() | commands.OpenLanes() | commands.SetRoadmap():
            return "lanes"
    return f"task {task_id_of(command)}"


@dataclass(eq=False)
class Letter:
    command: Command
    rank: Rank
    subject: str
    answer: Future[Accepted] = field(default_factory=Future)


class Inbox:
    """`put` may be called from any thread.

    A command that goes first takes the earlier ones on its subject along.
    """

    def __init__(self) -> None:
        self._ranks: list[OrderedDict[Letter, None]] = [OrderedDict() for _ in Rank]
        self._subjects: dict[str, OrderedDict[Letter, None]] = {}
        self._lock, self._closed_because = threading.Lock(), ""

    def __len__(self) -> int:
        return sum(map(len, self._ranks))

    def put(self, command: Command) -> Future[Accepted]:
        letter = Letter(command, rank_of(command), _subject_of(command))
        letter.answer.set_running_or_notify_cancel()  # A client that gives up can't take it back.
        with self._lock:
            if letter.rank is Rank.CANCEL and letter.subject in self._subjects:
                letter.rank = Rank.CANCEL_OF_WAITING_TASK
            refusal = self._closed_because
            if not refusal and len(self._ranks[letter.rank]) >= MAX_WAITING:
                refusal = f"{MAX_WAITING:,} other commands are waiting"
            if not refusal:
                self._file(letter)
        if refusal:
            letter.answer.set_exception(Unavailable(refusal))
        return letter.answer

    def first(self) -> Letter | None:
        with self._lock:
            return next((next(iter(rank)) for rank in self._ranks if rank), None)

    def remove(self, letter: Letter) -> None:
        with self._lock:
            del self._ranks[letter.rank][letter]
            del self._subjects[letter.subject][letter]
            if not self._subjects[letter.subject]:
                del self._subjects[letter.subject]

    def next_commands(self, most: int) -> list[Command]:
        """In the order in which they will be served, unless more urgent ones come."""
        with self._lock:
            letters = (letter for rank in self._ranks for letter in rank)
            return [letter.command for _, letter in zip(range(most), letters)]

    def close(self, cause: str) -> None:
        """Refuses those that wait, and all that come later."""
        with self._lock:
            self._closed_because = cause
        while letter := self.first():
            self.remove(letter)
            letter.answer.set_exception(Unavailable(cause))

    def _file(self, letter: Letter) -> None:
        related = self._subjects.setdefault(letter.subject, OrderedDict())
        behind = []
        for earlier in reversed(related):  # Their ranks never fall from one to the next.
            if earlier.rank <= letter.rank:
                break
            behind.append(earlier)
        for earlier in reversed(behind):
            del self._ranks[earlier.rank][earlier]
            earlier.rank = letter.rank
            self._ranks[letter.rank][earlier] = None
        related[letter] = self._ranks[letter.rank][letter] = None
