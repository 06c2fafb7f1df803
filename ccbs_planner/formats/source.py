"""The one place that reads input files: bounded, unpacked and decoded."""

from __future__ import annotations

import codecs
import logging
import os
import re
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

from ..model.errors import InputError, located, shown, suggestion
from ..model.limits import GZIP_ALLOWANCE, MAX_FILE_BYTES, MAX_GZIP_RATIO

FilePath = str | os.PathLike[str]

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OF_NO_USE = {
    rb"\x89PNG|P[1-6]\s+[#\d]|\xff\xd8\xff|GIF8|BM.{4}\0\0\0\0|II\*\0|MM\0\*": (
        "this is an image; give the map_server YAML file that names it, with its resolution"
    ),
    rb"PK\x03\x04|BZh\d|\xfd7zXZ|\x28\xb5\x2f\xfd": "this is an archive; unpack it, or use gzip",
    rb"\x89MCAP|#ROSBAG|SQLite format": "this is a recording; save its map with map_saver",
    rb"\s*```": "this is a Markdown code block; remove its first and last line",
}
# What a clone leaves in place of a large file, which may be an image too.
_STAND_INS = {
    rb"(\xef\xbb\xbf)?version https://git-lfs": (
        "this is a Git LFS pointer, not the file itself; run `git lfs pull`"
    ),
    rb"[./]*(\.git/)?annex/objects/": (
        "this is a git-annex pointer, not the file itself; run `git annex get`"
    ),
}
_NOT_WINDOWS_1252 = (
    rb"[\x80-\xff]{4}",  # Western text has its accents one or two at a time.
    rb"\xef\xbb\xbf|[\xc2\xc3][\x80-\xbf]",  # UTF-8, mixed with something else
    rb"[\x81-\x83\x86-\x89\x8d\x8f\x90\x9d]",  # unused or rare there; letters in DOS and Shift JIS
)
_MOST_NAMED = 20
_files_read: ContextVar[list[Path] | None] = ContextVar("files_read", default=None)
_files_refused = ContextVar("files_refused", default=False)


class Source(NamedTuple):
    """A file's text, with "\\n" for every line end."""

    path: Path
    text: str

    def line_at(self, position: int) -> int:
        return self.text.count("\n", 0, position) + 1

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {message}")


def warn(path: FilePath, message: str) -> None:
    """An empty message is no warning."""
    if message:
        logging.getLogger("ccbs_planner").warning("%s: %s", path, message)


def warn_of_ignored(path: FilePath, ignored: Collection[str]) -> None:
    """Names what a file states and a roadmap can't hold."""
    if ignored:
        more = f" and {len(ignored) - _MOST_NAMED} more" if len(ignored) > _MOST_NAMED else ""
        warn(path, f"not honoured: {', '.join(sorted(ignored)[:_MOST_NAMED])}{more}")


@contextmanager
def protecting_inputs() -> Iterator[None]:
    """Within this, no output may replace a file that has been read."""
    token = _files_read.set([])
    try:
        yield
    finally:
        _files_read.reset(token)


@contextmanager
def refusing_files() -> Iterator[None]:
    """Within this, a document comes from a client, which must learn nothing of our files."""
    token = _files_refused.set(True)
    try:
        yield
    finally:
        _files_refused.reset(token)


def _check_files_allowed() -> None:
    if _files_refused.get():
        raise InputError("a request can't name a file; put the roadmap itself in its place")


def protected_inputs() -> list[Path]:
    return _files_read.get() or []


def expand_home(path: FilePath) -> Path:
    """A leading `~` or `~user` as a shell takes it: launch files and parameters pass no shell."""
    name = os.fspath(path)
    if not name.startswith("~") or os.path.lexists(name):
        return Path(name)
    try:
        expanded = os.path.expanduser(name)
    except ValueError:
        expanded = name
    if expanded.startswith("~") and "/" in name:
        user = name[1:].partition("/")[0]
        raise InputError(
            f"{name[:300]}: there is no user {shown(user)}; for your home, begin with '~/'"
        )
    return Path(expanded)


