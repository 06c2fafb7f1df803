# A disk-shaped robot and its task.

string name  # prefixes the robot's topics, so it must be a valid relative topic name
Vertex start
Vertex goal
float64 radius  # metres; 0: the node's robot_radius
float64 speed  # m/s; 0: the node's robot_speed

bool parked  # it stays at its start and the others plan around it; the goal is ignored
float64 start_time  # it stands at its start for this many seconds after t = 0
Closures closed  # closed to this robot alone

# How it turns and accelerates. With none of these, it is planned at constant speed.
string drive  # "differential" or "holonomic"
float64 acceleration  # m/s², for braking too; 0: not stated
float64 turn_rate  # rad/s; 0: not stated
float64 turn_acceleration  # rad/s²; 0: not stated
float64 heading  # its yaw at the start
bool has_heading  # needed only to state a heading of exactly 0
float64 goal_heading  # its yaw at the goal
bool has_goal_heading  # needed only to state a goal_heading of exactly 0
