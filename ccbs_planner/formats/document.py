"""YAML and JSON files, read value by value so that each error names its place."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..model.errors import InputError, located, shown, suggestion
from ..model.limits import MAX_COORDINATE
from ..model.roadmap import Point
from .json_limits import check_json_limits
from .quantities import Quantity, metres
from .source import FilePath, Source, file_named_in, read_source, warn
from .tree import Null

_MISSPELT = 0.75  # how like the right key one must be that may well be a key of its own
_FLAGS = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(
    ("false", "no", "off", "0"), False
)
_JSON_WORD = re.compile(r"true|false|-?(0|[1-9][0-9]{0,14})(\.([0-9]{0,14}[1-9]|0))?")
_NOTHING = ("false", "no", "none", "0", "0.0")


def to_number(value: object) -> float:
    """A finite number, from its text or itself."""
    try:
        if isinstance(value, bool) or not isinstance(value, (str, int, float)):
            raise ValueError
        number = float(value)
    except (ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        comma = isinstance(value, str) and re.fullmatch(r"[-+]?[\d.]+,\d+", value[:60])
        hint = "; write decimals with a point" if comma else ""
        raise InputError(f"must be a finite number, not {_described(value)}{hint}")
    return number


class Node:
    """A value in a file. Its text, as for `located`, is where it stands."""

    __slots__ = ("_doubted", "_key", "_parent", "path", "value")

    def __init__(
        self, value: Any, path: Path, parent: Node | None = None, key: str | int = ""
    ) -> None:
        self.value, self.path, self._parent, self._key = value, path, parent, key
        self._doubted: tuple[Quantity, ...] = ()  # kept by the root

    def __str__(self) -> str:
        if self._parent is None:
            return str(self.path)
        lines = getattr(self._parent.value, "lines", None)
        line = f", line {lines[self._key]}" if lines else ""
        return f"{self.path}{line}, at {self._trail().lstrip('.')}"

    def _trail(self) -> str:
        if self._parent is None:
            return ""
        key = self._key
        step = f"[{key}]" if isinstance(key, int) else f".{shown(key)[1:].removesuffix(chr(39))}"
        return self._parent._trail() + step

    def error(self, message: str) -> InputError:
        return InputError(f"{self}: {message}")

    def keys(self, *allowed: str, foreign: bool = False) -> Node:
        """Refuses any other key. A `foreign` format may have others, unless they look misspelt."""
        for key in self._mapping():
            if key not in allowed:
                absent = [name for name in allowed if name not in self.value]
                if not foreign or suggestion(key, absent, _MISSPELT):
                    hint = suggestion(key, absent) or f"; the keys here are {', '.join(allowed)}"
                    if key.isdigit():
                        hint = "; write decimals with a point"
                    raise self[key].error(f"unknown key {shown(key)}{hint}")
        return self

    def other_keys(self, *known: str) -> set[str]:
        """The keys of a foreign format that state something, and are not `known`."""
        return {
            shown(key)
            for key, value in self._mapping().items()
            if key not in known and key in self and value
            if not isinstance(value, str) or value.lower() not in _NOTHING
        }

    def __contains__(self, key: str) -> bool:
        value = self._mapping().get(key)
        return value is not None and not isinstance(value, Null)

    def __getitem__(self, key: str) -> Node:
        if key not in self._mapping():
            like = suggestion(key, self.value, _MISSPELT).removeprefix("; did you mean ")[:-1]
            raise self.error(f"{key!r} is missing" + (like and f"; is {like} meant to be that?"))
        return Node(self.value[key], self.path, self, key)

    def get(self, key: str) -> Node | None:
        return Node(self.value[key], self.path, self, key) if key in self else None

    def optional(self, key: str, default: Any) -> Node:
        """The value of `key`, or `default` as if it stood there."""
        return self[key] if key in self else Node(default, self.path, self._parent, self._key)

    def entries(self) -> Iterator[tuple[str, Node]]:
        """The keys and values of a mapping."""
        for key, value in self._mapping().items():
            yield str(key), Node(value, self.path, self, key)

    def items(self) -> list[Node]:
        """The values of a list."""
        if not isinstance(self.value, list):
            raise self.error(f"must be a list, not {_described(self.value)}")
        return [Node(value, self.path, self, i) for i, value in enumerate(self.value)]

    def text(self) -> str:
        if type(self.value) is int:  # a name such as 101, in a message
            return str(self.value)
        if not isinstance(self.value, str):
            raise self.error(f"must be text, not {_described(self.value)}")
        return str(self.value)

    def number(self, quantity: Quantity | None = None) -> float:
        """A `quantity` may state its unit. One that doesn't, and looks wrong, gets a warning."""
        try:
            number = to_number(self.value)
        except InputError as error:
            text = self.value if isinstance(self.value, str) else ""
            if quantity is None or not re.search(r"\d", text):
                raise self.error(str(error)) from None
            with located(self):
                return to_number(quantity(text))
        if quantity and abs(number) > quantity.usual:
            self._warn_once(quantity, number)
        return number

    def _warn_once(self, quantity: Quantity, number: float) -> None:
        """A file that is in the wrong unit is so throughout."""
        root = self
        while root._parent is not None:
            root = root._parent
        if quantity not in root._doubted:
            root._doubted += (quantity,)
            warn(str(self), quantity.doubt(number))

    def limit(self, quantity: Quantity | None = None) -> float:
        """A number, which may be infinite."""
        unlimited = self.value == math.inf or (
            isinstance(self.value, str) and self.value.lower() in (".inf", "inf", "infinity")
        )
        return math.inf if unlimited else self.number(quantity)

    def integer(self) -> int:
        if isinstance(self.value, str) and re.fullmatch(r"[0-9]{1,30}", self.value):
            return int(self.value)
        if not (number := self.number()).is_integer():
            raise self.error(f"must be a whole number, not {number:g}")
        return int(number)

    def flag(self) -> bool:
        if not isinstance(self.value, (str, int)) or str(self.value).lower() not in _FLAGS:
            raise self.error(f"must be true or false, not {_described(self.value)}")
        return _FLAGS[str(self.value).lower()]

    def typed(self) -> Any:
        """For a value that is not ours. What JSON would write just so is a number or a flag."""
        if isinstance(self.value, dict):
            return {key: each.typed() for key, each in self.entries()}
        if isinstance(self.value, list):
            return [each.typed() for each in self.items()]
        if isinstance(self.value, Null):
            return None
        is_plain = isinstance(self.value, str) and _JSON_WORD.fullmatch(self.value)
        return json.loads(self.value) if is_plain else self.value

    def point(self, *, extra: int = 0) -> Point:
        """A position [x, y], after which `extra` more values may stand."""
        if not isinstance(self.value, list) or not 2 <= len(self.value) <= 2 + extra:
            raise self.error(f"must be a position [x, y], not {_described(self.value)}")
        x, y = (item.number(metres) for item in self.items()[:2])
        if max(abs(x), abs(y)) > MAX_COORDINATE:
            raise self.error(f"a position must be within {MAX_COORDINATE:g} m of the origin")
        return x, y

    def file(self, *, may_have_moved: bool = False) -> Path:
        """The existing file that the value names, relative to this one."""
        name = self.text()
        try:
            return file_named_in(self.path, name, may_have_moved=may_have_moved)
        except InputError as error:
            raise self.error(str(error)) from None

    def _mapping(self) -> dict[str, Any]:
        if not isinstance(self.value, dict):
            raise self.error(f"must be a mapping of keys to values, not {_described(self.value)}")
        return self.value


