"""The plan as a PNG still or a GIF animation."""

from __future__ import annotations

import io
import math
import textwrap
from collections.abc import Sequence

import numpy as np
from PIL import Image, ImageColor, ImageDraw, ImageFont

from ..model.errors import InputError
from ..model.tracks import Floats
from .scene import Scene

_FLOOR, _WALL, _LANE, _FAINT, _VERTEX, _INK = (
    "#f7f8fa", "#c3c9d2", "#ccd2db", "#e4e8ed", "#9aa3b0", "#1f2733",
)  # fmt: skip
_OVERSAMPLING = 2  # Pillow does not smooth shapes, so they are drawn large and scaled down.
_LINE_OF_TEXT = 20 * _OVERSAMPLING
_MOST_LANES = 40_000  # More would be a blur.
_FEW_ROBOTS = 50  # Up to here there is room for names and for paths in an animation.
_FRAME_MS = 60
_MOST_GIF_PIXELS = 1_000_000_000  # Pillow holds every frame until it writes the file.


def png(scene: Scene, size: int) -> bytes:
    """Every robot at its start, with its whole path."""
    data = io.BytesIO()
    _Painter(scene, size).frame(0.0, paths=True).save(data, "PNG")
    return data.getvalue()


def gif(scene: Scene, size: int, speed: float) -> bytes:
    painter = _Painter(scene, size)
    paths = len(scene.colours) <= _FEW_ROBOTS
    first = painter.frame(0.0, paths=paths, clock=True)
    steps = scene.duration / speed * 1000 / _FRAME_MS
    if steps * first.width * first.height > _MOST_GIF_PIXELS:
        raise InputError(
            f"a GIF of {steps:.0f} frames is too large: raise the speed or lower the size"
        )
    times = np.linspace(0, scene.duration, math.ceil(steps) + 1)
    # With one palette and no dithering, what stands still repeats exactly and costs no bytes.
    palette = first.quantize(127, Image.Quantize.MAXCOVERAGE, kmeans=1)
    frames = (
        painter.frame(time, paths=paths, clock=True).quantize(
            palette=palette, dither=Image.Dither.NONE
        )
        for time in times
    )
    durations = [_FRAME_MS] * len(times)
    durations[0], durations[-1] = 600, 1200
    data = io.BytesIO()
    next(frames).save(data, "GIF", save_all=True, append_images=frames, duration=durations, loop=0)
    return data.getvalue()


