# Where a robot is at one time. Two waypoints at one place are a wait.

builtin_interfaces/Duration time_from_start
geometry_msgs/Point position
string vertex  # the name of the vertex there, if any

# Only in a trajectory that has a drive.
float64 yaw
float64 speed  # m/s
