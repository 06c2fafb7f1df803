"""Roadmaps to files."""

from __future__ import annotations

from pathlib import Path

from ..model.errors import InputError, located
from ..model.limits import MAX_FILE_BYTES, MAX_YAML_BYTES
from ..model.roadmap import Roadmap
from .lif_writer import lif_text
from .nav2_route import nav2_route_text
from .output import write_atomically
from .scenario_writer import roadmap_text
from .source import FilePath, warn


def write_roadmap(
    roadmap: Roadmap, path: FilePath, *, radius: float = 0.0, vehicle_type: str | None = None
) -> None:
    """Writes a scenario's roadmap (.yaml, .yml, .json), a Nav2 route graph (.geojson) or a LIF
    layout (.lif, .lif.json).

    The last two get only the edges that a robot of `radius` fits on. `vehicle_type` names the type
    that a LIF layout opens them to.
    """
    suffix = Path(path).suffix.lower()
    if suffix == ".geojson":
        with located(path):
            if roadmap.building.has_storeys:
                raise InputError("a Nav2 route graph has one level; choose it with `level`")
            text = nav2_route_text(roadmap, radius)
        _warn_of_left_out(roadmap, path, "a Nav2 route graph")
    elif Path(path).name.lower().endswith((".lif", ".lif.json")):
        suffix = ".json"
        text = lif_text(roadmap, radius, vehicle_type, Path(path).name.partition(".")[0] or "site")
        _warn_of_left_out(roadmap, path, "a LIF layout")
    elif suffix in (".yaml", ".yml", ".json"):
        text = roadmap_text(roadmap, as_json=suffix == ".json")
    else:
        raise InputError(f"{path}: the name must end in .yaml, .yml, .json, .geojson or .lif")
    limit = MAX_FILE_BYTES if suffix.endswith("json") else MAX_YAML_BYTES
    write_atomically(path, text)
    if len(text) > limit:
        warn(path, f"it is too large to be read back: the limit for {suffix} is {limit >> 20} MB")


def _warn_of_left_out(roadmap: Roadmap, path: FilePath, kind: str) -> None:
    for what, present in (("zones", roadmap.zones), ("doors", roadmap.building.doors)):
        if present:
            warn(path, f"{kind} has no {what}, so they are left out")
