"""Ways to command a robot that need no ROS."""

from .vda5050.fleet import Vda5050Fleet

__all__ = ["Vda5050Fleet"]
