"""Pictures of a plan: an interactive page, a still, and an animation."""

from __future__ import annotations

from pathlib import Path

from ..formats.output import write_atomically
from ..model.errors import InputError, positive
from ..model.plan import Plan
from .page import page
from .scene import Scene

__all__ = ["SUFFIXES", "write_picture"]

SUFFIXES = (".html", ".png", ".gif")
_SIZES = range(200, 2001)


def write_picture(
    plan: Plan, path: str | Path, *, size: int = 900, speed: float | None = None
) -> None:
    """Draws `plan`, on its problem's roadmap if it has one. The suffix of `path` picks the kind.

    size: the longer side of the map in a PNG or GIF, in pixels.
    speed: plan seconds per second of playback. By default a long plan takes 15 s.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"{path}: a picture's name must end in one of {', '.join(SUFFIXES)}")
    if size not in _SIZES:
        raise InputError(f"size must be from {_SIZES[0]} to {_SIZES[-1]} pixels, not {size!r}")
    scene = Scene(plan)
    speed = max(1.0, scene.duration / 15) if speed is None else positive(speed, "speed")
    if suffix == ".html":
        write_atomically(path, page(scene, speed))
        return
    from .raster import gif, png  # Pillow is slow to import.

    write_atomically(path, png(scene, size) if suffix == ".png" else gif(scene, size, speed))
