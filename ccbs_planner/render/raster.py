"""A scene as a PNG still or a GIF animation."""

from __future__ import annotations

import io
import math
import textwrap
from collections.abc import Sequence

import numpy as np
from PIL import Image, ImageColor, ImageDraw, ImageFont

from ..fleet.reports import GateReport
from ..model.errors import InputError
from ..simulation.recording import AWAY
from .scene import IN_TROUBLE, DrawnRobot, Floats, Scene, heat_colours

_FLOOR, _WALL, _LANE, _FAINT, _VERTEX, _INK = (
    "#f7f8fa", "#c3c9d2", "#ccd2db", "#e4e8ed", "#9aa3b0", "#1f2733",
)  # fmt: skip
_ZONE, _ALARM, _FAINT_INK = "#e3d9f5", "#e01b24", "#5b6572"
_CHARGER, _PARKING, _LIFT = "#1a9850", "#2b6cd4", "#6b4fa8"
_BOLT = np.array([0.3 - 1j, -0.55 + 0.15j, -0.05 + 0.15j, -0.3 + 1j, 0.55 - 0.15j, 0.05 - 0.15j])
_NOSE = np.array([0.92, -0.25 + 0.36j, -0.25 - 0.36j])  # in radii, for a robot that faces east
_OVERSAMPLING = 2  # Pillow does not smooth shapes, so they are drawn large and scaled down.
_LINE_OF_TEXT = 20 * _OVERSAMPLING
_MOST_LANES = 40_000  # More would be a blur.
_FEW_ROBOTS = 50  # Up to here there is room for names and for paths in an animation.
_FEW_NAMES = 500  # Of more, only some are written, far apart.
_MOST_NAMES_TRIED = 20_000
_FRAME_MS = 60
_MOST_GIF_PIXELS = 1_000_000_000  # Pillow holds every frame until it writes the file.


def png(scene: Scene, size: int) -> bytes:
    """Every robot of a plan at its start, with its whole path; or a shift's heat map."""
    data, painter = io.BytesIO(), _Painter(scene, size)
    (painter.heat_map() if scene.is_shift else painter.frame(0.0, paths=True)).save(data, "PNG")
    return data.getvalue()


