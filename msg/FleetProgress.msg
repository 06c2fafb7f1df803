# How the fleet is getting on.

std_msgs/Header header
string request_id  # of the latest plan that the executor took over
bool paused
bool arrived  # every robot has
float64 least_clearance  # metres between two robots' rims, by odometry, since the executor started
RobotProgress[] robots

Closures closed  # by close_lanes, until open_lanes
uint32 open_tasks
bool coordinated  # the coordinator drives the robots, and not a plan from the planner node
Closure[] closures  # each with its end, owner and reason; together they make up `closed`
bool evacuating
geometry_msgs/Point[] blocked  # where robots have met something in a lane, which is avoided for now
GateState[] gates  # the lifts and doors
