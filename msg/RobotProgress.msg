# How one robot is getting on.

string name
string state  # one word; docs/interfaces.md lists them
string message  # why it stands still, where there is a reason
geometry_msgs/Point position  # by its odometry, in the map's frame; NaN before the first
Vertex goal
bool arrived  # it stands at its goal, and no request for it is waiting
float64 distance_remaining  # metres
float64 delay  # seconds behind its plan

float64 yaw  # NaN before its first pose
builtin_interfaces/Time expected_arrival  # at its goal, or the end of its task; zero: not known
string task  # the id of the task that it is doing, if any
string waiting_for  # the robot that goes first, if any
float64 battery  # from 0 to 1; NaN: not known
bool loaded  # from a stop with a pick until one with a drop
bool paused  # by pause_robot, apart from the fleet's pause
string warning  # what it reports that does not stop it, such as a VDA 5050 WARNING
string level  # on which its position is; empty if the roadmap names no levels
