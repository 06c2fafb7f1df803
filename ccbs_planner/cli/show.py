"""Draws a plan, or a map with its names, as a page that needs no other file, a PNG or a GIF."""

from __future__ import annotations

import argparse
from pathlib import Path

from ..formats.detect import detect_in
from ..formats.plan_file import FORMAT, plan_document_in, plan_of
from ..formats.reading import roadmap_of
from ..formats.source import read_source
from ..render import write_picture
from ..render.output import check_picture
from ..render.roadmap import write_roadmap_picture
from ..roadmaps import MapOptions
from .arguments import add_map_arguments, map_options_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("plan", type=Path, metavar="FILE", help="a plan file, a map or a scenario")
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="a .html, .png or .gif file (default: the input's name, with .html)",
    )
    parser.add_argument(
        "--size",
        type=int,
        default=900,
        metavar="PIXELS",
        help="the longer side of the map in a PNG or GIF, 200 to 2000 (default: 900)",
    )
    parser.add_argument(
        "--speed",
        type=float,
        metavar="X",
        help="of playback, as a multiple of real time (default: 1, or enough to end in 15 s)",
    )
    add_map_arguments(parser)


def run(args: argparse.Namespace) -> int:
    source = read_source(args.plan)
    output = args.plan.with_suffix(".html") if args.output is None else args.output
    check_picture(output, args.size)
    if f'"{FORMAT}"' in source.text:
        plan = plan_of(plan_document_in(source, args.plan))
        write_picture(plan, output, size=args.size, speed=args.speed)
    else:
        roadmap = roadmap_of(detect_in(source, args.plan), MapOptions(**map_options_from(args)))
        write_roadmap_picture(roadmap, output, args.plan.name, args.size)
    print(f"wrote {output}")
    return 0
