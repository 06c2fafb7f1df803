"""A CSV file as another program exports it, with its columns found by their titles."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

from ..model.errors import InputError, shown, suggestion
from .source import Source, warn

_DELIMITERS = ",;\t|"
_TITLE_ROWS = 30  # may stand above the header
_UNIT = re.compile(r"[(（\[]\s*(?:in )?([^()（）\[\]]*)[)）\]]\s*$")
_KEPT_AS_TEXT = re.compile(r"=\"(.*)\"|'(.*[^'])")  # two ways to keep a spreadsheet from a value


class Cell(NamedTuple):
    """`unit` is what the column's title has in brackets. As text, a cell is where it stands."""

    text: str
    unit: str
    place: str
    among_semicolons: bool  # as where decimals are written with a comma

    def __str__(self) -> str:
        return self.place


class Table:
    """`titles` gives each field the titles that its column usually has.

    `chosen` gives a field the file's own title, or several with "+" between them, or "" for none.
    The header is the first row that has the `needed` fields.
    """

    def __init__(
        self,
        source: Source,
        titles: Mapping[str, Collection[str]],
        needed: Collection[str],
        chosen: Mapping[str, str],
    ) -> None:
        self._source, self._chosen = source, chosen
        self._fields = {_plain(title): field for field in titles for title in titles[field]}
        tops = [
            (delimiter, line, row)
            for delimiter in _DELIMITERS
            for line, row in islice(self._records(delimiter, strict=False), _TITLE_ROWS)
        ]
        headers = [top for top in tops if self._columns(top[2]).keys() >= set(needed)]
        # Failing that, the message is about the row that is most like a header.
        self.delimiter, self._line, self._header = max(
            headers or tops or [(",", 1, [])],
            key=lambda top: (len(self._columns(top[2])), sum(map(bool, top[2])), -top[1]),
        )
        self.columns = self._columns(self._header)
        self._check_header(needed)

    def titles_of(self, field: str) -> str:
        return " and ".join(shown(self._header[column]) for column in self.columns[field])

    def rows(self) -> Iterator[tuple[int, dict[str, Cell]]]:
        """The line of each row, and the cells that are not empty. A field's columns are joined."""
        path, width = self._source.path, len(self._header)
        units = {field: _unit(self._header[at[0]]) for field, at in self.columns.items()}
        titles = {field: self.titles_of(field) for field in self.columns}
        for line, row in self._records(self.delimiter, strict=True):
            if line <= self._line or row == self._header:
                continue
            if any(row[width:]):
                advice = f"put a value that holds {self.delimiter!r} in quotes"
                raise self._source.error(line, f"it has more values than the header; {advice}")
            row += [""] * (width - len(row))
            texts = {f: " ".join(row[c] for c in at).strip() for f, at in self.columns.items()}
            yield (
                line,
                {
                    field: Cell(
                        text,
                        units[field],
                        f"{path}, line {line}, under {titles[field]}",
                        self.delimiter == ";",
                    )
                    for field, text in texts.items()
                    if text
                },
            )

    def _records(self, delimiter: str, *, strict: bool) -> Iterator[tuple[int, list[str]]]:
        text, line = io.StringIO(self._source.text), 1
        reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True, strict=strict)
        try:
            for row in reader:
                if any(cells := list(map(_content, row))) and not cells[0].startswith("# "):
                    yield line, cells
                line = reader.line_num + 1
        except csv.Error as error:
            if strict:
                cause = f"a quote is not closed, or stands inside a value ({error})"
                raise self._source.error(line, cause) from None

    def _columns(self, row: Sequence[str]) -> dict[str, list[int]]:
        titles, columns = list(map(_plain, row)), dict[str, list[int]]()
        for field, choice in self._chosen.items():
            parts = [choice] if _plain(choice) in titles else choice.split("+")
            if choice and all(_plain(part) in titles for part in parts):
                columns[field] = [titles.index(_plain(part)) for part in parts]
        taken = {column for each in columns.values() for column in each}
        for column, title in enumerate(titles):
            usual = self._fields.get(title)
            if usual and usual not in self._chosen and column not in taken:
                columns.setdefault(usual, []).append(column)
        return columns

    def _check_header(self, needed: Collection[str]) -> None:
        for field in (*(field for field, choice in self._chosen.items() if choice), *needed):
            if field not in self.columns:
                listed = f"; the columns are {_listed(self._header)}"
                if choice := self._chosen.get(field):
                    cause = (
                        f"no column is {shown(choice)}{suggestion(choice, self._header) or listed}"
                    )
                else:
                    cause = f"no column is {field!r}; name it with --columns {field}=TITLE{listed}"
                raise InputError(f"{self._source.path}: {cause}")
        used = {column for each in self.columns.values() for column in each}
        if unused := [title for at, title in enumerate(self._header) if title and at not in used]:
            warn(self._source.path, f"these columns are not used: {_listed(unused)}")


def _content(text: str) -> str:
    text = (
        unicodedata.normalize("NFC", text)
        .replace("\N{NO-BREAK SPACE}", " ")
        .replace("\N{ZERO WIDTH SPACE}", "")
        .strip()
    )
    return (match[1] or match[2] or "") if (match := _KEPT_AS_TEXT.fullmatch(text)) else text


def _plain(title: str) -> str:
    return re.sub(r"[\W_]+", "", _UNIT.sub("", title[:200]).casefold())


def _unit(title: str) -> str:
    return match[1].strip() if (match := _UNIT.search(title[:200])) else ""


def _listed(titles: Sequence[str]) -> str:
    return ", ".join(map(shown, titles[:20])) + (", ..." if len(titles) > 20 else "")