def gif(scene: Scene, size: int, speed: float) -> bytes:
    painter = _Painter(scene, size)
    paths = len(scene.disks) <= _FEW_ROBOTS
    first = painter.frame(0.0, paths=paths, clock=True)
    steps = scene.duration / speed * 1000 / _FRAME_MS
    if steps * first.width * first.height > _MOST_GIF_PIXELS:
        raise InputError(
            f"a GIF of {steps:.0f} frames is too large: raise the speed or lower the size"
        )
    times = np.linspace(0, scene.duration, math.ceil(steps) + 1)
    # With one palette and no dithering, what stands still repeats exactly and costs no bytes.
    swatches = ImageDraw.Draw(first)  # for what appears only later
    for column, colour in enumerate(
        [_ALARM, _CHARGER, _ZONE, *(disk.colour for disk in scene.disks[:_FEW_ROBOTS])]
    ):
        swatches.rectangle((3 * column, 0, 3 * column + 2, 2), colour)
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
        self.few = len(scene.disks) <= _FEW_ROBOTS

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
        self._levels(pen)
        self._obstacles()
        self._segments(pen, scene.zones, _ZONE, scene.rim * self.scale)
        self._roadmap(pen)
        self._gates(pen, ())
        self._stations(pen)
        self._places(pen)
        self._names(pen)
        for disk in scene.disks:
            if disk.goal:
                ring = _box(self._pixels(np.array(disk.goal)), self._radius(disk))
                pen.ellipse(ring, outline=disk.colour, width=3 if self.few else 1)
        for row, line in enumerate(caption):
            pen.text((_LINE_OF_TEXT / 2, self.height + row * _LINE_OF_TEXT), line, _INK, self.font)

    def heat_map(self) -> Image.Image:
        image, waits = self.backdrop.copy(), self.scene.waits
        pen = ImageDraw.Draw(image, "RGBA")
        for centre, colour in zip(self._pixels(waits[:, :2]), heat_colours(waits), strict=True):
            pen.ellipse(_box(centre, max(self.scene.rim * self.scale, 3 * _OVERSAMPLING)), colour)
        self._stations(pen)
        return image.reduce(_OVERSAMPLING)

    def frame(self, time: float, *, paths: bool, clock: bool = False) -> Image.Image:
        image = self.backdrop.copy()
        pen = ImageDraw.Draw(image, "RGBA")
        for closed in [each for each in self.scene.closures if each.begin <= time][-1:]:
            self._segments(pen, closed.segments, _ALARM, 2 * _OVERSAMPLING)
        for gates in [each for each in self.scene.gates if each.begin <= time][-1:]:
            self._gates(pen, gates.states)
        disks = [disk for disk in self.scene.disks if disk.state(time) != AWAY]
        poses = np.array([disk.pose(time) for disk in disks]).reshape(-1, 3)
        centres = self._pixels(poses[:, :2])
        for disk, pose in zip(disks if paths else (), poses):
            end = min(time + self.scene.lookahead, disk.motion[-1, 0])
            ahead = disk.motion[(disk.motion[:, 0] > time) & (disk.motion[:, 0] < end), 1:3]
            way = np.vstack([pose[:2], ahead, disk.pose(end)[:2]])
            rides = np.flatnonzero(np.diff(self.scene.building.numbers_at(way)))
            tint = (*ImageColor.getrgb(disk.colour), 128)
            for line in np.split(self._pixels(way), rides + 1):
                pen.line(line.ravel().tolist(), tint, 4 if self.few else 1)
        for disk, centre, yaw in zip(disks, centres, poses[:, 2], strict=True):
            self._robot(pen, disk, centre, yaw, disk.state(time) in IN_TROUBLE)
        for disk, (x, y), yaw in zip(disks if self.few else (), centres, poses[:, 2]):
            label, radius = " ".join(disk.name.split())[:24], self._radius(disk)
            length = pen.textlength(label, self.small_font)
            if math.isnan(yaw) and length < 2 * radius - _OVERSAMPLING:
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

    def _radius(self, disk: DrawnRobot) -> float:
        return max(disk.radius * self.scale, _OVERSAMPLING)

    def _robot(
        self,
        pen: ImageDraw.ImageDraw,
        disk: DrawnRobot,
        centre: Floats,
        yaw: float,
        in_trouble: bool,
    ) -> None:
        radius = self._radius(disk)
        pen.ellipse(_box(centre, radius), disk.colour)
        if not math.isnan(yaw):
            corners = complex(*centre) + _NOSE * radius * np.exp(-1j * yaw)
            pen.polygon([(corner.real, corner.imag) for corner in corners], "white")
        if in_trouble:
            ring = _box(centre, radius + 5 * _OVERSAMPLING)
            pen.ellipse(ring, outline=_ALARM, width=3 * _OVERSAMPLING)

    def _segments(self, pen: ImageDraw.ImageDraw, rows: Floats, colour: str, half: float) -> None:
        for start, end in self._pixels(rows.reshape(-1, 2)).reshape(-1, 2, 2).tolist():
            pen.line([*start, *end], colour, round(2 * half))
            for point in (start, end):
                pen.ellipse(_box(point, max(half, 5 * _OVERSAMPLING * (start == end))), colour)

    def _levels(self, pen: ImageDraw.ImageDraw) -> None:
        for name, box in self.scene.levels.items():
            (left, bottom), (right, top) = self._pixels(box).tolist()
            pen.rectangle((left, top, right, bottom), "white", _LANE, _OVERSAMPLING)
            pen.text((round(left) + 10, round(top) + 6), name[:40], _FAINT_INK, self.font)

    def _gates(self, pen: ImageDraw.ImageDraw, states: Sequence[GateReport]) -> None:
        """As on the page. With no `states`, they are drawn at rest, and the lifts are named."""
        known = {each.name: each for each in states}
        for name, ends in self.scene.doors:
            state, (start, end) = known.get(name), self._pixels(ends)
            colour = _gate_colour(state, state.level if state else "") or _INK
            pen.line([*start, *end], colour, 3 * _OVERSAMPLING)
            if state and state.open:
                gap = [*(0.8 * start + 0.2 * end), *(0.2 * start + 0.8 * end)]
                pen.line(gap, "white" if self.scene.levels else _FLOOR, 4 * _OVERSAMPLING)
        half = self._cabin_size()
        for name, level, point in self.scene.lifts:
            state, (x, y) = known.get(name), self._pixels(np.array(point))
            colour = _gate_colour(state, level) or _LIFT
            is_here = state and state.level == level
            pen.rectangle(_box((x, y), half), _ZONE if is_here else "white", colour, 3)
            for up in (half / 1.4, -half / 1.4):
                pen.polygon(
                    [(x, y - up), (x - up / 2, y - up / 4), (x + up / 2, y - up / 4)], colour
                )
            if not states:
                pen.text((round(x), round(y - half)), name[:24], _LIFT, self.small_font, "md")

    def _cabin_size(self) -> float:
        return float(max(1.8 * self.scene.rim * self.scale, 6 * _OVERSAMPLING))

    def _stations(self, pen: ImageDraw.ImageDraw) -> None:
        half = max(self.scene.rim * self.scale, 3 * _OVERSAMPLING)
        for name, place in self.scene.stations.items():
            x, y = self._pixels(np.array(place))
            pen.rectangle(_box((x, y), half), outline=_VERTEX, width=_OVERSAMPLING)
            if half >= 6 * _OVERSAMPLING or self.scene.names:
                pen.text((round(x), round(y + half)), name[:24], _FAINT_INK, self.small_font, "ma")

    def _places(self, pen: ImageDraw.ImageDraw) -> None:
        """As on the page: a bolt for a charger, a P for parking, a crossed ring for no waiting."""
        scene, half = self.scene, 0.8 * max(self.scene.rim * self.scale, 6 * _OVERSAMPLING)
        for kind, colour in ((scene.parking, _PARKING), (scene.chargers, _CHARGER)):
            for x, y in self._pixels(kind).tolist():
                pen.rectangle(_box((x, y), half), _FLOOR)
                if kind is scene.parking:
                    pen.text((x, y), "P", colour, _font(round(1.7 * half / _OVERSAMPLING)), "mm")
                else:
                    pen.polygon([(at.real, at.imag) for at in x + y * 1j + half * _BOLT], colour)
        for x, y in self._pixels(scene.no_waiting).tolist():
            pen.ellipse(_box((x, y), half / 2**0.5), outline=_ALARM, width=_OVERSAMPLING)
            pen.line(_box((x, y), half / 2), _ALARM, _OVERSAMPLING)

    def _names(self, pen: ImageDraw.ImageDraw) -> None:
        """Each goes above its vertex, else below it, unless it would cover another."""
        names, (width, _) = self.scene.names, self.backdrop.size
        taken = np.zeros((self.height, width), dtype=bool)
        gap = 40 * _OVERSAMPLING * (len(names) > _FEW_NAMES)
        step, line = len(names) // _MOST_NAMES_TRIED + 1, 13 * _OVERSAMPLING
        for _, _, point in self.scene.lifts:  # Its square and its name are there.
            (x, y), half = self._pixels(np.array(point)).astype(int), round(self._cabin_size())
            taken[max(y - half - line, 0) : y + half, max(x - 2 * half, 0) : x + 2 * half] = True
        places = self._pixels(self.scene.vertices[::step]).round().astype(int).tolist()
        for name, (x, y) in zip(names[::step], places):
            if name in self.scene.stations:  # It stands under its square.
                continue
            length = round(pen.textlength(label := name[:40], self.small_font))
            left = max(min(x + 3 * _OVERSAMPLING, width - length), 0)
            for top in [max(y - line, 0)] if gap else [max(y - line, 0), y + _OVERSAMPLING]:
                if not taken[top : top + line, left : left + length].any():
                    rows = slice(max(top - gap, 0), top + line + gap)
                    taken[rows, max(left - gap - 6, 0) : left + length + gap + 6] = True
                    pen.text((left, top), label, _INK, self.small_font)
                    pen.ellipse(_box((x, y), 3), _INK)
                    break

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


def _gate_colour(state: GateReport | None, level: str) -> str:
    if state and state.fault:
        return _ALARM
    return _CHARGER if state and state.open and state.level == level else ""


def _box(centre: Sequence[float] | Floats, radius: float) -> tuple[float, float, float, float]:
    x, y = centre
    return x - radius, y - radius, x + radius, y + radius
