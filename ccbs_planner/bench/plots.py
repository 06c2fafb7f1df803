"""Draws an experiment's plots."""

from __future__ import annotations

import io
from collections.abc import Sequence
from itertools import cycle

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .report import Panel


def draw(title: str, panels: Sequence[Panel], kind: str = "png") -> bytes:
    """A PNG, SVG or PDF with the panels side by side."""
    figure = Figure(figsize=(3 + 3.5 * len(panels), 3.6), layout="constrained")
    figure.suptitle(title, parse_math=False)
    labelled = next((panel for panel in panels if any(panel.curves)), None)
    for number, panel in enumerate(panels, start=1):
        axes = figure.add_subplot(1, len(panels), number)
        axes.set(xlabel=panel.x_label, ylabel=panel.y_label, axisbelow=True)
        axes.grid(alpha=0.3)
        _plot(axes, panel)
        axes.set_ylim(0, axes.get_ylim()[1] * 1.04)
        if panel is labelled:
            axes.legend(loc="best")
    data = io.BytesIO()
    with rc_context({"pdf.fonttype": 42}):  # Publishers refuse the default, Type 3 fonts.
        figure.savefig(data, format=kind, dpi=100)
    return data.getvalue()


def _plot(axes: Axes, panel: Panel) -> None:
    for number, ((label, curve), marker) in enumerate(zip(panel.curves.items(), cycle("os^D"))):
        x, y = zip(*curve, strict=True)
        if panel.against_time:
            axes.step(x, y, where="post", label=label)
            axes.set(xlim=(x[0], x[-1]), xscale="log")
        elif len(curve) == 1:  # Single points would hide each other.
            axes.bar(number, y, label=label)
            axes.set(xticks=[], xlabel=f"{x[0]:g} {panel.x_label}")
        else:
            axes.plot(x, y, marker=marker, fillstyle="none", label=label)
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
