"""A running fleet: commands in, events out. It is all that a shell builds."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future

from ..formats.fleet_file import FleetFile
from ..model.errors import InputError, finite, located
from .commands import Command, Join, Pause
from .drivers import Drivers
from .events import FleetEvent
from .goals.service import GoalService
from .handlers import Handlers
from .plans.plan_driver import Planner
from .reports import Cause
from .robots import FleetLinks
from .settings import FleetSettings
from .state import FleetState
from .store import SavedFleet, Store, restore
from .view import FleetView

MAX_WAITING = 10_000  # commands
_COMMANDS_PER_STEP = 100
_SHUTDOWN = "the fleet is shutting down"


class Fleet:
    """Call `step` 10 to 20 times a second. All but `handle` must be called from one thread.

    `file` has the first robots. With no `planner`, goals are served as tasks. `real_time` is a
    steady clock, since the fleet's own may stand still while a process starts.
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
        self._links, self._state = links, FleetState()
        self._drivers = Drivers(self._state, links, planner, settings)
        self._goals = GoalService(self._state, self._drivers, settings, real_time)
        self._handlers = Handlers(self._state, self._drivers, self._goals, links, file).table
        self.view = FleetView(self._state, self._drivers, self._goals)
        self._inbox: deque[tuple[Command, Future[int]]] = deque()
        self._store, saved = store, store.read() if store else SavedFleet()
        if store:
            self.listen(store.note)
        for member in file.members:
            if (name := member.vehicle.name) not in saved.removed and name not in saved.added:
                self.apply(Join(member))
        with located("the journal"):
            for entry in saved.added.values():
                self.apply(Join(entry))
        self.expect(sum(each.vehicle.name not in self._state.robots for each in file.members))
        restore(saved, self._state, self._drivers)

    def listen(self, listener: Callable[[FleetEvent], None]) -> None:
        """It is called with every event from now on, in the middle of a step or a command."""
        self._state.events.listeners.append(listener)

    def apply(self, command: Command) -> int:
        """Carries the command out, and returns the number of the last event.

        A refusal raises InputError, and changes nothing.
        """
        self._handlers[type(command)](command)
        return self._state.events.count

    def handle(self, command: Command) -> Future[int]:
        """From any thread: a coming step will `apply` it. A full inbox takes only a pause."""
        answer: Future[int] = Future()
        if len(self._inbox) < MAX_WAITING * (2 if isinstance(command, Pause) else 1):
            self._inbox.append((command, answer))
        else:
            answer.set_exception(InputError(f"{MAX_WAITING:,} other commands are waiting"))
        return answer

    def step(self, now: float) -> bool:
        """Commands the robots first, and does all else after. True if a direct one is to move."""
        self._state.set_time(finite(now, "the time"))
        self._links.read_poses()
        for robot in self._state.robots.values():
            robot.observe(now)
        moving = self._drivers.step(now)
        for _ in range(min(len(self._inbox), _COMMANDS_PER_STEP)):
            command, answer = self._inbox.popleft()
            try:
                answer.set_result(self.apply(command))
            except InputError as error:
                answer.set_exception(error)
        self._goals.step(now)
        if self._store:
            self._store.save()
        return moving

    def expect(self, count: int) -> None:
        """That many robots are yet to join, and may do a task that none of the present can."""
        self._state.vacancies += count

    def coordinate(self) -> None:
        """Lets the coordinator drive at once, even with no task. The robots must be at rest."""
        self._drivers.want_coordinator("it is asked to")
        self._drivers.start_traffic()

    def shutdown(self, keep_tasks: bool = False) -> None:
        """Ends every request and task. The caller sends direct robots a last command to stop."""
        state = self._state
        while self._inbox:
            self._inbox.popleft()[1].set_exception(InputError(_SHUTDOWN))
        self._goals.close(_SHUTDOWN)
        self._drivers.close()
        for job in () if keep_tasks else list(state.book.jobs.values()):
            state.book.end(job, state.now, Cause.SHUTDOWN, _SHUTDOWN)
        for robot in () if keep_tasks else state.robots.values():
            state.change_robot(robot, goal=None)
        if self._store:
            self._store.close()
        self._store, state.paused = None, True
