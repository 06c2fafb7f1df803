# A place at which a robot comes to rest.

Vertex goal
float64 heading  # the yaw to turn to there
bool has_heading  # needed only to state a heading of exactly 0
float64 dwell  # seconds to stay
string actions  # a JSON list of objects, which the robot's link passes on; may be empty
string cargo  # "pick": the robot is loaded from here on, until a stop with "drop"; may be empty
bool wait  # the robot stays until release_task
float64 timeout  # seconds after which such a wait ends; 0: never
string on_timeout  # "fail", which is the default, or "continue"
string prompt  # what it waits for, in words for the operator; may be empty
