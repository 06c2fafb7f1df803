"""The errors that the library raises, and the checks that all values share."""

from __future__ import annotations

import math
import re
import string
from collections.abc import Collection, Iterator, Mapping, Set
from contextlib import contextmanager
from difflib import get_close_matches
from itertools import islice
from numbers import Integral, Real
from typing import Any

from .limits import MAX_COORDINATE, MAX_NAME_LENGTH

UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")

_LONGEST_MISSPELLING = 64
_FEW_WORDS, _MANY_WORDS = 100, 20_000
_MOST_LETTER_PAIRS = 10_000  # difflib compares each letter with each
_KEYBOARD = string.ascii_letters + string.digits + "_-. "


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
    """The end of a message about a misspelt word, or nothing if no known word is like it.

    It may run on a control thread, so its work is bounded: among many words, it finds only those
    that one slip of the keyboard explains. Pass many words as a set or a mapping.
    """
    if not isinstance(word, str) or len(word) > _LONGEST_MISSPELLING:
        return ""
    if len(known) <= _FEW_WORDS and len(word) * sum(map(len, known)) <= _MOST_LETTER_PAIRS:
        folded = {name.casefold(): name for name in known}
        matches = [folded[m] for m in get_close_matches(word.casefold(), folded, 1, likeness)]
    else:
        lookup = known if isinstance(known, (Set, Mapping)) else set(islice(known, _MANY_WORDS))
        matches = list(islice(filter(lookup.__contains__, _slips(word)), 1))
    return f"; did you mean {matches[0]!r}?" if matches else ""


def _slips(word: str) -> Iterator[str]:
    """What may have been meant: another case, or one letter swapped, added, lost or wrong."""
    yield from (word.strip(), word.lower(), word.upper(), word.capitalize(), word.title())
    cuts = [(word[:i], word[i:]) for i in range(len(word), -1, -1)]
    yield from (head + tail[1::-1] + tail[2:] for head, tail in cuts)
    yield from (head + tail[1:] for head, tail in cuts)
    yield from (head + letter + tail for head, tail in cuts for letter in _KEYBOARD)
    yield from (head + letter + tail[1:] for head, tail in cuts for letter in _KEYBOARD)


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