def read_source(path: FilePath) -> Source:
    data = read_bytes(path)
    with located(path):
        for signature, advice in _OF_NO_USE.items():
            if re.match(signature, data, re.DOTALL):
                raise InputError(advice)
        text = _decode(data, path)
        if "\r" in text:
            text = text.replace("\r\n", "\n").replace("\r", "\n")
        text = text.lstrip("\ufeff").rstrip("\x1a")
        if not text or text.isspace():
            raise InputError("the file is empty")
        if "\0" in text:
            raise InputError("this is not a text file, or it is damaged: it holds null bytes")
    return Source(expand_home(path), text)


def read_bytes(path: FilePath) -> bytes:
    _check_files_allowed()
    full_path = expand_home(path)
    with located(path):
        try:
            with open(full_path, "rb") as file:
                too_large = os.fstat(file.fileno()).st_size > MAX_FILE_BYTES
                data = b"" if too_large else file.read(MAX_FILE_BYTES + 1)
        except FileNotFoundError:
            raise InputError(f"no such file{similar_file(full_path)}") from None
        except (OSError, ValueError) as error:
            raise InputError(f"can't be read: {getattr(error, 'strerror', error)}") from None
        if too_large or len(data) > MAX_FILE_BYTES:
            raise InputError(f"the file is larger than the limit of {MAX_FILE_BYTES >> 20} MB")
        if (files := _files_read.get()) is not None:
            files.append(full_path)
        for signature, advice in _STAND_INS.items():
            if re.match(signature, data):
                raise InputError(advice)
        return _unpack(data) if data.startswith(b"\x1f\x8b") else data


def file_named_in(owner: Path, name: str, *, may_have_moved: bool = False) -> Path:
    """The file that `owner` names, relative to itself.

    One that `may_have_moved` along with `owner`, as from another computer, is sought beside it.
    """
    _check_files_allowed()
    for spelling in (name, name.removeprefix("file://").replace("\\", "/")):
        if os.path.isfile(path := owner.parent / spelling):
            return path
    if spelling.startswith("~"):
        path = owner.parent / expand_home(spelling)
    if os.path.isfile(path):
        return path
    missing = f"there is no file {str(path)[:300]!r}"
    if os.path.isfile(beside := owner.parent / path.name) and beside != owner:
        if may_have_moved:
            warn(owner, f"{missing}, so the {path.name} beside this file is used")
            return beside
        raise InputError(f"{missing}; for the one beside this file, write {path.name!r}")
    raise InputError(missing + (similar_file(path) or similar_file(beside)))


def similar_file(path: Path) -> str:
    if os.fspath(path).startswith("~") and os.path.exists(os.path.expanduser(f"~/{path.name[1:]}")):
        return f"; did you mean '~/{path.name[1:]}'?"
    try:
        return suggestion(path.name, os.listdir(path.parent))
    except (OSError, ValueError):
        return ""


def _unpack(packed: bytes) -> bytes:
    import gzip
    import io

    limit = min(MAX_FILE_BYTES, max(GZIP_ALLOWANCE, MAX_GZIP_RATIO * len(packed)))
    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(packed)).read(limit + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"the gzip data is cut off or damaged ({error})") from None
    if len(data) > limit:
        raise InputError(
            f"it unpacks to more than the limit: {MAX_GZIP_RATIO} times its size, and at most "
            f"{MAX_FILE_BYTES >> 20} MB"
        )
    return data


def _decode(data: bytes, path: FilePath) -> str:
    encoding = _marked_encoding(data)
    try:
        return data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
    if encoding not in (None, "utf-8"):
        raise InputError(f"line {line} is not valid {encoding}; is the file cut off?")
    if re.search(b"|".join(_NOT_WINDOWS_1252), data):
        raise InputError(f"line {line} is not UTF-8, and its encoding is unclear; save it as UTF-8")
    warn(path, f"line {line} is not UTF-8, so the file is read as Windows-1252")
    return data.decode("cp1252")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if re.match(rb"([^\0]\0){2}", data):
        return "utf-16-le"
    if re.match(rb"(\0[^\0]){2}", data):
        return "utf-16-be"
    declared = re.match(rb"""\s*<\?xml[^>]{0,99}encoding\s*=\s*["']([\w.-]{1,40})["']""", data)
    # A declaration that could be read as ASCII is not in UTF-16, whatever it says.
    if declared and not declared[1].lower().startswith(b"utf"):
        return declared[1].decode()
    return None
