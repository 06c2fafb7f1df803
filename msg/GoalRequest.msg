# A request to plan. An option that is zero or empty takes the node's parameter of the same name.

std_msgs/Header header  # frame_id is empty or the roadmap's frame; the stamp is not used
string id  # comes back as the plan's request_id
RobotGoal[] robots

float64 time_limit  # seconds, from when the search starts
string mode  # "anytime" or "optimal"
string objective  # "sum-of-costs" or "makespan"
float64 margin  # extra clearance between any two robots, in metres
float64 gap  # anytime mode stops once cost <= (1 + gap) * lower bound
uint32 threads
uint64 seed
string conflict_rule  # "vanilla", "past-conflicts", "cardinals" or "hybrid"

# The plan's t = 0. Zero: the node's start_delay after the plan is found.
builtin_interfaces/Time time_zero
# Robots under way, which the plan keeps clear of. Their times count from time_zero, which must be set.
Trajectory[] moving
Closures closed  # closed to every robot
# Plans for an executor whose robots may stray this many metres: the margin, the room from walls,
# and the reserve that it needs to be on time.
float64 tolerance
float64 reaction_time  # that executor's period and latency together, in seconds
