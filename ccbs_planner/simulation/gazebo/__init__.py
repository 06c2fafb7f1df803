"""The Gazebo world of a scenario, and the bridge that joins it to ROS."""

from .bridge import bridge_yaml
from .world import world_sdf

__all__ = ["bridge_yaml", "world_sdf"]
