"""XML as a flat list of elements, read straight from expat for speed. Entities are refused."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass
from typing import NoReturn
from xml.parsers import expat

from ..model.errors import InputError, shown, suggestion
from ..model.limits import MAX_NESTING, MAX_VALUES
from .source import Source

_MAX_KEPT = 2_000_000  # elements other than edges and their data
_EDGE_ATTRIBUTES = {"id", "source", "target", "directed"}
_DATA_KEY = re.compile(r'<data key="(\w+)"')
_PLAIN_EDGE = re.compile(
    r'<edge (?:id="[\w.-]*" )?source="([\w.-]+)" target="([\w.-]+)" ?'
    r'(?:/>|>(?:\s*<data key="\w+">[\w.+-]*</data>){0,9}\s*</edge>)\s*',
    re.ASCII,
)


@dataclass(slots=True)
class Element:
    tag: str
    attributes: dict[str, str]
    line: int
    parent: Element | None
    text: str = ""


class XmlDocument:
    """`edges` holds GraphML's <edge> elements, which may be millions, without what they enclose.

    Each is its source, target, `directed` attribute and line. `edge_keys` names all else that any
    of them states.
    """

    def __init__(self, source: Source) -> None:
        self.source = source
        self.root = ""
        self.elements: dict[str, list[Element]] = defaultdict(list)
        self.edges: list[tuple[str | None, str | None, str | None, int]] = []
        self.edge_keys: set[str] = set()
        if source.text.count("<") - source.text.count("</") > MAX_VALUES:
            raise InputError(f"{source.path}: more elements than the limit of {MAX_VALUES:,}")
        try:
            self._parse()
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code)
            if cause in ("no element found", "unclosed token"):
                cause = "the file is cut off"
            raise source.error(error.lineno, f"not valid XML: {cause}") from None

    def attribute(self, element: Element, name: str) -> str:
        if name not in element.attributes:
            hint = "".join(
                f"; is {shown(other)} meant to be that?"
                for other in list(element.attributes)[:20]
                if suggestion(other, [name]) and other[:4] == name[:4] and other[-1] == name[-1]
            )
            raise self.source.error(element.line, f"<{element.tag}> has no {name!r}{hint}")
        return element.attributes[name]

    def _parse(self) -> None:
        parser = expat.ParserCreate("utf-8")
        parser.buffer_text = True
        stack: list[Element] = []
        pieces: list[str] = []
        kept = depth_in_edge = 0

        def refuse(message: str) -> NoReturn:
            raise self.source.error(parser.CurrentLineNumber, message)

        def start(tag: str, attributes: dict[str, str]) -> None:
            nonlocal kept, depth_in_edge
            if depth_in_edge:
                depth_in_edge += 1
                if "key" in attributes:
                    self.edge_keys.add(attributes["key"])
            elif (tag := tag.rpartition(":")[2]) == "edge":
                depth_in_edge = 1
                parser.CharacterDataHandler = None
                self.edge_keys |= attributes.keys() - _EDGE_ATTRIBUTES
                ends = (attributes.get("source"), attributes.get("target"))
                self.edges.append((*ends, attributes.get("directed"), parser.CurrentLineNumber))
            else:
                if (kept := kept + 1) > _MAX_KEPT:
                    refuse(f"more elements than the limit of {_MAX_KEPT:,}, edges aside")
                self.root = self.root or tag
                line = parser.CurrentLineNumber
                stack.append(Element(tag, attributes, line, stack[-1] if stack else None))
                self.elements[tag].append(stack[-1])
                pieces.clear()
                parser.CharacterDataHandler = pieces.append
            if len(stack) + depth_in_edge > MAX_NESTING:
                refuse(f"nested deeper than the limit of {MAX_NESTING}")

        def end(_: str) -> None:
            nonlocal depth_in_edge
            if depth_in_edge:
                depth_in_edge -= 1
            else:
                stack.pop().text = "".join(pieces).strip()
                pieces.clear()

        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.EntityDeclHandler = lambda *_: refuse("XML entities are not allowed")
        parser.AttlistDeclHandler = lambda *_: refuse("XML attribute lists are not allowed")
        # The text is decoded already, and one benchmark declares XML version "100".
        text = self.source.text
        declaration = re.match(r"\s*<\?xml\s[^>]*>", text)
        position = declaration.end() if declaration else 0
        parser.Parse("\n" * text.count("\n", 0, position), False)
        first_edge = text.find("<edge ", position)
        # With no comment or the like before it, that can only be the start of an element.
        if first_edge > 0 and not re.search(r"<[!?]", head := text[position:first_edge]):
            parser.Parse(head, False)
            position = self._take_plain_edges(first_edge)
            self.edge_keys.update(_DATA_KEY.findall(text, first_edge, position))
            parser.Parse("\n" * text.count("\n", first_edge, position), False)
        parser.Parse(text[position:], True)

    def _take_plain_edges(self, position: int) -> int:
        """Reads edges as programs write them, thrice as fast as expat's calls. Returns the end."""
        text, line = self.source.text, self.source.line_at(position)
        while match := _PLAIN_EDGE.match(text, position):
            self.edges.append((match[1], match[2], None, line))
            line += match[0].count("\n")
            position = match.end()
        return position
