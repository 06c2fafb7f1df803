"""A running fleet: commands in, events out. It is all that a shell builds."""

from __future__ import annotations

import time
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import TypeVar

from ..formats.fleet_file import FleetFile
from ..model.errors import finite
from .admission import check_store
from .closing import ClosureWatch
from .commands import Command, Join
from .desk import Desk
from .drivers import Drivers
from .events import FleetEvent
from .goals.service import GoalService
from .handlers import Handlers
from .inbox import Accepted
from .plans.plan_driver import Planner
from .reports import Cause
from .robots import FleetLinks
from .settings import FleetSettings
from .state import FleetState
from .store import SavedFleet, Store, rejoin, restore, tell_differences
from .view import FleetView

_T = TypeVar("_T")
_SHUTDOWN = "the fleet is shutting down"


class Fleet:
    """Call `step` 10 to 20 times a second. All but `handle` and `read` need that same thread.

    `file` has the first robots. With no `planner`, goals are served as tasks. `real_time` is a
    steady clock, since the fleet's own may stand still while a process starts.

    A shell that wants answers sooner than the next step sets `wake`. That is called on any thread,
    and asks for a call of `serve`. `step_duration` is the real seconds that the last step took.
    """

    def __init__(
        self,
        links: FleetLinks,
        settings: FleetSettings,
        file: FleetFile | None = None,
        planner: Planner | None = None,
        store: Store | None = None,
        real_time: Callable[[], float] = time.monotonic,
    ) -> None:
        file = file or FleetFile(None, {})
        self.wake: Callable[[], None] = lambda: None
        self.step_duration = 0.0
        self._links, self._state = links, FleetState(settings.policy)
        self._drivers = Drivers(self._state, links, planner, settings)
        self._closures = ClosureWatch(self._state, self._drivers)
        self._goals = GoalService(self._state, self._drivers, settings, real_time)
        self._handlers = Handlers(self._state, self._drivers, self._goals, links, file, store).table
        self.view = FleetView(self._state, self._drivers, self._goals)
        self._desk = Desk(self._state, store, self.apply, lambda: self.wake())
        self._step_hooks: list[Callable[[float], None]] = []
        self._store, self._running = store, False
        saved = store.read(lambda: self.wake()) if store else SavedFleet()
        for member in file.members:
            if (name := member.vehicle.name) not in saved.removed and not saved.entry_of(name):
                self.apply(Join(member))
        saved_state = rejoin(saved, self.apply)
        self.expect(sum(each.vehicle.name not in self._state.robots for each in file.members))
        restore(saved_state, self._state)
        if store:
            self._state.events.count = saved.last_event
            self.listen(store.note)
            self._state.is_saved = lambda event: store.stored >= event or bool(store.trouble)
            tell_differences(saved, self._state, self._drivers)

    def listen(self, listener: Callable[[FleetEvent], None]) -> None:
        """It is called with every event from now on, in the middle of a step or a command."""
        self._state.events.listeners.append(listener)

    def once_stored(self, action: Callable[[], None]) -> None:
        """Calls it on this thread, as soon as all that has happened so far is on disk."""
        self._desk.once_stored(action)

    def once_settled(self, action: Callable[[], None]) -> None:
        """Like `once_stored`, but it does not wait for a disk that is failing."""
        self._desk.once_settled(action)

    def after_each_step(self, hook: Callable[[float], None]) -> None:
        """It gets the time, and may read the `view`. It must be quick, as robots wait for it."""
        self._step_hooks.append(hook)

    def apply(self, command: Command) -> int:
        """Carries the command out, and returns the number of the last event.

        A refusal raises InputError, and changes nothing. The change is not on disk yet.
        """
        if self._store:
            check_store(command, self._store)
        self._handlers[type(command)](command)
        return self._state.events.count

    def handle(self, command: Command) -> Future[Accepted]:
        """From any thread: the control thread will `apply` it, and answer once it is on disk."""
        answer = self._desk.inbox.put(command)
        self.wake()
        return answer

    def read(self, question: Callable[[FleetView], _T]) -> Future[_T]:
        """From any thread: the control thread will call `question` between two steps."""
        return self._desk.ask(partial(question, self.view))

    def step(self, now: float) -> bool:
        """Commands the robots first, and does all else after. True if a direct one is to move."""
        began, self._running = time.perf_counter(), True
        self._state.set_time(finite(now, "the time"))
        self._links.read_poses()
        for robot in self._state.robots.values():
            robot.observe(now)
        moving = self._drivers.step(now)
        self._desk.serve()
        self._closures.step(now)
        self._goals.step(now)
        self._save_and_answer()
        self.step_duration = time.perf_counter() - began
        for hook in self._step_hooks:
            hook(now)
        return moving

    def serve(self) -> None:
        """Between two steps: carries out the commands that wait, and gives the answers due."""
        if self._running:
            self._desk.serve()
            self._save_and_answer()

    def expect(self, count: int) -> None:
        """That many robots are yet to join, and may do a task that none of the present can."""
        self._state.vacancies += count

    def coordinate(self) -> None:
        """Lets the coordinator drive at once, even with no task. The robots must be at rest."""
        self._drivers.want_coordinator("it is asked to")
        self._drivers.start_traffic()

    def shutdown(self, keep_tasks: bool = False, halted: Callable[[], None] = lambda: None) -> None:
        """Ends every request and task.

        `halted` sends direct robots a last command to stop. It comes before the wait for the disk.
        """
        state, self._running = self._state, False
        self._desk.inbox.close(_SHUTDOWN)
        self._goals.close(_SHUTDOWN)
        for robot in () if keep_tasks else state.robots.values():
            robot.link.keeps_actions = False
        self._drivers.close()
        halted()
        if not keep_tasks:
            state.book.end_all(state.now, Cause.SHUTDOWN, _SHUTDOWN)
        for robot in () if keep_tasks else state.robots.values():
            state.change_robot(robot, goal=None)
        if self._store:
            self._store.save(state.now)
            self._store.close()
        self._desk.answer()
        self._desk.answer_questions(all_now=True)
        self._store, state.paused = None, True

    def _save_and_answer(self) -> None:
        if self._store:
            self._store.save(self._state.now)
        self._desk.answer()
        self._desk.answer_questions()
