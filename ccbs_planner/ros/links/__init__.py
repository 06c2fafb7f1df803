"""How the executor hears and commands robots over ROS."""
