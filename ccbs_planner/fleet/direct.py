"""Direct velocity control as robot links: the coordinator's routes in, velocity commands out."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..execution.odometry import Odometry, kept
from ..execution.paths import Polylines
from ..execution.settings import Tracking
from ..execution.steering import Steering, has_turned
from ..model.errors import InputError
from ..model.motion import BRAKING
from ..model.tracks import Floats
from ..model.vehicle import Vehicle
from .link import Observation, RobotLink, Route, RouteNode

_SAME_POINT = 1e-6  # metres
_HORIZON_PERIOD = 0.5  # seconds between two looks at where a waiting robot is to go next
_SETTLING = 0.3  # seconds for which a robot without a route must stay put to count as halted


class DirectDrive:
    """Steers all robots that take velocity commands, as one array. Not thread-safe.

    A robot is commanded to stop while its pose is stale or further than the tolerance from its
    route. Times are seconds on the coordinator's clock.
    """

    def __init__(self, tracking: Tracking = Tracking()) -> None:
        self.tracking = tracking
        self.names: tuple[str, ...] = ()
        self._links: list[_DirectLink] = []
        self._rows: dict[str, int] = {}
        self._odometry, self._steering = Odometry(0, tracking), Steering((), tracking)
        self._paths: Polylines | None = None  # None once a route has changed.
        self._passed = np.zeros(0, dtype=np.intp)  # how many of its link's points each has passed
        self._segments = self._passed
        self._headings = np.zeros(0)  # to turn to at the route's end, or NaN
        self._gears = np.zeros(0)  # 1 forwards, -1 backwards, or 0 for any way
        self._rests_at = np.zeros(0)  # when each will have stopped, if it is sent nothing more
        self._now = -math.inf
        self._is_located = False  # since the last pose came
        # Each robot's stamp, x, y and yaw, and whether it has ended its route.
        self._state: list[list[Any]] = []

    def add(self, vehicle: Vehicle) -> RobotLink:
        if vehicle.name in self._rows:
            raise InputError(f"robot {vehicle.name!r} is in the fleet twice")
        link = _DirectLink(self, vehicle)
        self._keep([*range(len(self._links)), -1], [*self._links, link], [vehicle])
        return link

    def remove(self, name: str) -> None:
        """Forgets the robot. The caller sends it a last command to stop."""
        gone = self._links[self._row(name)]
        others = [link for link in self._links if link is not gone]
        self._keep([link.row for link in others], others)
        gone.row = -1

    def observe(self, name: str, stamp: float, x: float, y: float, yaw: float) -> None:
        """Takes a pose in the roadmap's frame. One that isn't finite is dropped."""
        self._odometry.record(self._row(name), stamp, x, y, yaw)
        self._is_located = False

    def observe_all(self, stamp: float, poses: ArrayLike) -> None:
        """Takes one row of x, y and yaw for each of `names`."""
        self._odometry.record_all(stamp, poses)
        self._is_located = False

    def step(self, now: float, period: float | None = None) -> Floats:
        """For each of `names`, the forward, leftward and turning speed until the next step.

        That is due within `period`, by default the tracking's.
        """
        if not self._links:
            return np.zeros((0, 3))
        odometry, steering = self._odometry, self._steering
        period = period or self.tracking.period
        if now < self._now:
            self._rests_at += now - self._now
        self._now = now
        if not self._is_located or self._paths is None:
            self._locate()
        paths, segments = self._paths, self._segments
        assert paths
        fresh = ~odometry.stale(now)
        commands, _ = steering.command(
            segments,
            odometry.predict(now, steering.velocity, steering.spin),
            permitted=paths.begin[paths.last],
            driving=fresh & self._on_route & ~self._at_end,
            headings=np.where(fresh & self._at_end, self._headings, np.nan),
            period=period,
            gears=self._gears if self._gears.any() else None,
        )
        speed, spin = abs(steering.velocity), abs(steering.spin)
        braking = np.maximum(speed / steering.acceleration, spin / steering.turn_acceleration)
        rest = np.maximum(braking + (now + period + self.tracking.latency), self._rests_at)
        np.copyto(self._rests_at, rest, where=speed + spin > 0)
        return commands

    def steady_time(self) -> float:
        """After a `step`, the seconds for which a simulation may repeat its commands."""
        if (paths := self._paths) is None:
            return 0.0
        ends = paths.begin[paths.last]
        return self._steering.steady_time(self._segments, self._odometry.positions, ends)

    def _row(self, name: str) -> int:
        if name not in self._rows:
            raise InputError(f"robot {name!r} is not in the fleet")
        return self._rows[name]

    def _keep(self, rows: list[int], links: list[_DirectLink], new: Sequence[Vehicle] = ()) -> None:
        self._odometry.keep(rows)
        self._steering.keep(rows, new)
        self._passed, self._headings = kept(self._passed, rows), kept(self._headings, rows, np.nan)
        self._gears = kept(self._gears, rows)
        self._rests_at = kept(self._rests_at, rows, -np.inf)
        self._links, self.names = links, tuple(link.name for link in links)
        for row, link in enumerate(links):
            link.row = row
        self._rows = {link.name: link.row for link in links}
        self._paths, self._is_located = None, False

    def _lay_out(self) -> Polylines:
        """All routes as arrays. A robot without one has a single point, at which it has ended."""
        links = self._links
        routes = [link.points for link in links]
        last = np.fromiter(map(len, routes), np.intp, len(routes)).cumsum() - 1
        points = np.fromiter(chain.from_iterable(routes), complex, last[-1] + 1)
        steps = np.concatenate((points[1:], [0])) - points
        steps[last] = 0
        paths = Polylines(points, steps, last)
        limits = np.fromiter(chain.from_iterable([link.speed_limits for link in links]), float)
        self._steering.set_paths(paths, limits)
        return paths

    def _locate(self) -> None:
        odometry, tolerance = self._odometry, self.tracking.tolerance
        paths = self._paths = self._paths or self._lay_out()
        positions, before = odometry.positions, paths.first + self._passed
        segments, arclengths = paths.advance(before, positions, paths.begin[paths.last], tolerance)
        self._on_route = abs(positions - paths.points(segments, arclengths)) <= (
            tolerance + _SAME_POINT
        )
        self._segments = np.where(self._on_route & odometry.seen, segments, before)
        self._passed, self._at_end = self._segments - paths.first, self._segments == paths.last
        done = self._at_end & has_turned(odometry.yaws, self._headings)
        self._headings[done] = np.nan
        columns = odometry.stamps, positions.real, positions.imag, odometry.yaws, done
        self._state, self._is_located = [column.tolist() for column in columns], True


class _DirectLink(RobotLink):
    """One robot's share of a DirectDrive. `speed_limits` hold from each of `points` to the next."""

    does_actions = False

    def __init__(self, drive: DirectDrive, vehicle: Vehicle) -> None:
        tracking = drive.tracking
        self.tolerance, self.timeout = tracking.tolerance, tracking.odometry_timeout
        # It brakes a little below its limit, so it needs its route that much sooner.
        gentler = (1 / BRAKING - 1) * vehicle.speed / (2 * vehicle.acceleration)
        self.lead = tracking.reaction_time + tracking.period + gentler
        self._fleet, self.name, self.row = drive, vehicle.name, -1
        self.points, self.speed_limits = [0j], [math.inf]
        self._end: RouteNode | None = None
        self._horizon: Callable[[], Sequence[RouteNode]] = tuple
        self._arrived, self._looked = -1, -math.inf
        self._anchor: complex | None = None

    def observe(self, now: float) -> Observation | None:
        fleet = self._fleet
        if self.row < 0:
            return None
        if not fleet._is_located:
            fleet._locate()
        row, (stamps, xs, ys, yaws, ended) = self.row, fleet._state
        stamp, x, y, yaw = stamps[row], xs[row], ys[row], yaws[row]
        if stamp == -math.inf:
            return None
        if self._end is None:
            return Observation(stamp, x, y, yaw, self._arrived, self._rests(now, complex(x, y)))
        if ended[row]:
            self._arrived = self._end.number
            if self._end.stop is None and abs(now - self._looked) >= _HORIZON_PERIOD:
                self._face_horizon(now)
        return Observation(stamp, x, y, yaw, self._arrived)

    def drive(self, route: Route, now: float) -> None:
        fleet, row = self._fleet, self.row
        nodes = [n for n in route.nodes if self._end is None or n.number > self._end.number]
        self._horizon = route.horizon
        if row < 0 or not nodes:
            return
        if self._end is None:
            self.points = [complex(nodes[0].x, nodes[0].y)]
        del self.points[: fleet._passed[row]], self.speed_limits[: fleet._passed[row]]
        for node in nodes:
            if abs((point := complex(node.x, node.y)) - self.points[-1]) > _SAME_POINT:
                self.points.append(point)
                self.speed_limits.insert(-1, node.speed_limit)
        self._end, self._looked = nodes[-1], -math.inf
        backwards, stop = self._end.backwards, self._end.stop
        fleet._gears[row] = 0 if backwards is None else -1 if backwards else 1
        self._changed(math.nan if stop is None or stop.heading is None else stop.heading)

    def halt(self, now: float) -> None:
        self.points, self.speed_limits, self._end, self._anchor = [0j], [math.inf], None, None
        if self.row >= 0:
            self._changed(math.nan)

    def why_unseen(self) -> str:
        if self.row < 0:
            return "it has been removed"
        return self._fleet._odometry.why_stale(self.row, self._fleet._now)

    def _changed(self, heading: float) -> None:
        fleet, row = self._fleet, self.row
        fleet._passed[row], fleet._headings[row], fleet._paths = 0, heading, None
        if fleet._is_located:
            fleet._state[-1][row] = False

    def _rests(self, now: float, position: complex) -> bool:
        """By its commands it has stopped, and its poses agree."""
        rests_at = self._fleet._rests_at
        if self._anchor is None:
            self._anchor = position
        elif abs(position - self._anchor) > max(self.tolerance / 2, _SAME_POINT):
            self._anchor, rests_at[self.row] = position, max(rests_at[self.row], now + _SETTLING)
        return bool(now >= rests_at[self.row])

    def _face_horizon(self, now: float) -> None:
        self._looked = now
        assert self._end
        if self._fleet._steering.models[self.row].holonomic or not self._end.may_turn:
            return
        for node in self._horizon():
            if abs(way := complex(node.x, node.y) - self.points[-1]) > self.tolerance:
                self._fleet._headings[self.row] = cmath.phase(-way if node.backwards else way)
                return
