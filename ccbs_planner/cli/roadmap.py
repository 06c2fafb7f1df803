"""Reports what a map holds and what would hinder planning on it, and converts it."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..formats import write_roadmap
from ..formats.benchmark import PAPER_RADIUS
from ..formats.detect import Detected, detect
from ..formats.output import check_output
from ..formats.reading import roadmap_of
from ..formats.registry import SCENARIO
from ..formats.scenario import smallest_radius
from ..model.graph import joined_pairs
from ..model.roadmap import Roadmap
from ..roadmaps import MapOptions
from ..roadmaps.diagnostics import crowded_vertices, parts
from ..roadmaps.free_space import DEFAULT_RADIUS
from ..roadmaps.traps import traps
from .arguments import add_map_arguments, map_options_from
from .report import counted

_EXAMPLES = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("map", metavar="MAP", help="a map, a scenario or a plan file")
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="write a scenario's roadmap (.yaml, .json), a Nav2 route graph (.geojson) or a LIF "
        "layout (.lif.json)",
    )
    parser.add_argument(
        "--show", metavar="FILE", help="draw it, with names, to a .html or .png file"
    )
    parser.add_argument("--seed", type=int, metavar="N", help="for --samples (default: 0)")
    add_map_arguments(parser)


def run(args: argparse.Namespace) -> int:
    options = MapOptions(**map_options_from(args))
    file = detect(args.map)
    roadmap = roadmap_of(file, options)
    radius = options.radius or _usual_radius(file, roadmap)
    if args.show is not None:
        from ..render.output import check_picture
        from ..render.roadmap import write_roadmap_picture

        check_picture(args.show)  # before anything is written
        check_output(args.show)
    if args.output is not None:
        write_roadmap(roadmap, args.output, radius=radius, vehicle_type=options.vehicle_type)
    if args.show is not None:
        write_roadmap_picture(roadmap, args.show, Path(args.map).name)
    print(f"{args.map}: {file.format.name}")
    print(*(f"  {name:12}{value}" for name, value in _contents(roadmap)), sep="\n")
    print(f"for robots of radius {radius:g} m:")
    print(*(f"  {line}" for line in _warnings(roadmap, radius)), sep="\n")
    return 0


def _usual_radius(file: Detected, roadmap: Roadmap) -> float:
    if file.format.benchmark:
        return PAPER_RADIUS
    if file.format.name == "occupancy map":  # A small map's roadmap is built for smaller robots.
        return float(roadmap.clearances.min(initial=DEFAULT_RADIUS))
    stated = smallest_radius(file.content, None) if file.format is SCENARIO else None
    return stated or DEFAULT_RADIUS


def _edges(roadmap: Roadmap, chosen: np.ndarray) -> tuple[int, int]:
    """How many pairs of vertices the chosen arcs join, and how many of them one way only."""
    rows, one_way = joined_pairs(roadmap, chosen)
    return len(rows), int(one_way.sum())


def _contents(roadmap: Roadmap) -> Iterator[tuple[str, str]]:
    yield "vertices", f"{len(roadmap.names):,}, such as {_some(roadmap, np.arange(3))}"
    edges, one_way = _edges(roadmap, np.ones(len(roadmap.arcs), dtype=bool))
    limited, _ = _edges(roadmap, np.isfinite(roadmap.speed_limits))
    yield "edges", f"{edges:,}: {one_way:,} one-way, {limited:,} with a speed limit"
    building = roadmap.building
    own = building.own(roadmap.positions)
    (left, bottom), (right, top) = own.min(axis=0), own.max(axis=0)
    yield "extent", f"x from {left:.2f} to {right:.2f}, y from {bottom:.2f} to {top:.2f}"
    levels = building.levels if building.has_storeys else ()
    for kind, members in (("levels", levels), ("lifts", building.lifts), ("doors", building.doors)):
        if members:
            more = ", ..." if len(members) > _EXAMPLES else ""
            yield kind, f"{len(members):,}: {', '.join(m.name for m in members[:_EXAMPLES])}{more}"
    if roadmap.grid:
        height, width = roadmap.grid.blocked.shape
        yield "grid", f"{width} wide, {height} high, {2**roadmap.grid.connectedness} neighbours"
    elif roadmap.obstacles:
        yield "obstacles", f"{len(roadmap.obstacles):,}"
    if roadmap.zones:
        names = ", ".join(zone.name for zone in roadmap.zones[:_EXAMPLES])
        more = ", ..." if len(roadmap.zones) > _EXAMPLES else ""
        yield "zones", f"{len(roadmap.zones):,}, each for one robot at a time: {names}{more}"
    if stations := list(roadmap.stations):
        yield "stations", f"{len(stations):,}, such as {', '.join(stations[:_EXAMPLES])}"
    for kind, places in roadmap.places.items():
        more = ", ..." if len(places) > _EXAMPLES else ""
        yield kind, f"{len(places):,}: {', '.join(places[:_EXAMPLES])}{more}"
    if roadmap.frame:
        yield "frame", roadmap.frame


def _warnings(roadmap: Roadmap, radius: float) -> Iterator[str]:
    if narrow := _edges(roadmap, ~roadmap.fits(radius))[0]:
        yield f"too narrow: {counted(narrow, 'edge')}"
    groups = parts(roadmap, radius)
    if len(groups) == 1:
        yield "every vertex can reach every other"
    else:
        yield f"{len(groups):,} parts; no robot can drive from one to another and back:"
        for group in groups[:_EXAMPLES]:
            yield f"  {counted(len(group), 'vertex', 'vertices')}: {_some(roadmap, group)}"
        if len(groups) > _EXAMPLES:
            yield f"  and {len(groups) - _EXAMPLES:,} more"
    yield from _one_way_warnings(roadmap, radius)
    count, pairs = crowded_vertices(roadmap, radius, _EXAMPLES)
    if not count:
        yield "any two vertices can hold a robot each"
    else:
        yield f"{count:,} vertices are too close to another to hold a robot each; the closest:"
        for a, b, distance in pairs:
            yield f"  {roadmap.names[a]} and {roadmap.names[b]}, {distance:.3f} m apart"


def _one_way_warnings(roadmap: Roadmap, radius: float) -> Iterator[str]:
    if not _edges(roadmap, roadmap.fits(radius))[1]:
        return
    if found := traps(roadmap, radius):
        yield f"warning: a robot can enter {counted(len(found), 'place')} and never leave:"
        for row, vertices in found[:_EXAMPLES]:
            tail, head = (roadmap.names[vertex] for vertex in roadmap.arcs[row])
            yield f"  {_some(roadmap, vertices)}, by the lane from {tail} to {head}"
        if len(found) > _EXAMPLES:
            yield f"  and {len(found) - _EXAMPLES:,} more"
    from ..execution import Tracking
    from ..fleet import Policy
    from ..fleet.traffic.refuges import refuge_places  # These are slow to import.

    if count := len(refuge_places(roadmap, radius + Tracking.tolerance, Policy.piece_length)):
        yield f"one-way lanes have {counted(count, 'refuge')}: fewer robots can't jam there"


def _some(roadmap: Roadmap, vertices: np.ndarray) -> str:
    names = [roadmap.names[v] for v in vertices[:_EXAMPLES] if v < len(roadmap.names)]
    return ", ".join(names) + (", ..." if len(vertices) > _EXAMPLES else "")
