"""Reads poses straight from serialised messages, several times faster than building them would be.

Odometry and TransformStamped begin alike: a header, a child frame, a position and a quaternion.
PoseWithCovarianceStamped lacks the child frame. All are in CDR, aligned from the fifth byte on.
"""

from __future__ import annotations

import math
from struct import Struct
from typing import NamedTuple

from ...links.poses import Sighting

_LAYOUTS = [tuple(Struct(order + each) for each in ("iII", "I", "7d")) for order in "><"]


class Framed(NamedTuple):
    frame: str
    child: str
    pose: Sighting


def read_pose(data: bytes, has_child: bool) -> Framed:
    return _read(data, 4, has_child)[0]


def read_transforms(data: bytes) -> list[Framed]:
    """Those of a TFMessage."""
    transforms, at = [], 8
    for _ in range(_LAYOUTS[data[1] & 1][1].unpack_from(data, 4)[0]):
        transform, at = _read(data, at, True)
        transforms.append(transform)
    return transforms


def _read(data: bytes, at: int, has_child: bool) -> tuple[Framed, int]:
    header, count, numbers = _LAYOUTS[data[1] & 1]
    seconds, nanoseconds, length = header.unpack_from(data, at)
    at += 12 + length
    frame, child = data[at - length : at - 1], b""
    if has_child:
        at += -at % 4
        (length,) = count.unpack_from(data, at)
        at += 4 + length
        child = data[at - length : at - 1]
    at += (4 - at) % 8
    x, y, _, qx, qy, qz, qw = numbers.unpack_from(data, at)
    yaw = math.atan2(2 * (qw * qz + qx * qy), qw * qw + qx * qx - qy * qy - qz * qz)
    pose = Sighting(seconds + nanoseconds / 1e9, complex(x, y), yaw)
    names = frame.decode(errors="replace").lstrip("/"), child.decode(errors="replace")
    return Framed(*names, pose), at + numbers.size
