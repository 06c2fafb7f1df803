"""How the executor reads robots' poses and commands them over ROS."""

from .fleet import Links

__all__ = ["Links"]
