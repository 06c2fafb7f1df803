"""Follows a running fleet for the page. It samples within the step, and works in its own thread."""

from __future__ import annotations

import logging
import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

from ...fleet.events import BlockedLane, FleetEvent, TaskChanged
from ...fleet.reports import RobotReport
from ...fleet.view import FleetView
from .alarms import Alarm, Alarms
from .figures import Tally
from .frame import alarm_entry, frame
from .logbook import Logbook
from .logbook_keeper import LogbookKeeper
from .sample import Sample, take_sample
from .site import Site, packed

_LEAST_PERIOD = 0.2  # seconds between two samples
_ROBOTS_PER_SECOND = 2000  # that are sampled, at most
_KEPT_PERIOD = 1.0  # seconds between two frames of the logbook
_LONGEST_COUNTED = 60.0  # seconds between two samples; more is a jump of the clock
_LOOKING_LASTS = 5.0  # seconds after a page has last asked for a frame
_EARLY = 0.9  # A step that comes a little early counts, or every other period would be too long.
_log = logging.getLogger(__name__)


class LiveFrame(NamedTuple):
    """`made_at` is on the steady clock."""

    number: int
    made_at: float
    packed: bytes


class FleetWatch:
    """Give `notice` to `Fleet.listen`, and call `step` after each step of the fleet.

    Any thread may read `site` and `latest`, and ask the `logbook`.
    """

    def __init__(
        self,
        view: FleetView,
        logbook_path: str = "",
        store_fault: Callable[[], str] = str,
        link_fault: Callable[[], str] = str,
        real_time: Callable[[], float] = time.monotonic,
    ) -> None:
        self.logbook, self.real_time = LogbookKeeper(logbook_path), real_time
        self.site: Site | None = None
        self.latest: LiveFrame | None = None
        self._view, self._store_fault, self._link_fault = view, store_fault, link_fault
        self._thread = ThreadPoolExecutor(1, "operator-watch")
        self._working: Future[None] | None = None
        self._changes: deque[TaskChanged] = deque()
        self._looked_at = self._sampled_at = self._kept_time = -math.inf
        self._period, self._is_closed = _LEAST_PERIOD, False

        # These belong to the watch's own thread.
        self._alarms = Alarms()
        self._alarms.tasks.adopt(view.open_tasks(), view.unfinished())
        self._logged: set[tuple[str, str]] = set()
        self._tally: Tally | None = None
        self._first_time = self._last_time = math.nan

    def notice(self, event: FleetEvent) -> None:
        if isinstance(event.change, TaskChanged):
            self._changes.append(event.change)

    def note_viewer(self) -> None:
        """With nobody looking, only the frames for the logbook are made."""
        self._looked_at = self.real_time()

    def step(self, now: float) -> None:
        real = self.real_time()
        passed = real - self._sampled_at
        is_busy = self._working and not self._working.done()
        if passed < _EARLY * self._period or is_busy or self._is_closed:
            return
        is_kept = abs(now - self._kept_time) >= _EARLY * _KEPT_PERIOD
        if not (is_kept or real - self._looked_at < _LOOKING_LASTS):
            return
        sample = take_sample(self._view, now, is_kept)
        sample = sample._replace(store_fault=self._store_fault(), link_fault=self._link_fault())
        self._sampled_at, self._kept_time = real, now if is_kept else self._kept_time
        self._period = max(_LEAST_PERIOD, len(sample.robots) / _ROBOTS_PER_SECOND)
        self._working = self._thread.submit(self._take_in, sample, len(self._changes), is_kept)
        self._working.add_done_callback(_log_a_defect)

    def settle(self) -> None:
        """Waits until the last sample has been taken in."""
        if self._working:
            self._working.result()

    def close(self) -> None:
        self._is_closed = True
        self._thread.shutdown()
        self.logbook.close()

    def _take_in(self, sample: Sample, changes: int, is_kept: bool) -> None:
        """The first `changes` of the tasks came before the sample."""
        sample = _in_plane(sample)
        self._count(sample, [self._changes.popleft() for _ in range(changes)])
        if sample.roadmap and not (self.site and self.site.roadmap is sample.roadmap):
            self.site = Site(sample.roadmap, max(sample.radii, default=0.0))
        alarms = self._alarms.review(sample, self.site, self.logbook.fault)
        data = packed(frame(sample, self.site, alarms, self._alarms.tasks.waiting.values()))
        self.latest = LiveFrame(
            self.latest.number + 1 if self.latest else 1, self.real_time(), data
        )
        if is_kept:
            self._keep(sample.time, data, alarms)

    def _count(self, sample: Sample, changes: Sequence[TaskChanged]) -> None:
        now = sample.time
        self._first_time = min(now, self._first_time)
        self._tally = self._tally or Tally(now)
        if 0 < now - self._last_time <= _LONGEST_COUNTED:
            self._tally.add_robots(sample.robots, now - self._last_time)
        self._last_time = now
        for change in changes:
            finished = change.report.finished
            if finished is not None and finished < self._first_time:
                continue  # An earlier run has left this report.
            self._alarms.tasks.notice(change, now)
            if change.report.status.ended:
                self._tally.add_ended_task(change.report)

    def _keep(self, now: float, data: bytes, alarms: Sequence[Alarm]) -> None:
        new = [alarm_entry(alarm) for alarm in alarms if alarm.key not in self._logged]
        self._logged = {alarm.key for alarm in alarms}
        tally, self._tally = self._tally or Tally(now), None

        def write(logbook: Logbook) -> None:
            logbook.add_frame(now, data)
            logbook.add_tally(tally)
            logbook.add_alarms(new)

        self.logbook.write(write)


def _in_plane(sample: Sample) -> Sample:
    """The page has a building's levels side by side."""
    if not (sample.roadmap and (building := sample.roadmap.building).has_storeys):
        return sample

    def moved(robot: RobotReport) -> RobotReport:
        if robot.pose is None:
            return robot
        point = building.in_plane(robot.pose, robot.level)
        return replace(robot, pose=(point.real, point.imag, robot.pose[2]))

    def lane_moved(lane: BlockedLane) -> BlockedLane:
        point = building.in_plane(lane.position, lane.level)
        return lane._replace(position=(point.real, point.imag))

    blocked = list(map(lane_moved, sample.blocked))
    return sample._replace(robots=list(map(moved, sample.robots)), blocked=blocked)


def _log_a_defect(work: Future[None]) -> None:
    """The fleet goes on. The page says that its picture is old."""
    if error := work.exception():
        _log.error("the operator's page got no new frame", exc_info=error)
