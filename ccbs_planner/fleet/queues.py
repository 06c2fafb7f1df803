"""Where open tasks wait: in a robot's queue, or in the pool of those that have no robot yet."""

from __future__ import annotations

from bisect import bisect_left, insort
from collections import OrderedDict
from collections.abc import Iterator
from itertools import count, islice, takewhile

from ..model.task import Task
from .job import Job

_ARRANGED = 10  # tasks at the front of a queue
_SEARCHED_FOR_A_DROP = 200  # tasks
_LEAST_OF_A_LINE = 20  # tasks in a shortlist

_Line = tuple[tuple[str, ...], bool]  # what its tasks require, and whether they have deadlines
_Entry = tuple[int, float, int, Job]


class JobQueue:
    """One robot's tasks. Those of one priority keep their order, and wait for each other's time.

    Any of them can be removed without a look at the others.
    """

    def __init__(self) -> None:
        self._jobs: OrderedDict[Job, int] = OrderedDict()  # with the priority it is filed under
        self._levels: dict[int, OrderedDict[Job, None]] = {}

    def __len__(self) -> int:
        return len(self._jobs)

    def __iter__(self) -> Iterator[Job]:
        return iter(self._jobs)

    def __getitem__(self, index: int) -> Job:
        """Counted from the front."""
        for job in islice(self._jobs, index, None) if index else self._jobs:
            return job
        raise IndexError(index)

    @property
    def begun(self) -> Job | None:
        first = next(iter(self._jobs), None)
        return first if first and first.is_begun else None

    def append(self, job: Job) -> None:
        self._jobs[job] = job.task.priority
        self._levels.setdefault(job.task.priority, OrderedDict())[job] = None

    def put_next(self, job: Job) -> None:
        """Before every task of its priority that has not been begun."""
        begun = self.begun
        self.append(job)
        self._levels[job.task.priority].move_to_end(job, last=False)
        self._move_to_front([begun, job] if begun else [job])

    def put_back(self, job: Job) -> None:
        """One that was set aside goes next, but after those at the front that came before it."""
        earlier = list(
            takewhile(lambda each: each.is_begun or each.number < job.number, self._jobs)
        )
        self.put_next(job)
        for each in reversed(earlier):
            if each is not self.begun:
                self.remove(each)
                self.put_next(each)

    def refile(self, job: Job) -> None:
        """Its priority has changed."""
        self._unfile(job, self._jobs[job])
        self.append(job)

    def remove(self, job: Job) -> None:
        self._unfile(job, self._jobs.pop(job))

    def arrange(self, now: float, loaded: bool) -> None:
        """Brings the most urgent of the tasks that are due to the front.

        No priority puts a pick between another task's pick and its drop. A task that unloads the
        robot goes before those that wait for that.
        """
        begun = self.begun
        front = [begun] if begun else []
        loaded = begun.leaves_loaded(loaded) if begun else loaded
        if len(self._levels) > 1:
            self._arrange_by_priority(now, loaded)
        waiting = islice(self._jobs, len(front), _SEARCHED_FOR_A_DROP) if loaded else iter(())
        if (first := next(waiting, None)) and first.needs_empty_robot:
            drops = (
                job for job in waiting if not (job.needs_empty_robot or job.leaves_loaded(True))
            )
            if drop := next((job for job in drops if job.ready_at <= now), None):
                self._move_to_front([*front, drop])

    def _arrange_by_priority(self, now: float, loaded: bool) -> None:
        begun = self.begun
        front = [begun] if begun else []
        levels = [
            list(islice(takewhile(lambda job: job.due_at <= now, waiting), _ARRANGED))
            for priority in sorted(self._levels, reverse=True)
            for waiting in [(job for job in self._levels[priority] if job is not begun)]
        ]
        while len(front) < _ARRANGED and (levels := [level for level in levels if level]):
            level = min(
                levels,
                key=lambda jobs: (
                    loaded and jobs[0].begins_with_pick,
                    not jobs[0].is_starving(now),
                ),
            )
            front.append(level.pop(0))
            loaded = front[-1].leaves_loaded(loaded)
        self._move_to_front(front)

    def note_start(self, job: Job) -> None:
        """Counts it against those that were next of their priority, if older or named."""
        for level in self._levels.values():
            other = next((each for each in level if each is not job), None)
            if other and (
                other.ready_at < job.ready_at or (other.task.robot and not job.task.robot)
            ):
                other.overtaken += 1

    def _unfile(self, job: Job, priority: int) -> None:
        del self._levels[priority][job]
        if not self._levels[priority]:
            del self._levels[priority]

    def _move_to_front(self, jobs: list[Job]) -> None:
        for job in reversed(jobs):
            self._jobs.move_to_end(job, last=False)


class Pool:
    """The tasks that are due and have no robot, oldest first.

    They are also sorted into lines, so that thousands of one kind can't hide a task of another.
    """

    def __init__(self) -> None:
        self._jobs: OrderedDict[Job, _Entry] = OrderedDict()
        self._lines: dict[_Line, list[_Entry]] = {}
        self._numbers = count()

    def __len__(self) -> int:
        return len(self._jobs)

    def __iter__(self) -> Iterator[Job]:
        return iter(self._jobs)

    def __contains__(self, job: object) -> bool:
        return job in self._jobs

    def add(self, job: Job) -> None:
        """A task that comes back keeps its turn."""
        is_back = job.pool_number >= 0
        if not is_back:
            job.pool_number = next(self._numbers)
        self._file(job)
        if is_back:
            self._jobs.move_to_end(job, last=False)

    def change(self, job: Job, task: Task) -> None:
        """It keeps its age."""
        self._unfile(self._jobs[job])
        job.task = task
        self._file(job)

    def discard(self, job: Job) -> None:
        if entry := self._jobs.pop(job, None):
            self._unfile(entry)

    def shortlist(self, size: int, page: int = 0) -> list[Job]:
        """About so many: the most urgent of each line, and the oldest task of all.

        A later `page` adds as many from further back, and in time every task has its turn.
        """
        share = max(size // max(len(self._lines), 1), _LEAST_OF_A_LINE)
        found = dict.fromkeys(filter(None, [self._oldest()]))
        for line in self._lines.values():
            start = share * (page % -(-len(line) // share))
            for entry in line[:share] + line[start : start + share]:
                found[entry[-1]] = None
        return list(found)

    def note_start(self, job: Job) -> None:
        if (oldest := self._oldest()) and oldest.ready_at < job.ready_at:
            oldest.overtaken += 1

    def _oldest(self) -> Job | None:
        """Of those that wait only for their turn."""
        return next((job for job in islice(self._jobs, 100) if not job.cause), None)

    def _file(self, job: Job) -> None:
        task = job.task
        entry = self._jobs[job] = -task.priority, task.deadline or 0.0, job.pool_number, job
        insort(self._lines.setdefault(_line_of(job), []), entry)

    def _unfile(self, entry: _Entry) -> None:
        line = self._lines[key := _line_of(entry[-1])]
        del line[bisect_left(line, entry)]
        if not line:
            del self._lines[key]


def _line_of(job: Job) -> _Line:
    return tuple(job.task.requires), job.task.deadline is not None
