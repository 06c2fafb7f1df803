"""A file that takes its name only once it is whole."""

from __future__ import annotations

import os
import shutil
import signal
import stat
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

_ENDING_SIGNALS = (signal.SIGTERM, signal.SIGHUP)


@contextmanager
def draft_of(path: Path) -> Iterator[BinaryIO]:
    """The draft has no name while it is written, so not even a kill leaves it behind."""
    target = Path(os.path.realpath(path))
    with _nameless_file(target.parent) as file:
        yield file
        _sync(file)
        if _link(file, target):
            return
        # Only a rename replaces a file in one step, and that takes a name for a moment.
        named = target.with_name(f".{target.name[:50]}.{os.urandom(6).hex()}.tmp")
        with _removed_afterwards(named):
            if not _link(file, named):
                file.seek(0)
                with open(named, "xb") as copy:
                    shutil.copyfileobj(file, copy)
                    _sync(copy)
            with suppress(FileNotFoundError):
                named.chmod(stat.S_IMODE(target.stat().st_mode))
            named.replace(target)


def _nameless_file(folder: Path) -> BinaryIO:
    try:
        return open(os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666), "w+b")
    except (AttributeError, OSError):  # Not Linux, or a file system such as NFS.
        return tempfile.TemporaryFile(dir=folder)


def _sync(file: BinaryIO) -> None:
    file.flush()
    os.fsync(file.fileno())


def _link(file: BinaryIO, name: Path) -> bool:
    """Gives the file a name, if that is free and the system can."""
    try:
        # Only with a descriptor does Python call linkat, which follows the link in /proc.
        os.link(f"/proc/self/fd/{file.fileno()}", name, src_dir_fd=file.fileno())
    except OSError:
        return False
    return True


@contextmanager
def _removed_afterwards(path: Path) -> Iterator[None]:
    """Also when a signal ends the process, which runs no `finally`."""

    def end(number: int, _: object) -> None:
        path.unlink(missing_ok=True)
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    may_handle = threading.current_thread() is threading.main_thread()
    fatal = [n for n in _ENDING_SIGNALS if may_handle and signal.getsignal(n) is signal.SIG_DFL]
    try:
        for number in fatal:
            signal.signal(number, end)
        yield
    finally:
        path.unlink(missing_ok=True)
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)
