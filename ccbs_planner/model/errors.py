"""The errors that the library raises, and the checks that all values share."""

from __future__ import annotations

import math
import re
from bisect import bisect_left
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from numbers import Integral, Real
from typing import Any

from .limits import MAX_COORDINATE, MAX_NAME_LENGTH

UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


class InputError(ValueError):
    """A file, message or argument is wrong. The text names the cause and the place."""


class PlanningError(RuntimeError):
    """The search made a plan that the verifier rejects. The plan is withheld."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Puts `place` before the text of any InputError raised within."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def shown(value: object) -> str:
    """A value as a message quotes it: on one line, and short."""
    text = str(value) if isinstance(value, Real) else repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def suggestion(word: object, known: Collection[str], likeness: float = 0.6) -> str:
    """The end of a message about a misspelt word, or nothing if no known word is like it."""
    from difflib import get_close_matches

    if not isinstance(word, str) or len(known) > 5000:
        return ""
    folded = {name.casefold(): name for name in known}
    word = word[:MAX_NAME_LENGTH].casefold()
    matches = get_close_matches(word, _shortlist(word, folded), 1, likeness)
    return f"; did you mean {folded[matches[0]]!r}?" if matches else ""


def _shortlist(word: str, names: Collection[str], each_side: int = 6) -> Collection[str]:
    """Of many names, those that begin or end most like the word. Comparing with all is slow."""
    if len(names) <= 60:
        return names
    nearest: set[str] = set()
    for step in (1, -1):
        ordered = sorted(name[::step] for name in names)
        at = bisect_left(ordered, word[::step])
        nearest.update(name[::step] for name in ordered[max(at - each_side, 0) : at + each_side])
    return nearest


def finite(value: object, what: str) -> float:
    if isinstance(value, (float, Real)) and not isinstance(value, bool):
        try:
            if math.isfinite(value):
                return float(value)
        except OverflowError:
            raise InputError(f"{what} is too large") from None
    raise InputError(f"{what} must be a finite number, not {shown(value)}")


def positive(value: object, what: str) -> float:
    if (number := finite(value, what)) <= 0:
        raise InputError(f"{what} must be above 0, not {number:g}")
    return number


def non_negative(value: object, what: str) -> float:
    if (number := finite(value, what)) < 0:
        raise InputError(f"{what} must be 0 or more, not {number:g}")
    return number


def within(value: object, least: float, most: float, what: str) -> float:
    if not least <= (number := finite(value, what)) <= most:
        raise InputError(f"{what} must be from {least:g} to {most:g}, not {number:g}")
    return number


def whole(value: object, least: int, most: int, what: str) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        raise InputError(
            f"{what} must be a whole number from {least} to {most:,}, not {shown(value)}"
        )
    return int(value)


def at_most(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"{count:,} {what} are more than the limit of {limit:,}")


def checked_point(value: Any, what: str) -> tuple[float, float]:
    try:
        x, y = value
    except (TypeError, ValueError):
        raise InputError(f"{what} must be a position [x, y], not {shown(value)}") from None
    return (
        within(x, -MAX_COORDINATE, MAX_COORDINATE, f"{what}'s x"),
        within(y, -MAX_COORDINATE, MAX_COORDINATE, f"{what}'s y"),
    )


def check_name(name: object, what: str) -> None:
    if not isinstance(name, str) or not 0 < len(name) <= MAX_NAME_LENGTH:
        raise InputError(
            f"{what} must be text of 1 to {MAX_NAME_LENGTH} characters, not {shown(name)}"
        )
    if UNPRINTABLE.search(name):
        raise InputError(f"{what} must hold no control character, as {shown(name)} does")