def _described(value: object) -> str:
    if isinstance(value, list):
        return f"a list of {len(value)}"
    if isinstance(value, dict):
        return "a mapping"
    return "nothing" if value is None or isinstance(value, Null) else shown(value)


def read_document(path: FilePath) -> Node:
    return parse_document(read_source(path))


def parse_document(source: Source, *, numbers_as_text: bool = True) -> Node:
    """Numbers stay text until they are asked for, as they may be names such as `1.10`."""
    if re.match(r"\s*([{\[]|/[/*])", source.text):
        try:
            return Node(_parse_json(source, numbers_as_text), source.path)
        except json.JSONDecodeError as error:
            # YAML may open with a bracket too.
            if "json" in "".join(source.path.suffixes).lower():
                cause = _json_fault(error)
                raise source.error(
                    error.lineno, f"not valid JSON at column {error.colno}: {cause}"
                ) from None
    from .yaml_tree import parse_yaml

    return Node(parse_yaml(source), source.path)


def _json_fault(error: json.JSONDecodeError) -> str:
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos :].strip()
    if not rest or "Unterminated" in error.msg:
        return "the file is cut off"
    if rest.startswith(("//", "/*", "#")):
        return "JSON has no comments"
    if before.endswith(",") and rest[0] in "]}":
        return "a comma must not come before a closing bracket"
    return error.msg.removesuffix(" at")


def _parse_json(source: Source, numbers_as_text: bool) -> Any:
    def mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(result := dict(pairs)) < len(pairs):
            raise _repeated_key(source)
        return result

    with located(source.path):
        check_json_limits(source.text)
    number = str if numbers_as_text else None
    try:
        return json.loads(
            source.text,
            object_pairs_hook=mapping,
            parse_float=number,
            parse_int=number,
            parse_constant=str,
        )
    except (json.JSONDecodeError, InputError):
        raise
    except ValueError:
        raise InputError(f"{source.path}: a number has too many digits") from None


def _repeated_key(source: Source) -> InputError:
    """Finds the place, which the json module does not tell."""
    objects: list[dict[str, int]] = []
    for token in re.finditer(r'("[^"\\]*(?:\\.[^"\\]*)*")(\s*:)?|[{}]', source.text):
        if token[0] == "{":
            objects.append({})
        elif token[0] == "}":
            objects.pop()
        elif token[2] and objects[-1].setdefault(json.loads(token[1]), token.end()) != token.end():
            key = json.loads(token[1])
            first, second = (source.line_at(at) for at in (objects[-1][key], token.end()))
            return source.error(second, f"{shown(key)} is repeated from line {first}")
    return InputError(f"{source.path}: a key is repeated in one object")
