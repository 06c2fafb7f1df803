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
from .document import Node
from .source import read_bytes

if TYPE_CHECKING:
    from numpy.typing import NDArray

KEYS = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh", "mode")
_MODES = ("trinary", "scale", "raw")
_IMAGE_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF")
_UNKNOWN = -1


def is_map_server(document: Node) -> bool:
    keys = document.value if isinstance(document.value, dict) else {}
    return "image" in keys or len(keys.keys() & set(KEYS)) > 1


def read_map_server(document: Node, options: MapOptions) -> Roadmap:
    document.keys(*KEYS, foreign=True)
    resolution = document["resolution"].number()
    origin = document["origin"]
    x, y = origin.point(extra=1)
    # Some releases of map_saver write "-nan" for a yaw that was never set.
    yaws = [v for v in origin.items()[2:] if str(v.value).lower().lstrip("+-.") != "nan"]
    yaw = yaws[0].number() if yaws else 0.0
    shades, white, opaque = _read_image(document["image"].file())
    values = _occupancy_of_shades(document, white)[shades]
    if opaque is not None:
        values[~opaque] = _UNKNOWN
    with located(document):
        return occupancy_roadmap(values[::-1], resolution, (x, y, yaw), options)


def _occupancy_of_shades(document: Node, white: int) -> NDArray[np.int8]:
    """What map_server publishes for each shade from 0 to `white`."""
    mode = document.optional("mode", "trinary").text().lower()
    if mode not in _MODES:
        hint = suggestion(mode, _MODES)
        raise document["mode"].error(f"must be trinary, scale or raw, not {shown(mode)}{hint}")
    grey = np.arange(white + 1) / white
    if mode == "raw":
        value = np.round(grey * 255)
        return np.where(value <= 100, value, _UNKNOWN).astype(np.int8)
    free, occupied = (document[key].number() for key in ("free_thresh", "occupied_thresh"))
    with located(document["free_thresh"]):
        within(free, 0, 1, "the threshold")
    with located(document["occupied_thresh"]):
        within(occupied, free, 1, "the threshold")
    negate = document.optional("negate", False)
    is_number = isinstance(negate.value, str) and negate.value[:1].isdigit()
    chance = grey if (negate.number() != 0 if is_number else negate.flag()) else 1 - grey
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
