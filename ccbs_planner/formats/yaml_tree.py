"""YAML as lists, mappings and text, with line numbers.

PyYAML's own loaders retype names such as `no` and `1.10`, let a repeated key win silently, and
follow any nesting. So only its parser is used here, and the reader decides what each value is.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import yaml

from ..model.errors import InputError, shown
from ..model.limits import MAX_ALIASED_VALUES, MAX_NESTING, MAX_YAML_BYTES, MAX_YAML_VALUES
from .source import Source
from .tree import LinedDict, LinedList, Merge, Null

_BARE_WORDS = {word: Null(word) for word in ("", "~", "null", "Null", "NULL")} | {"<<": Merge("<<")}
_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


@dataclass
class _Open:
    """A list or mapping whose end has not come yet. A mapping's keys and values alternate."""

    items: LinedList
    is_mapping: bool
    anchor: str | None
    line: int
    values_before: int


def parse_yaml(source: Source) -> Any:
    if len(source.text) > MAX_YAML_BYTES:
        raise InputError(f"{source.path}: YAML is limited to {MAX_YAML_BYTES >> 20} MB")
    # Nearly every value brings one of these, and counting them is far quicker than parsing.
    if sum(map(source.text.count, (",", ":", "[", "- ", "-\n", "?"))) > MAX_YAML_VALUES:
        raise InputError(f"{source.path}: more values than the limit of {MAX_YAML_VALUES:,}")
    try:
        return _compose(source)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        rest = source.text.split("\n", line)[-1]
        cause = " ".join(filter(None, (error.problem, error.context)))
        if error.context_mark and error.context_mark.line != line:
            cause += f" from line {error.context_mark.line + 1}"
        if "nesting depth" in cause:  # libyaml looks ahead, and may meet its own limit first.
            cause = f"nested deeper than the limit of {MAX_NESTING}"
        elif rest.lstrip(" ").startswith("\t"):
            cause = "it is indented with a tab, where YAML takes only spaces"
        elif space := re.search(r":\xa0|^[ -]*\xa0", source.text, re.MULTILINE):
            line = source.line_at(space.start()) - 1
            cause = "it has a no-break space, as from a web page; type a plain space"
        elif "\n" not in rest.strip():
            cause += "; is the file cut off?"
        raise source.error(line + 1, f"not valid YAML: {cause}") from None
    except (yaml.YAMLError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        line = source.text.encode().count(b"\n", 0, getattr(error, "position", 0)) + 1
        raise source.error(line, f"not valid YAML: {str(error).splitlines()[0]}") from None


def _compose(source: Source) -> Any:
    documents = LinedList()
    stack = [_Open(documents, False, None, 1, 0)]
    anchors: dict[str, tuple[Any, int]] = {}  # each value, and how many it holds
    values = aliased = 0
    value: Any
    events: Iterator[Any] = yaml.parse(source.text, _Loader)
    for event in events:
        line = event.start_mark.line + 1
        if isinstance(event, yaml.ScalarEvent):
            value = event.value if event.style else _BARE_WORDS.get(event.value, event.value)
            values += 1
            if event.anchor:
                anchors[event.anchor] = (value, 1)
        elif isinstance(event, yaml.CollectionStartEvent):
            if len(stack) > MAX_NESTING:
                raise source.error(line, f"nested deeper than the limit of {MAX_NESTING}")
            is_mapping = isinstance(event, yaml.MappingStartEvent)
            stack.append(_Open(LinedList(), is_mapping, event.anchor, line, values))
            values += 1
            continue
        elif isinstance(event, yaml.CollectionEndEvent):
            done = stack.pop()
            value, line = _mapping(done.items, source) if done.is_mapping else done.items, done.line
            if done.anchor:
                anchors[done.anchor] = (value, values - done.values_before)
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise source.error(line, f"the alias *{event.anchor} has no anchor before it")
            value, size = anchors[event.anchor]
            values, aliased = values + size, aliased + size
            if aliased > MAX_ALIASED_VALUES:
                raise source.error(
                    line, f"aliases repeat more values than the limit of {MAX_ALIASED_VALUES:,}"
                )
        else:
            continue
        stack[-1].items.append(value)
        stack[-1].items.lines.append(line)
    filled = [i for i, document in enumerate(documents) if not isinstance(document, Null)]
    if len(filled) > 1:
        raise source.error(documents.lines[filled[1]], "a second YAML document; keep one a file")
    if not filled:
        raise InputError(f"{source.path}: the file is empty but for comments")
    return documents[filled[0]]


def _mapping(items: LinedList, source: Source) -> LinedDict:
    mapping, defaults = LinedDict(), []
    for key, value, line in zip(items[::2], items[1::2], items.lines[::2], strict=True):
        if not isinstance(key, str):
            raise source.error(line, "a key must be text, not a list or mapping")
        if isinstance(key, Merge):
            defaults += value if isinstance(value, list) else [value]
            if not all(isinstance(entry, dict) for entry in defaults):
                raise source.error(line, "<< takes a mapping, or a list of them")
        elif key in mapping:
            raise source.error(line, f"{shown(key)} is repeated from line {mapping.lines[key]}")
        else:
            mapping[key], mapping.lines[key] = value, line
    for entry in defaults:
        for key in [key for key in entry if key not in mapping]:
            mapping[key], mapping.lines[key] = entry[key], entry.lines[key]
    return mapping
