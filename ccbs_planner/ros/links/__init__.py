"""How the executor hears and commands robots over ROS."""

from .fleet import Links

__all__ = ["Links"]
