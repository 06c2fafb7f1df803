"""Occupancy maps as map_server keeps them: a YAML file and an image."""

from __future__ import annotations

import io
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..model.errors import InputError, at_most, located, shown, suggestion, within
from ..model.limits import MAX_PIXELS
from ..model.roadmap import Roadmap
from ..roadmaps import MapOptions, occupancy_roadmap
from ..roadmaps.cells import Pose
from ..roadmaps.free_space import is_free
from . import quantities
from .document import Node
from .source import read_bytes, warn

if TYPE_CHECKING:
    from numpy.typing import NDArray

KEYS = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh", "mode")
_MODES = ("trinary", "scale", "raw")
_IMAGE_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF")
_UNKNOWN = -1
_COARSE = 2.0  # metres a pixel
_UNEXPLORED_GREY = 205


def is_map_server(document: Node) -> bool:
    keys = document.value if isinstance(document.value, dict) else {}
    return "image" in keys or len(keys.keys() & set(KEYS)) > 1


def read_map_server(document: Node, options: MapOptions) -> Roadmap:
    document.keys(*KEYS, foreign=True)
    resolution = document["resolution"].number(quantities.metres)
    if resolution > _COARSE:
        advice = "if that is in millimetres or centimetres, convert it to metres"
        warn(str(document["resolution"]), f"a pixel is {resolution:g} m wide; {advice}")
    origin = _origin(document["origin"])
    shades, white, opaque = _read_image(document["image"].file(may_have_moved=True))
    occupancy = _occupancy_of_shades(document, white)
    values = occupancy[shades]
    if opaque is not None:
        values[~opaque] = _UNKNOWN
    unexplored = None
    if not options.unknown_is_free and len(grey := _unexplored_shades(document, occupancy)):
        unexplored = _unexplored(document, shades, grey, values)
    with located(document):
        roadmap = occupancy_roadmap(values[::-1], resolution, origin, options, keep_out=unexplored)
    if origin[2]:
        warn(
            document.path,
            f"the origin's yaw of {origin[2]:g} rad is applied, but Nav2's costmaps and AMCL "
            "ignore it; if the robots use those, set it to 0",
        )
    return roadmap


def _origin(node: Node) -> Pose:
    if not isinstance(node.value, list) or len(node.value) not in (2, 3):
        found = f", not {len(node.value)}" if isinstance(node.value, list) else ""
        raise node.error(f"must be a list of three numbers, [x, y, yaw]{found}")
    # Some releases of map_saver write "-nan" for a yaw that was never set.
    yaws = [v for v in node.items()[2:] if str(v.value).lower().lstrip("+-.") != "nan"]
    return (*node.point(extra=1), yaws[0].number(quantities.heading) if yaws else 0.0)


def _unexplored_shades(document: Node, occupancy: NDArray[np.int8]) -> NDArray[np.intp]:
    """The shades about the grey that map savers write for unexplored space, if they are free."""
    if _mode(document) == "raw":
        return np.empty(0, dtype=np.intp)
    grey = np.linspace(0, 255, len(occupancy))[:: -1 if _negated(document) else 1]
    return np.flatnonzero((abs(grey - _UNEXPLORED_GREY) < 1.5) & is_free(occupancy))


def _unexplored(
    document: Node, shades: NDArray[Any], grey: NDArray[np.intp], values: NDArray[np.int8]
) -> NDArray[np.bool_] | None:
    """The unexplored pixels that the thresholds make free, bottom row first. It warns of them."""
    free = is_free(values)
    pixels = free & (shades >= grey[0]) & (shades <= grey[-1])
    count = int(np.count_nonzero(pixels))
    # Where shades are costs, this grey is one of many, unless it outnumbers the others.
    graded = np.count_nonzero((values > 0) & (values < 100) & ~pixels)
    if count <= graded:
        return None
    cause = (
        f"{count:,} pixels have the grey of unexplored space ({_UNEXPLORED_GREY}), which this "
        "file's free_thresh and mode make free"
    )
    if count == np.count_nonzero(free):
        warn(document.path, f"{cause}. Nothing else is free, so they are taken as the floor")
        return None
    warn(
        document.path,
        f"{cause}. Robots keep out of them, unless the option unknown_is_free is set. For "
        "map_server to agree, set free_thresh: 0.196 and mode: trinary",
    )
    return np.flipud(pixels)


def _mode(document: Node) -> str:
    mode = document.optional("mode", "trinary").text().lower()
    if mode not in _MODES:
        hint = suggestion(mode, _MODES)
        raise document["mode"].error(f"must be trinary, scale or raw, not {shown(mode)}{hint}")
    return mode


def _negated(document: Node) -> bool:
    negate = document.optional("negate", False)
    is_number = isinstance(negate.value, str) and negate.value[:1].isdigit()
    return negate.number() != 0 if is_number else negate.flag()


def _occupancy_of_shades(document: Node, white: int) -> NDArray[np.int8]:
    """What map_server publishes for each shade from 0 to `white`."""
    mode = _mode(document)
    grey = np.arange(white + 1) / white
    if mode == "raw":
        value = np.round(grey * 255)
        return np.where(value <= 100, value, _UNKNOWN).astype(np.int8)
    free, occupied = (document[key].number() for key in ("free_thresh", "occupied_thresh"))
    with located(document["free_thresh"]):
        within(free, 0, 1, "the threshold")
    with located(document["occupied_thresh"]):
        within(occupied, free, 1, "the threshold")
    chance = grey if _negated(document) else 1 - grey
    between: Any = _UNKNOWN
    if mode == "scale" and free < occupied:
        between = np.round(100 * (chance.clip(free, occupied) - free) / (occupied - free))
    return np.select([chance >= occupied, chance <= free], [100, 0], between).astype(np.int8)


def _read_image(path: Path) -> tuple[NDArray[Any], int, NDArray[np.bool_] | None]:
    """Each pixel's shade, the shade of white, and which pixels are opaque if not all are."""
    from PIL import Image, UnidentifiedImageError

    data = read_bytes(path)
    with located(path), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            image: Any = Image.open(io.BytesIO(data), formats=_IMAGE_FORMATS)
            at_most(image.width * image.height, MAX_PIXELS, "pixels")
            if image.mode.startswith("I"):
                return np.asarray(image).clip(0, 65535), 65535, None
            opaque = None
            if image.mode.endswith("A") or "transparency" in image.info:
                opaque = np.asarray(image.convert("RGBA").getchannel("A")) == 255
            if image.mode in ("1", "L", "LA"):
                return np.asarray(image.convert("L")), 255, opaque
            return np.asarray(image.convert("RGB")).sum(axis=2, dtype=np.uint16), 765, opaque
        except InputError:
            raise
        except Image.DecompressionBombError:
            raise InputError(f"more pixels than the limit of {MAX_PIXELS:,}") from None
        except UnidentifiedImageError:
            raise InputError("not a PGM, PNG, BMP, JPEG, TIFF or GIF image") from None
        except Exception as error:  # Pillow's decoders raise many kinds.
            raise InputError(f"the image is cut off or damaged ({error})") from None
