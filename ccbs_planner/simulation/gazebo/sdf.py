"""The pieces that an SDF file is put together from."""

from __future__ import annotations

import re
from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement


def add(
    parent: Element, tag: str, attributes: dict[str, str] | None = None, /, **children: object
) -> Element:
    element = SubElement(parent, tag, attributes or {})
    for name, value in children.items():
        SubElement(element, name).text = text_of(value)
    return element


def text_of(value: object) -> str:
    if isinstance(value, tuple):
        return " ".join(map(text_of, value))
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def add_system(parent: Element, system: str, **settings: object) -> None:
    library = re.sub(r"[A-Z]", lambda letter: f"-{letter[0].lower()}", system)
    names = {"filename": f"gz-sim{library}-system", "name": f"gz::sim::systems::{system}"}
    add(parent, "plugin", names, **settings)


def add_part(
    link: Element, kind: str, name: str, pose: tuple[float, ...], shape: str, **size: object
) -> Element:
    part = add(link, kind, {"name": name}, pose=(*pose, *[0] * (6 - len(pose))))
    add(add(part, "geometry"), shape, **size)
    return part


def paint(visual: Element, colour: Sequence[float]) -> None:
    rgba = (*(round(value, 3) for value in colour), 1)
    add(visual, "material", ambient=rgba, diffuse=rgba)


def static_link(world: Element, name: str) -> Element:
    return add(add(world, "model", {"name": name}, static="true"), "link", {"name": "link"})
