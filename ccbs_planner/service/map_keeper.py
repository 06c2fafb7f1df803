"""Gives a running service a new map: its file again, or one that a client sends."""

from __future__ import annotations

import hashlib
import json
import logging
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from ..fleet.commands import SetRoadmap
from ..fleet.fleet import Fleet
from ..fleet.inbox import Accepted
from ..formats.detect import detect_in
from ..formats.document import Node
from ..formats.reading import build_roadmap
from ..formats.source import Source, expand_home, refusing_files
from ..model.errors import InputError
from ..model.roadmap import Roadmap
from ..roadmaps import MapOptions
from .journal import Journal

_NOTE = "map"

_log = logging.getLogger(__name__)


class MapKeeper:
    """Maps are read on a thread of their own, since that may take seconds.

    One that was sent holds after a restart too, unless the file at `path` has changed since.
    """

    def __init__(
        self,
        path: str,
        read: Callable[[], Roadmap],
        options: MapOptions,
        fleet: Fleet,
        journal: Journal | None,
    ) -> None:
        self._path, self._read, self._options = path, read, options
        self._fleet, self._journal = fleet, journal
        self._reader = ThreadPoolExecutor(1, "map")
        if journal and (note := journal.kept_note(_NOTE)) and note["file"] == self._digest():
            _log.warning("the map that a client has sent holds, and not %s", path)
            fleet.apply(SetRoadmap(self._parse(note["text"])))

    def change(self, message: Node | None = None) -> Future[Accepted]:
        """From any thread. An empty `message` asks for the file. A bad map changes nothing."""
        return self._reader.submit(self._change, message)

    def reload(self) -> None:
        """As at a signal, with nobody to answer."""
        self.change().add_done_callback(self._log_outcome)

    def close(self) -> None:
        self._reader.shutdown(wait=False, cancel_futures=True)

    def _change(self, message: Node | None) -> Accepted:
        text = json.dumps(message.keys("roadmap").value) if message and message.value else ""
        accepted = self._fleet.handle(
            SetRoadmap(self._parse(text) if text else self._read())
        ).result()
        if self._journal:
            self._journal.keep_note(_NOTE, text and {"file": self._digest(), "text": text})
            self._journal.recall([]).result()  # which is answered after the write
        return accepted

    def _parse(self, text: str) -> Roadmap:
        name = Path("the map")
        with refusing_files():
            return build_roadmap(detect_in(Source(name, text), name), self._options)

    def _digest(self) -> str:
        try:
            return hashlib.sha256(Path(expand_home(self._path)).read_bytes()).hexdigest()
        except OSError:
            return ""

    def _log_outcome(self, outcome: Future[Accepted]) -> None:
        if outcome.cancelled():
            return
        if error := outcome.exception():
            _log.error(
                "the map stays as it was: %s",
                error,
                exc_info=None if isinstance(error, InputError) else error,
            )
        else:
            _log.warning("%s was read again, and holds from now on", self._path)
