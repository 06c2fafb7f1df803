# Where a robot is at one time. Two waypoints at one place are a wait.

builtin_interfaces/Duration time_from_start
geometry_msgs/Point position
string vertex  # the name of the vertex there, if any

# Only in a trajectory that has a drive.
float64 yaw  # not wrapped: from one waypoint to the next it changes by the turn
float64 speed  # m/s
float64 yaw_rate  # rad/s

string level  # in a building of several levels
