"""The roadmap in force, from a file or a topic. The latest good one wins."""

from __future__ import annotations

import math
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid
from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.node import Node
from rclpy.serialization import deserialize_message

from ccbs_planner import msg

from ..formats import read_roadmap
from ..model.errors import InputError, at_most
from ..model.limits import MAX_FILE_BYTES
from ..model.roadmap import Roadmap
from ..roadmaps import MapOptions, occupancy_roadmap
from .conversion import roadmap_from_message
from .parameters import Settings, map_options
from .spin import LATCHED

Source = Callable[[dict[str, Any]], Roadmap]  # given the map options
_NO_ROADMAP = "there is no roadmap yet: set roadmap_file, or publish on roadmap or map"


class RoadmapSource:
    """Builds roadmaps on a thread of its own, and calls `on_change` there with each new one."""

    def __init__(self, node: Node, on_change: Callable[[Roadmap], None]) -> None:
        self.roadmap: Roadmap | None = None
        self._log = node.get_logger()
        self._on_change = on_change
        self._source: Source | None = None
        self._options: dict[str, Any] = {}
        self._absence = _NO_ROADMAP
        self._builder = ThreadPoolExecutor(1, "roadmap")
        self._waiting: dict[str, Future[None]] = {}
        self._heard: deque[tuple[str, int]] = deque(maxlen=32)
        # A latched reader never hears a plain publisher, and a plain one misses what came before.
        quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
        for topic, kind in (("roadmap", msg.Roadmap), ("map", OccupancyGrid)):
            for qos in (LATCHED, 1):
                hear = partial(self._hear, topic, kind)
                node.create_subscription(kind, topic, hear, qos, raw=True, event_callbacks=quiet)

    def configure(self, settings: Settings, read_file: bool) -> None:
        """Follow the parameters. On an InputError nothing has changed."""
        file, options = settings["roadmap_file"] if read_file else "", map_options(settings)
        if file or options != self._options:
            MapOptions(**options)  # refused now, and not when a map arrives
            self._builder.submit(self._reconfigure, file, options).result()

    def current(self, cancel: threading.Event) -> Roadmap | None:
        """The roadmap, once all that were heard before are built. None if cancelled first."""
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

    def _hear(self, topic: str, kind: Any, data: bytes, info: dict[str, Any]) -> None:
        # Both readers hear a latched publisher.
        if (sent := (topic, info["source_timestamp"])) in self._heard:
            return
        self._heard.append(sent)
        if topic in self._waiting:
            self._waiting[topic].cancel()
        self._waiting[topic] = self._builder.submit(self._take, topic, kind, data)

    def _take(self, topic: str, kind: Any, data: bytes) -> None:
        try:
            at_most(len(data), MAX_FILE_BYTES, "bytes")
            message = deserialize_message(data, kind)
            if kind is OccupancyGrid:
                self._adopt(partial(_from_grid, message), self._options)
            else:
                roadmap = roadmap_from_message(message)
                self._adopt(lambda _: roadmap, self._options)
        except Exception as error:  # on this thread it would vanish unseen
            refusal = f"the message on {topic} was refused: {error}"
            self._absence = f"there is no roadmap yet; {refusal}"
            self._log.error(refusal)

    def _reconfigure(self, file: str, options: dict[str, Any]) -> None:
        if source := partial(_from_file, file) if file else self._source:
            self._adopt(source, options)
        self._options = options

    def _adopt(self, source: Source, options: dict[str, Any]) -> None:
        roadmap = source(options)
        self._source = source
        if self.roadmap is None or not _same(roadmap, self.roadmap):
            self.roadmap = roadmap
            self._log.info(f"roadmap: {len(roadmap.names)} vertices, {len(roadmap.arcs)} arcs")
            self._on_change(roadmap)


def _from_file(file: str, options: dict[str, Any]) -> Roadmap:
    return read_roadmap(Path(file).expanduser(), **options)


def _from_grid(grid: OccupancyGrid, options: dict[str, Any]) -> Roadmap:
    info = grid.info
    if len(grid.data) != info.width * info.height:
        raise InputError(f"a map of {info.width} x {info.height} has {len(grid.data)} cells")
    at, turn = info.origin.position, info.origin.orientation
    yaw = math.atan2(
        2 * (turn.w * turn.z + turn.x * turn.y), turn.w**2 + turn.x**2 - turn.y**2 - turn.z**2
    )
    return occupancy_roadmap(
        np.asarray(grid.data, dtype=np.int8).reshape(info.height, info.width),
        float(str(np.float32(info.resolution))),  # 0.05 as it was written, not 0.0500000007
        (at.x, at.y, yaw),
        MapOptions(**options),
        frame=grid.header.frame_id,
    )


def _same(a: Roadmap, b: Roadmap) -> bool:
    arrays = ("positions", "arcs", "speed_limits", "clearances")
    return (
        (a.frame, a.names) == (b.frame, b.names)
        and all(np.array_equal(getattr(a, name), getattr(b, name)) for name in arrays)
        and _outlines(a) == _outlines(b)
    )


def _outlines(roadmap: Roadmap) -> list[list[bytes]]:
    return [
        [np.asarray(ring, dtype=float).tobytes() for ring in (obstacle.outline, *obstacle.holes)]
        for obstacle in roadmap.obstacles
    ]
