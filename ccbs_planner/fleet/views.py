"""The fleet's state as reports and trajectories, for people and other programs."""

from __future__ import annotations

from collections.abc import Iterable

from ..model.trajectory import Trajectory, Waypoint
from .lanes import Lanes
from .reports import RobotReport, RobotState, TaskReport, TaskStatus
from .robot import Phase, Robot
from .tasks import Job, TaskBook


def robot_report(robot: Robot, book: TaskBook, held: str) -> RobotReport:
    """`held` says why the whole fleet stands, if it does."""
    queue, seen = book.queues[robot.name], robot.seen
    job = queue[0] if queue and queue[0].status is TaskStatus.ACTIVE else None
    state, reason = _state(robot, job, held)
    return RobotReport(
        robot.name,
        state,
        reason,
        (seen.x, seen.y, seen.yaw) if seen else None,
        job.task.id if job else "",
        robot.waiting_for if state in (RobotState.WAITING, RobotState.JOINING) else "",
    )


def _state(robot: Robot, job: Job | None, held: str) -> tuple[RobotState, str]:
    claim = robot.claim
    if not robot.fresh:
        return RobotState.SILENT, robot.link.why_unseen()
    if robot.trouble and robot.phase is not Phase.PLANNED:
        return robot.trouble.state, robot.trouble.reason
    if held:
        return RobotState.PAUSED, held
    if robot.call and not (claim and claim.moves):
        return RobotState.AT_STOP, ""
    if robot.phase is Phase.CONNECTING or (job and robot.phase is not Phase.PLANNED):
        return RobotState.JOINING, "it is on its way to a vertex"
    if claim and claim.moves:
        return (RobotState.DRIVING if job else RobotState.MAKING_WAY), ""
    if robot.waiting_for:
        return RobotState.WAITING, f"giving way to {robot.waiting_for}"
    if job:
        return RobotState.WAITING, job.message or "waiting for a plan"
    return (RobotState.PINNED if robot.pinned or robot.pinned_by_task else RobotState.IDLE), ""


def open_task_reports(book: TaskBook, robots: Iterable[Robot], now: float) -> list[TaskReport]:
    """Beyond the forecast, each task in a queue is expected to take as long as the recent ones."""
    well = [robot for robot in robots if robot.trouble is None]
    lines: list[tuple[Iterable[Job], float]] = [(book.queues[robot.name], 1.0) for robot in well]
    guesses = {}
    for line, share in (*lines, (book.pool, 1 / max(len(well), 1))):
        latest = None
        for job in line:
            if job.expected_finish is not None:
                latest = job.expected_finish
            elif book.mean_duration and job.status is TaskStatus.QUEUED and not job.message:
                latest = max(
                    (latest or now) + share * book.mean_duration, job.ready_at + book.mean_duration
                )
                guesses[job] = latest
    return [job.report(expected=guesses.get(job)) for job in book.jobs.values()]


def trajectory(robot: Robot, lanes: Lanes, now: float) -> Trajectory:
    """From where the robot is now, at the times of the last round."""
    schedule, here = robot.schedule, robot.position
    waypoints = [Waypoint(0.0, here.real, here.imag)]
    if schedule:
        done, shift = schedule.moves_finished, schedule.planned_at - now
        departures, arrivals = (
            schedule.itinerary.departures[done:],
            schedule.itinerary.arrivals[done:],
        )
        heads = lanes.arcs[schedule.itinerary.arcs[done:], 1]
        rows = zip(
            heads.tolist(), lanes.points[heads].tolist(), departures.tolist(), arrivals.tolist()
        )
        for head, point, depart, arrive in rows:
            last = waypoints[-1]
            if depart + shift > last.t + 1e-6:
                waypoints.append(last := last._replace(t=depart + shift))
            soonest = last.t + abs(point - complex(last.x, last.y)) / robot.vehicle.speed
            waypoints.append(
                Waypoint(max(arrive + shift, soonest), point.real, point.imag, lanes.name(head))
            )
    return Trajectory(robot.name, robot.vehicle.radius, tuple(waypoints), robot.vehicle.speed)
