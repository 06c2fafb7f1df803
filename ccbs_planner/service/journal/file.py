"""The journal's file: who may write it, whether it is sound, and how it comes to be."""

from __future__ import annotations

import fcntl
import logging
import os
import shutil
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from itertools import count
from pathlib import Path
from typing import TextIO

from ...formats.output import open_atomically
from ...model.errors import InputError
from .tables import SCHEMA

_HEADER = b"SQLite format 3\0"
_APPLICATION_ID = int.from_bytes(b"ccbs", "big")
_VERSION = 2
_CHECKED_WHOLE = 64 * 2**20  # bytes; of a larger file, only the parts that are read
_log = logging.getLogger(__name__)


def beside(path: Path, suffix: str) -> Path:
    return path.with_name(path.name + suffix)


def lock(path: Path) -> TextIO:
    """Until the file that is returned is closed, or the process ends in any way.

    It is a file of its own, since closing any descriptor of the database drops SQLite's locks.
    """
    try:
        file = open(beside(path, ".lock"), "a+", errors="replace")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"{path}: can't be locked: {error.strerror}") from None
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        file.close()
        busy = isinstance(error, BlockingIOError)
        cause = "another server is using this journal" if busy else f"can't be locked: {error}"
        raise InputError(f"{path}: {cause}") from None
    return file


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Tells a file that is damaged from one that can't be used just now."""
    try:
        yield
    except (OSError, sqlite3.Error, ValueError, TypeError, RecursionError) as error:
        cause = str(getattr(error, "strerror", None) or error).removeprefix(str(path)).lstrip(",: ")
        in_sqlite = isinstance(error, sqlite3.OperationalError) and "no such" not in cause
        if in_sqlite or isinstance(error, OSError) or "can't be written" in cause:
            raise InputError(f"{path}: the journal can't be used: {cause}") from None
        advice = "restore a backup, or move it away to start afresh"
        raise InputError(f"{path}: this is no sound journal; {advice}: {cause}") from None


def is_new(path: Path) -> bool:
    if path.exists() and not path.is_file():
        raise InputError("it is not a regular file")
    if path.exists() and not path.stat().st_size and _size(beside(path, "-wal")):
        raise InputError(f"it is empty, though {path.name}-wal is not")
    return not _size(path)


def is_database(path: Path) -> bool:
    with open(path, "rb") as file:
        return file.read(len(_HEADER)) == _HEADER


def create(path: Path, fill: Callable[[sqlite3.Connection], None]) -> None:
    """The file appears whole. One that it replaces is kept under another name."""
    draft = beside(path, ".draft")
    for each in (draft, beside(draft, "-journal")):  # of a start that was killed
        each.unlink(missing_ok=True)
    try:
        with closing(sqlite3.connect(draft)) as database:
            database.executescript(
                f"BEGIN; PRAGMA application_id = {_APPLICATION_ID}; "
                f"PRAGMA user_version = {_VERSION}; {SCHEMA} COMMIT;"
            )
            fill(database)
        if path.exists():
            shutil.copymode(path, draft)
        if _size(path):
            _keep_copy(path)
        for suffix in ("-wal", "-shm"):  # of a journal that was moved away
            beside(path, suffix).unlink(missing_ok=True)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)


def connect_to_read(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)


def connect_to_write(path: Path) -> sqlite3.Connection:
    """A commit returns when it is on disk. Readers don't hold it up."""
    database = sqlite3.connect(path, timeout=1, check_same_thread=False)
    database.executescript(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA cache_size = -32000;"
        f"PRAGMA journal_size_limit = {64 * 2**20};"
    )
    return database


def check_kind(database: sqlite3.Connection) -> None:
    application, version = (
        database.execute(f"PRAGMA {name}").fetchone()[0]
        for name in ("application_id", "user_version")
    )
    if application != _APPLICATION_ID:
        raise InputError("it is another program's database")
    if version != _VERSION:
        raise InputError(f"it is of version {version}, and this release reads up to {_VERSION}")


def check(database: sqlite3.Connection, path: Path) -> None:
    check_kind(database)
    if _size(path) <= _CHECKED_WHOLE:
        verdict = database.execute("PRAGMA integrity_check(1)").fetchone()[0]
        if verdict != "ok":
            raise InputError(" ".join(verdict.split()))


def check_in_place(path: Path, identity: os.stat_result) -> None:
    """SQLite would go on writing to a file that no restart can find."""
    if not (path.exists() and os.path.samestat(path.stat(), identity)):
        raise OSError("its file has been removed or replaced")


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0


def _keep_copy(path: Path) -> None:
    names = (beside(path, f".v1{f'.{number}' if number else ''}") for number in count())
    copy = next(name for name in names if not name.exists())
    with open(path, "rb") as original, open_atomically(copy) as file:
        shutil.copyfileobj(original, file)
    shutil.copymode(path, copy)
    _log.warning("%s is now an SQLite file; the JSON journal is kept as %s", path, copy.name)
