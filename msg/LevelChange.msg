# A lift has brought a robot to another level, whose map the robot should now use.

string level
geometry_msgs/Pose pose  # where the robot stands on that map
