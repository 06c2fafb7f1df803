"""A robot's colour, which RViz and Gazebo agree on."""

from __future__ import annotations

import colorsys

Colour = tuple[float, float, float]


def robot_colour(index: int) -> Colour:
    """Steps of the golden angle keep any few neighbours in a fleet far apart in hue."""
    return colorsys.hsv_to_rgb((0.6 + index * 0.381966) % 1, 0.78, (0.82, 0.68, 0.75)[index % 3])
