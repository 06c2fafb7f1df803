"""How a fleet file names a site's own link: as module:Class, or by an entry point."""

from __future__ import annotations

import re
from importlib.metadata import EntryPoint, entry_points

GROUP = "ccbs_planner.links"
_IMPORT_PATH = re.compile(r"\w+(\.\w+)*:\w+")


def is_import_path(name: str) -> bool:
    return bool(_IMPORT_PATH.fullmatch(name))


def installed_links() -> dict[str, EntryPoint]:
    return {each.name: each for each in entry_points(group=GROUP)}


def entry_point_of(name: str) -> EntryPoint:
    return EntryPoint(name, name, GROUP) if is_import_path(name) else installed_links()[name]
