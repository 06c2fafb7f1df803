"""Writes a scene as the kind of picture that a file's suffix asks for."""

from __future__ import annotations

from pathlib import Path

from ..formats.output import write_atomically
from ..model.errors import InputError, positive
from .page import page
from .scene import Scene

SUFFIXES = (".html", ".png", ".gif")
_SIZES = range(200, 2001)


def check_picture(path: str | Path, size: int = _SIZES[0]) -> None:
    if Path(path).suffix.lower() not in SUFFIXES:
        raise InputError(f"{path}: a picture's name must end in one of {', '.join(SUFFIXES)}")
    if size not in _SIZES:
        raise InputError(f"size must be from {_SIZES[0]} to {_SIZES[-1]} pixels, not {size!r}")


def write_scene(scene: Scene, path: str | Path, size: int, speed: float | None) -> None:
    speed = max(1.0, scene.duration / 15) if speed is None else positive(speed, "speed")
    if (suffix := Path(path).suffix.lower()) == ".html":
        write_atomically(path, page(scene, speed))
        return
    from .raster import gif, png  # Pillow is slow to import.

    write_atomically(path, png(scene, size) if suffix == ".png" else gif(scene, size, speed))
