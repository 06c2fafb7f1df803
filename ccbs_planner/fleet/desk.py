"""Takes commands from the inbox, and answers each once what it did is on disk."""

from __future__ import annotations

import logging
import math
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from ..model.errors import InputError
from .commands import Command
from .inbox import Accepted, Inbox, Letter, Rank, task_id_of, task_ids_of
from .refusals import NotOnDisk, Unavailable
from .state import FleetState
from .store import Recalled, Store
from .tasks import TaskBook

_T = TypeVar("_T")
_TURN = 0.01  # seconds of processor time for clients, after which the robots come first again
_IDS_AT_A_TIME = 1000
_log = logging.getLogger(__name__)


class Desk:
    """It never waits for the disk. `wake` is called, on any thread, when `serve` has work."""

    def __init__(
        self,
        state: FleetState,
        store: Store | None,
        apply: Callable[[Command], int],
        wake: Callable[[], None],
    ) -> None:
        self.inbox = Inbox()
        self._state, self._store, self._apply, self._wake = state, store, apply, wake
        self._unanswered: deque[tuple[int, Future[Accepted], Accepted | Exception]] = deque()
        self._actions: deque[tuple[int, Callable[[], None]]] = deque()
        self._questions: deque[tuple[Callable[[], Any], Future[Any]]] = deque()
        self._lookup: Future[Recalled] | None = None
        self._recalled: Recalled = {}

    def serve(self) -> None:
        end = time.thread_time() + _TURN
        while (letter := self.inbox.first()) and not self._awaits_history(letter):
            self.inbox.remove(letter)
            outcome = self._carry_out(letter.command)
            self._unanswered.append((self._state.events.count, letter.answer, outcome))
            if time.thread_time() > end:
                self._wake()
                return

    def ask(self, question: Callable[[], _T]) -> Future[_T]:
        """From any thread."""
        answer: Future[_T] = Future()
        self._questions.append((question, answer))
        self._wake()
        return answer

    def answer_questions(self, all_now: bool = False) -> None:
        end = time.thread_time() + (math.inf if all_now else _TURN)
        while self._questions:
            question, answer = self._questions.popleft()
            if answer.set_running_or_notify_cancel():
                try:
                    answer.set_result(question())
                except Exception as error:
                    answer.set_exception(error)
            if time.thread_time() > end:
                self._wake()
                return

    def once_settled(self, action: Callable[[], None]) -> None:
        count, outcome = self._state.events.count, Future[Accepted]()
        if self._store and self._store.stored < count:
            outcome.add_done_callback(lambda _: action())
            self._unanswered.append((count, outcome, Accepted(count, False)))
        else:
            action()

    def once_stored(self, action: Callable[[], None]) -> None:
        count = self._state.events.count
        if self._store and (self._actions or self._store.stored < count):
            self._actions.append((count, action))
        else:
            action()

    def answer(self) -> None:
        """Those whose events are stored. While the disk fails, the others are told so."""
        trouble = self._store.trouble if self._store else ""
        stored = self._store.stored if self._store else self._state.events.count
        while self._actions and self._actions[0][0] <= stored:
            self._actions.popleft()[1]()
        while self._unanswered and (trouble or self._unanswered[0][0] <= stored):
            event, answer, outcome = self._unanswered.popleft()
            if isinstance(outcome, Exception):
                answer.set_exception(outcome)
            elif event > stored:
                cause = f"it is carried out, but a crash would undo it: {trouble}"
                answer.set_exception(NotOnDisk(cause))
            else:
                answer.set_result(outcome)

    def _carry_out(self, command: Command) -> Accepted | Exception:
        book, task_id = self._state.book, task_id_of(command)
        before = self._state.events.count
        recalled = {each: self._recalled.pop(each, None) for each in task_ids_of(command)}
        for known in recalled.values():
            if isinstance(known, Exception):
                return known
        try:
            with ExitStack() as reminders:
                for each, known in recalled.items():
                    reminders.enter_context(_reminded(book, each, known))
                event = self._apply(command)
                report = book.report(task_id) if task_id in book else None
        except Exception as error:
            if not isinstance(error, InputError):
                _log.exception("the command %s has failed", type(command).__name__)
            return error
        return Accepted(event, event != before, report)

    def _awaits_history(self, letter: Letter) -> bool:
        """The book has only the latest tasks that ended. The store is asked about other ids.

        Each answer is used once, since only a command on that id can outdate it.
        """
        store, book = self._store, self._state.book
        if self._lookup and self._lookup.done():
            self._recalled, self._lookup = self._lookup.result(), None
        unknown = {
            i for i in task_ids_of(letter.command) if i not in book and i not in self._recalled
        }
        if not (store and unknown):
            return False
        if letter.rank is Rank.CANCEL:  # It is refused either way, and must not hold up the next.
            return False
        if store.trouble:
            self._recalled |= dict.fromkeys(unknown, Unavailable(store.trouble))
            return False
        if self._lookup is None:
            ids = unknown.union(*map(task_ids_of, self.inbox.next_commands(_IDS_AT_A_TIME)))
            store.save(self._state.now)
            self._lookup = store.recall([each for each in ids if each not in book])
            self._lookup.add_done_callback(lambda _: self._wake())
        return True


@contextmanager
def _reminded(book: TaskBook, task_id: str, known: object) -> Iterator[None]:
    """Within this, the book has a task that it had forgotten."""
    if not isinstance(known, tuple) or task_id in book:
        yield
        return
    book.ended[task_id] = known
    try:
        yield
    finally:
        book.ended.pop(task_id, None)
