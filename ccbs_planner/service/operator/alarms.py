"""What needs a person: what is wrong, where, and what to do."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain, islice

from ...fleet.events import BlockedLane
from ...fleet.reports import Cause, GateReport, RobotReport, RobotState
from ...model.roadmap import Point
from ...model.task import position_of
from . import advice
from .sample import Sample
from .site import Site
from .troubled_tasks import TaskAt, TroubledTasks

# A fleet that can bring a robot to a charger lets it run lower, and needs no person for that.
LOW_BATTERY, LOW_IN_THE_FLEETS_CARE, EMPTY_BATTERY = 0.15, 0.03, 0.02
MOST_OF_A_KIND = 10
_LATE_NAMED = 3
# Seconds for which each must last before it is raised, since these often pass by themselves.
_DELAYS = {"link": 2, "silent": 2, "late": 5, "left_loaded": 10, "held_up": 10, "off_lane": 20}
_OUT_OF_ORDER = {
    RobotState.STUCK: ("stuck", "is stuck", advice.STUCK),
    RobotState.SILENT: ("silent", "is silent", advice.SILENT),
    RobotState.FAULT: ("fault", "has a fault", advice.FAULT),
}
_LOCK = "lock each other in"  # A robot that is locked in is stuck, and only its reason differs.
_SAID_OF_THE_ROBOT = (
    Cause.ROBOT_STUCK,
    Cause.ROBOT_SILENT,
    Cause.ROBOT_FAULT,
    Cause.ROBOT_JOINING,
)


@dataclass(frozen=True)
class Alarm:
    """An `urgent` one stops work. `place` is a point or a vertex, which `where` puts into words."""

    kind: str
    what: str
    why: str
    action: str
    urgent: bool = False
    robot: str = ""
    task: str = ""
    place: str | Point | None = None
    where: str = ""
    since: float | None = None
    gate: str = ""
    lane: tuple[str, ...] = ()

    @property
    def key(self) -> tuple[str, str]:
        """The same for as long as it lasts."""
        if self.kind == "late":
            return self.kind, ""
        return self.kind, self.task or self.robot or self.gate or " ".join(self.lane)


class Alarms:
    def __init__(self) -> None:
        self.tasks = TroubledTasks()
        self._since: dict[tuple[str, str], float] = {}

    def review(self, sample: Sample, site: Site | None, logbook_fault: str = "") -> list[Alarm]:
        """The urgent ones come first, and of those the newest."""
        now, before, raised = sample.time, self._since, []
        for report in sample.tasks:
            self.tasks.refresh(report, now)
        self.tasks.pass_time(now)
        robots = {robot.name: robot for robot in sample.robots}
        has_chargers = bool(site and site.roadmap.chargers)
        self._since, with_tasks = {}, cache(self.tasks.robots)
        for alarm in chain(
            _of_the_server(sample, logbook_fault),
            chain.from_iterable(
                _of_robot(r, has_chargers and r.name not in sample.never_charged, with_tasks)
                for r in sample.robots
            ),
            (_of_gate(gate, site) for gate in sample.gates if gate.fault),
            map(_of_lane, sample.blocked),
            _of_tasks(self.tasks, robots),
        ):
            first_seen = now if alarm.since is None else alarm.since
            since = self._since[alarm.key] = min(before.get(alarm.key, first_seen), now)
            if now - since >= _DELAYS.get(alarm.kind, 0.0):
                raised.append((alarm, since))
        raised.sort(key=lambda each: (not each[0].urgent, -each[1]))
        return [_located(alarm, site) for alarm in _a_few_of_each_kind(raised)]


def _of_the_server(sample: Sample, logbook_fault: str) -> Iterator[Alarm]:
    for alarm in (
        Alarm("link", "The robots can't be reached", sample.link_fault, advice.LINK, urgent=True),
        Alarm("store", "The journal is not kept", sample.store_fault, advice.STORE, urgent=True),
        Alarm("logbook", "The logbook is not kept", logbook_fault, advice.LOGBOOK),
    ):
        if alarm.why:
            yield replace(alarm, where="on the server")


def _of_gate(gate: GateReport, site: Site | None) -> Alarm:
    what = f"{gate.kind.title()} {gate.name} is out of use"
    place = site.place_of_gate(gate) if site else None
    return Alarm("gate", what, gate.fault, advice.GATE, True, place=place, gate=gate.name)


def _of_lane(blocked: BlockedLane) -> Alarm:
    lane = blocked.lane if blocked.lane[0] else ()
    what = "The lane {} \u2013 {} is blocked".format(*lane) if lane else "A lane is blocked"
    why = f"{blocked.robot} could not get through"
    return Alarm("blocked", what, why, advice.BLOCKED, place=blocked.position, lane=lane)


def _of_robot(
    robot: RobotReport, is_sent_to_charge: bool, robots_with_tasks: Callable[[], set[str]]
) -> Iterator[Alarm]:
    def alarm(kind: str, what: str, action: str, why: str, urgent: bool = False) -> Alarm:
        what = f"{robot.name} {what}"
        return Alarm(kind, what, why, action, urgent, robot.name, place=_position(robot))

    if robot.state is RobotState.STUCK and _LOCK in robot.reason:
        yield alarm("locked_in", "is locked in", advice.LOCKED_IN, robot.reason, urgent=True)
    elif robot.state in _OUT_OF_ORDER:
        yield alarm(*_OUT_OF_ORDER[robot.state], robot.reason, urgent=True)
    elif robot.state is RobotState.JOINING:
        yield alarm("off_lane", "can't get back to a lane", advice.OFF_LANE, robot.reason)
    if robot.warning:
        yield alarm("warning", "has a warning", advice.WARNING, robot.warning)
    in_care = is_sent_to_charge and robot.state not in (*_OUT_OF_ORDER, RobotState.PAUSED)
    level, low = robot.battery, LOW_IN_THE_FLEETS_CARE if in_care else LOW_BATTERY
    if level is not None and level < low and robot.state is not RobotState.CHARGING:
        why, urgent = f"{level:.0%} is left", level < EMPTY_BATTERY
        yield alarm("battery", "has a low battery", advice.LOW_BATTERY, why, urgent)
    is_at_a_loss = robot.loaded and not robot.task and robot.state is not RobotState.PAUSED
    if is_at_a_loss and robot.name not in robots_with_tasks():
        yield alarm("left_loaded", "is left with a load", advice.LEFT_LOADED, "it has no task")


def _of_tasks(tasks: TroubledTasks, robots: dict[str, RobotReport]) -> Iterator[Alarm]:
    def alarm(task: TaskAt, kind: str, what: str, action: str, others: int = 0) -> Alarm:
        report = task.report
        place = _position(robots.get(report.robot)) or task.stop
        what = f"Task {report.id} {what}" + f", and {others:,} more like it" * bool(others)
        return Alarm(kind, what, report.message, action, False, report.robot, report.id, place)

    for task, others in _alike(tasks.held_up.values()):
        cause, robot = task.report.cause, robots.get(task.report.robot)
        robot_has_the_alarm = cause in _SAID_OF_THE_ROBOT or (
            robot and robot.state is RobotState.STUCK
        )
        if not robot_has_the_alarm:
            yield alarm(task, "held_up", "is held up", advice.for_held_up(cause), others)
    for task, others in _alike(reversed(tasks.failed)):
        failure = alarm(task, "failed", "has failed", advice.for_failed(task.report.cause), others)
        yield replace(failure, place=task.stop, since=task.report.finished)
    if count := len(tasks.late):
        first = next(iter(tasks.late.values()))
        late = alarm(first, "late", "is late", advice.LATE)
        if count == 1:
            action = advice.LATE if first.report.started is None else advice.LATE_AND_BEGUN
            yield replace(late, why="it misses its deadline", action=action)
        else:
            names = ", ".join(islice(tasks.late, _LATE_NAMED))
            rest = f" and {count - _LATE_NAMED:,} more" * (count > _LATE_NAMED)
            why = f"{names}{rest} miss their deadlines"
            yield replace(late, what=f"{count:,} tasks are late", why=why)


def _alike(tasks: Iterable[TaskAt]) -> Iterator[tuple[TaskAt, int]]:
    """The first with each trouble at each place, and how many others have the same."""
    groups: dict[object, list[TaskAt]] = defaultdict(list)
    for task in tasks:
        groups[task.report.message, task.stop].append(task)
    return ((group[0], len(group) - 1) for group in groups.values())


def _a_few_of_each_kind(raised: Iterable[tuple[Alarm, float]]) -> list[Alarm]:
    """In a flood, the last of a kind stands for the rest."""
    kept: list[Alarm] = []
    counts, last = Counter[str](), dict[str, int]()
    for alarm, since in raised:
        counts[alarm.kind] += 1
        if counts[alarm.kind] <= MOST_OF_A_KIND + 1:
            last[alarm.kind] = len(kept)
            kept.append(replace(alarm, since=since))
    for kind, index in last.items():
        if (rest := counts[kind] - MOST_OF_A_KIND) > 1:
            what = f"{kept[index].what}; {rest - 1:,} more alarms are of this kind"
            kept[index] = replace(kept[index], what=what, action=advice.MANY)
    return kept


def _position(robot: RobotReport | None) -> Point | None:
    return robot.pose[:2] if robot and robot.pose else None


def _located(alarm: Alarm, site: Site | None) -> Alarm:
    """Its place becomes a point, or None."""
    place = alarm.place
    if site is None or place is None or (isinstance(place, str) and place not in site.roadmap):
        return replace(alarm, place=None, where=alarm.where or "place not known")
    point = position_of(place, site.roadmap) if isinstance(place, str) else place
    return replace(alarm, place=point, where=site.where(point))
