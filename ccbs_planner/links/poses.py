"""A robot's pose in the map, from a localiser and odometry or from a tree of transforms."""

from __future__ import annotations

import cmath
import math
from bisect import bisect_left
from collections import deque
from typing import NamedTuple

_HISTORY = 500  # odometry messages; a localiser's pose is for a moment that lies a little back
_LONGEST_RECKONING = 2.0  # metres; AMCL is silent at rest, so no time can tell that it has died
_NEAR = 0.2  # seconds between a localiser's pose and the odometry that it is matched with
_LONGEST_LAG = 2.0  # seconds by which the localiser's transform may be older than the odometry's


class StampedPose(NamedTuple):
    """A pose, and when it was true."""

    stamp: float
    position: complex
    yaw: float

    @property
    def finite(self) -> bool:
        return cmath.isfinite(self.position) and math.isfinite(self.yaw)

    def seen_from(self, frame: StampedPose) -> StampedPose:
        """The same pose in the outer frame, in which its own frame has the pose `frame`."""
        position = frame.position + self.position * cmath.rect(1, frame.yaw)
        return StampedPose(self.stamp, position, frame.yaw + self.yaw)


class DeadReckoning:
    """Carries a localiser's last pose forward with the odometry that has come since.

    rough: that pose is older than all the odometry, so the robot may have moved a little since.
    """

    def __init__(self) -> None:
        self.rough = False
        self._first: StampedPose | None = None  # of the odometry, until the localiser is heard
        self._history: deque[StampedPose] = deque(maxlen=_HISTORY)
        self._anchor: tuple[StampedPose, StampedPose] | None = None  # by odometry, and in the map

    def advance(self, odometry: StampedPose) -> StampedPose | None:
        """The pose in the map, unless the localiser has been silent for too long a way."""
        if not self._history:
            self._first = odometry
        elif odometry.stamp < self._history[-1].stamp:
            self._history.clear()  # the clock was set back
        self._history.append(odometry)
        if self._anchor and abs(odometry.position - self._anchor[0].position) > _LONGEST_RECKONING:
            self._anchor = None
        if not self._anchor:
            return None
        then, in_map = self._anchor
        moved = odometry._replace(position=odometry.position - then.position)
        return moved.seen_from(in_map._replace(yaw=in_map.yaw - then.yaw))

    def localise(self, in_map: StampedPose) -> None:
        """AMCL is silent at rest, so its last pose may be from long before the first odometry."""
        if self._history and (then := self._odometry_at(in_map.stamp)):
            self._anchor, self.rough, self._first = (then, in_map), False, None
        elif self._first and in_map.stamp < self._first.stamp:
            self._anchor, self.rough, self._first = (self._first, in_map), True, None

    def _odometry_at(self, stamp: float) -> StampedPose | None:
        history = self._history
        row = bisect_left(history, stamp, key=lambda seen: seen.stamp)
        before, after = history[max(row - 1, 0)], history[min(row, len(history) - 1)]
        if before is after:
            return before if abs(before.stamp - stamp) <= _NEAR else None
        share = (stamp - before.stamp) / (after.stamp - before.stamp)
        return StampedPose(
            stamp,
            before.position + share * (after.position - before.position),
            before.yaw + share * math.remainder(after.yaw - before.yaw, math.tau),
        )


class NoPose(Exception):
    """Says what is missing between two frames."""


class TransformTree:
    """The latest transform of each frame to its parent, seen from above."""

    def __init__(self) -> None:
        self._parents: dict[str, tuple[str, StampedPose, bool]] = {}

    def __contains__(self, frame: str) -> bool:
        return frame in self._parents

    def set(self, parent: str, child: str, pose: StampedPose, static: bool = False) -> None:
        if pose.finite:
            self._parents[child.lstrip("/")] = (parent.lstrip("/"), pose, static)

    def pose(self, child: str, frame: str) -> StampedPose:
        """Its stamp is that of the odometry: a localiser dates its transform ahead.

        `frame` may also hang beside the robot's branch, as a site's frame does under `earth`.
        """
        upwards, downwards = self._ancestors(child), self._ancestors(frame)
        joint = next((each for each in upwards if each in downwards), None)
        if joint is None:
            raise NoPose(f"the transforms above {child!r} end at {upwards[-1]!r}, not at {frame!r}")
        pose = self._chain(upwards[: upwards.index(joint)])
        if math.isinf(pose.stamp):
            raise NoPose(f"only static transforms lead from {frame!r} to {child!r}")
        if joint == frame:
            return pose
        origin = self._chain(downwards[: downwards.index(joint)])
        shifted = pose._replace(position=pose.position - origin.position)
        return shifted.seen_from(StampedPose(0, 0j, -origin.yaw))

    def _ancestors(self, frame: str) -> list[str]:
        frames = [frame]
        while (edge := self._parents.get(frames[-1])) and edge[0] not in frames:
            frames.append(edge[0])
        return frames

    def _chain(self, frames: list[str]) -> StampedPose:
        pose = StampedPose(math.inf, 0j, 0.0)
        for frame in frames:
            parent, step, static = self._parents[frame]
            pose = pose.seen_from(step)
            if static:
                continue
            if math.isinf(pose.stamp):
                pose = pose._replace(stamp=step.stamp)
            elif (lag := pose.stamp - step.stamp) > _LONGEST_LAG:
                raise NoPose(f"the transform from {parent!r} to {frame!r} is {lag:.1f} s behind")
        return pose
