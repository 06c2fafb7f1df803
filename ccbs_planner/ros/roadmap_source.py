"""The planner's roadmap, from a file or a topic.

The latest good one wins. Nearly every system has an occupancy grid on `map`, so that is used only
while no roadmap has been given.
"""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from rclpy.serialization import deserialize_message

from ccbs_planner import msg

from ..formats import read_roadmap
from ..model.errors import InputError, at_most, shown
from ..model.limits import MAX_FILE_BYTES
from ..model.roadmap import Roadmap
from ..roadmaps import MapOptions, occupancy_roadmap
from .conversion import roadmap_from_message, yaw_of
from .links.topics import listen
from .parameters import Settings, map_options
from .spin import LATCHED

Build = Callable[..., Roadmap]  # given the map options as keywords
_NO_ROADMAP = "there is no roadmap yet: set roadmap_file, or publish on roadmap or map"
_ECHO_TIME = 2.0  # seconds within which both readers of a topic receive one message


class RoadmapSource:
    """Builds roadmaps on a thread of its own, and calls `on_change` there with each new one."""

    def __init__(self, node: Node, on_change: Callable[[Roadmap], None]) -> None:
        self.roadmap: Roadmap | None = None
        self._node, self._log = node, node.get_logger()
        self._on_change = on_change
        self._build: Build | None = None
        self._given = False  # by a file or on `roadmap`
        self._options: dict[str, Any] = {}
        self._absence = _NO_ROADMAP
        self._builder = ThreadPoolExecutor(1, "roadmap")
        self._waiting: dict[Any, Future[None]] = {}
        self._received: dict[tuple[bool, int], float] = {}
        self._map_topic, self._map_readers = "", list[Any]()
        self._listen(msg.Roadmap, "roadmap")

    def configure(self, settings: Settings, read_file: bool) -> None:
        """Follow the parameters. On an InputError nothing has changed."""
        file, options = settings["roadmap_file"] if read_file else None, map_options(settings)
        topic = settings["map_topic"]
        if topic:
            try:
                self._node.resolve_topic_name(topic)
            except (ValueError, RuntimeError):
                raise InputError(f"map_topic: {shown(topic)} is no valid topic name") from None
        if file is not None or options != self._options:
            MapOptions(**options)  # refused now, and not when a map arrives
            self._builder.submit(self._reconfigure, file, options).result()
        if topic != self._map_topic or file == "":  # new readers receive a latched map again
            for reader in self._map_readers:
                self._node.destroy_subscription(reader)
            self._map_topic, self._received = topic, {}
            self._map_readers = self._listen(OccupancyGrid, topic) if topic else []

    def current(self, cancel: threading.Event) -> Roadmap | None:
        """The roadmap, once all that were received before are built. None if cancelled first."""
        built = threading.Event()
        self._builder.submit(built.set)
        while not built.wait(0.02):
            if cancel.is_set():
                return None
        if self.roadmap is None:
            raise InputError(self._absence)
        return self.roadmap

    def close(self) -> None:
        self._builder.shutdown(cancel_futures=True)

    def _listen(self, kind: Any, topic: str) -> list[Any]:
        """A latched reader gets nothing from a plain publisher; a plain one misses the past."""
        return [
            listen(self._node, kind, topic, partial(self._on_message, kind, latched), qos, raw=True)
            for latched, qos in ((True, LATCHED), (False, 1))
        ]

    def _on_message(self, kind: Any, latched: bool, data: bytes) -> None:
        now, digest = time.monotonic(), hash(data)
        self._received = {key: at for key, at in self._received.items() if now - at < _ECHO_TIME}
        if self._received.pop((not latched, digest), None):
            return  # both readers receive a latched publisher
        self._received[latched, digest] = now
        if kind in self._waiting:
            self._waiting[kind].cancel()
        self._waiting[kind] = self._builder.submit(self._take, kind, data)

    def _take(self, kind: Any, data: bytes) -> None:
        topic = self._map_topic if kind is OccupancyGrid else "roadmap"
        if kind is OccupancyGrid and self._given:
            self._log.info(f"the grid on {topic} is not used, since a roadmap was given", once=True)
            return
        try:
            at_most(len(data), MAX_FILE_BYTES, "bytes")
            message = deserialize_message(data, kind)
            if kind is OccupancyGrid:
                self._adopt(partial(_from_grid, message), self._options)
            else:
                roadmap = roadmap_from_message(message)
                self._adopt(lambda **_: roadmap, self._options)
                self._given = True
        except Exception as error:  # on this thread it would vanish unseen
            refusal = f"the message on {topic} was refused: {error}"
            self._absence = f"there is no roadmap yet; {refusal}"
            self._log.error(refusal)

    def _reconfigure(self, file: str | None, options: dict[str, Any]) -> None:
        """`file` is None if that parameter stays as it is."""
        if build := partial(read_roadmap, file) if file else self._build:
            self._adopt(build, options)
        if file is not None:
            self._given = bool(file)
        self._options = options

    def _adopt(self, build: Build, options: dict[str, Any]) -> None:
        roadmap = build(**options)
        self._build = build
        if self.roadmap is None or not same_roadmap(roadmap, self.roadmap):
            self.roadmap = roadmap
            self._log.info(f"roadmap: {len(roadmap.names)} vertices, {len(roadmap.arcs)} arcs")
            self._on_change(roadmap)


def _from_grid(grid: OccupancyGrid, **options: Any) -> Roadmap:
    info = grid.info
    if len(grid.data) != info.width * info.height:
        raise InputError(f"a map of {info.width} x {info.height} has {len(grid.data)} cells")
    at, yaw = info.origin.position, yaw_of(info.origin.orientation)
    if abs(yaw) > 1e-9:
        logging.getLogger(__name__).warning(
            "the grid's yaw of %g rad is applied, but Nav2's costmaps and AMCL ignore it", yaw
        )
    return occupancy_roadmap(
        np.asarray(grid.data, dtype=np.int8).reshape(info.height, info.width),
        float(str(np.float32(info.resolution))),  # 0.05 as it was written, not 0.0500000007
        (at.x, at.y, yaw),
        MapOptions(**options),
        frame=grid.header.frame_id,
    )


def same_roadmap(a: Roadmap, b: Roadmap) -> bool:
    arrays = ("positions", "arcs", "speed_limits", "clearances")
    values = ("frame", "names", "zones", "places", "turning", "stations", "groups", "building")
    return (
        all(getattr(a, name) == getattr(b, name) for name in values)
        and all(np.array_equal(getattr(a, name), getattr(b, name)) for name in arrays)
        and _outlines(a) == _outlines(b)
    )


def _outlines(roadmap: Roadmap) -> list[list[bytes]]:
    return [
        [np.asarray(ring, dtype=float).tobytes() for ring in (obstacle.outline, *obstacle.holes)]
        for obstacle in roadmap.obstacles
    ]
