"""Ways to command a robot that need no ROS."""
