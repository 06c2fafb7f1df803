"""Writes files whole or not at all, and never over an input."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ..model.errors import InputError
from .draft import draft_of
from .source import FilePath, expand_home, protected_inputs


def csv_text(name: str) -> str:
    """A name that a spreadsheet will not run as a formula."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name


def check_output(path: FilePath, inputs: Iterable[FilePath] = ()) -> None:
    """Raises now what writing would raise later, as far as that can be known."""
    target = Path(os.path.realpath(expand_home(path)))
    for source in (*inputs, *protected_inputs()):
        with suppress(OSError):
            if os.path.samefile(expand_home(source), expand_home(path)):
                raise InputError(
                    f"{path}: this is an input, and would be lost; choose another name"
                )
    if os.path.isdir(target) or os.fspath(path).endswith(os.sep):
        raise InputError(f"{path}: this is a folder; name a file")
    if _is_stream(path):
        return
    if not os.path.isdir(target.parent):
        raise InputError(f"{path}: there is no folder {str(target.parent)!r}")
    if not all(os.access(p, os.W_OK) for p in (target.parent, target) if os.path.exists(p)):
        raise InputError(f"{path}: can't be written: permission denied")


def write_atomically(path: FilePath, data: bytes | str, inputs: Iterable[FilePath] = ()) -> None:
    """Text is written as UTF-8."""
    with open_atomically(path, inputs) as file:
        file.write(data.encode() if isinstance(data, str) else data)


@contextmanager
def open_atomically(path: FilePath, inputs: Iterable[FilePath] = ()) -> Iterator[BinaryIO]:
    """The file appears when the block ends well. One that is replaced keeps its permissions."""
    check_output(path, inputs)
    try:
        target = expand_home(path)
        with open(target, "ab") if _is_stream(target) else draft_of(target) as file:
            yield file
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"{path}: can't be written: {error.strerror}") from None


def _is_stream(path: FilePath) -> bool:
    """A pipe, a device, or the shell's own redirection, which must not be replaced by a file."""
    redirected = os.fspath(path).startswith(("/dev/stdout", "/dev/stderr", "/dev/fd/"))
    path = expand_home(path)
    return os.path.exists(path) and (redirected or not os.path.isfile(path))
