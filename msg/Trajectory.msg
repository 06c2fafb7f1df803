# A disk that moves evenly between waypoints, from t = 0, and stays at the last one.

string robot
float64 radius  # metres
Waypoint[] waypoints
float64 speed  # the robot's top speed, in m/s

# The limits that it was timed for. Without a drive, it was planned at constant speed.
string drive
float64 acceleration  # m/s²; may be infinite
float64 turn_rate  # rad/s; may be infinite
float64 turn_acceleration  # rad/s²; may be infinite