def _font(size: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    try:
        return ImageFont.truetype("DejaVuSans.ttf", size * _OVERSAMPLING)
    except OSError:  # Pillow's own font has fewer letters.
        return ImageFont.load_default(size * _OVERSAMPLING)


class _Painter:
    """Paints the map once, and the robots on a copy of it for each frame."""

    def __init__(self, scene: Scene, size: int) -> None:
        self.scene = scene
        self.font, self.small_font = _font(13), _font(10)
        extent = scene.high - scene.low
        self.scale = size * _OVERSAMPLING / extent.max()
        width = round(max(extent[0] * self.scale / _OVERSAMPLING, size / 2)) * _OVERSAMPLING
        self.height = round(extent[1] * self.scale / _OVERSAMPLING) * _OVERSAMPLING
        self.corner = np.array([scene.low[0] - (width / self.scale - extent[0]) / 2, scene.high[1]])
        self.points = self._pixels(np.column_stack([scene.tracks.x, scene.tracks.y]))
        self.radii = np.maximum(scene.tracks.radii * self.scale, _OVERSAMPLING)
        self.few = len(scene.colours) <= _FEW_ROBOTS

        letters = width // (7 * _OVERSAMPLING) - 14  # Leaves room for the clock.
        facts = ", ".join(fact.replace(" ", "\N{NO-BREAK SPACE}") for fact in scene.facts)
        caption = [
            line.replace("\N{NO-BREAK SPACE}", " ")
            for text in (facts, scene.notice)
            for line in textwrap.wrap(text, max(letters, 12), max_lines=6)
        ]
        height = self.height + _LINE_OF_TEXT * len(caption) + 6 * _OVERSAMPLING
        self.backdrop = Image.new("RGB", (width, height), _FLOOR)
        pen = ImageDraw.Draw(self.backdrop)
        self._obstacles()
        self._roadmap(pen)
        for goal, radius, colour in zip(self._pixels(scene.goals), self.radii, scene.colours):
            pen.ellipse(_box(goal, radius), outline=colour, width=3 if self.few else 1)
        for row, line in enumerate(caption):
            pen.text((_LINE_OF_TEXT / 2, self.height + row * _LINE_OF_TEXT), line, _INK, self.font)

    def frame(self, time: float, *, paths: bool, clock: bool = False) -> Image.Image:
        tracks, colours = self.scene.tracks, self.scene.colours
        image = self.backdrop.copy()
        pen = ImageDraw.Draw(image, "RGBA")
        times = np.array([time])
        legs = tracks.legs_at(times)[:, 0]
        centres = self._pixels(np.column_stack(tracks.positions(legs, times)))
        for i in range(len(colours) if paths else 0):
            ahead = self.points[legs[i] + 1 : tracks.last[i] + 1]
            tint = (*ImageColor.getrgb(colours[i]), 128)
            pen.line([*centres[i], *ahead.ravel()], tint, 4 if self.few else 1)
        for centre, radius, colour in zip(centres, self.radii, colours, strict=True):
            pen.ellipse(_box(centre, radius), colour)
        for (x, y), radius, name in zip(centres, self.radii, tracks.names if self.few else ()):
            label = " ".join(name.split())[:24]
            length = pen.textlength(label, self.small_font)
            if length < 2 * radius - _OVERSAMPLING:
                pen.text((round(x), round(y)), label, "white", self.small_font, "mm")
            else:  # On the diagonal, where the next robot of a queue seldom is.
                left, bottom = min(x + 0.9 * radius, image.width - length), y - 0.7 * radius
                pen.text((round(left), round(bottom)), label, _INK, self.small_font, "ld")
        if clock:
            corner = (image.width - _LINE_OF_TEXT / 2, self.height)
            pen.text(corner, f"{time:.1f} s", _INK, self.font, "ra")
        return image.reduce(_OVERSAMPLING)

    def _pixels(self, points: Floats) -> Floats:
        return (points - self.corner) * (self.scale, -self.scale)

    def _obstacles(self) -> None:
        for rings in self.scene.obstacles:
            # Each has a mask of its own, or its holes would wipe out what stands in them.
            outline, *holes = (self._pixels(ring).round().astype(int) for ring in rings)
            corner = outline.min(axis=0)
            mask = Image.new("1", tuple((outline.max(axis=0) - corner + 1).tolist()))
            pen = ImageDraw.Draw(mask)
            for ring, fill in [(outline, 1), *((hole, 0) for hole in holes)]:
                pen.polygon((ring - corner).ravel().tolist(), fill)
            self.backdrop.paste(_WALL, tuple(corner.tolist()), mask)

    def _roadmap(self, pen: ImageDraw.ImageDraw) -> None:
        scene = self.scene
        vertices = self._pixels(scene.vertices)
        sparse = len(scene.lanes) < 2000
        colour = _VERTEX if sparse else _LANE
        if len(scene.lanes) <= _MOST_LANES:
            for ends in vertices[scene.lanes].reshape(-1, 4).tolist():
                pen.line(ends, _LANE if sparse else _FAINT, _OVERSAMPLING if sparse else 1)
            for start, end in vertices[scene.lanes[scene.one_way]] @ (1, 1j):
                if abs(end - start) >= 16 * _OVERSAMPLING:
                    ahead = (end - start) / abs(end - start) * 4 * _OVERSAMPLING
                    corners = (start + end) / 2 + ahead * np.array([1, -1 + 1j, -1 - 1j])
                    pen.polygon([(corner.real, corner.imag) for corner in corners], colour)
        for vertex in vertices.tolist():
            pen.ellipse(_box(vertex, 3 if sparse else 0.5), colour)


def _box(centre: Sequence[float] | Floats, radius: float) -> tuple[float, float, float, float]:
    x, y = centre
    return x - radius, y - radius, x + radius, y + radius
