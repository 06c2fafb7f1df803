# Stops for one robot to visit, in order.

string id  # empty: the executor makes one up
string robot  # empty: the fleet chooses one
Stop[] stops
builtin_interfaces/Time at  # it begins no earlier than this
bool pin  # the robot stays at the last stop until its next task, and does not make way
int32 priority  # a task with a higher one is begun first
builtin_interfaces/Time deadline  # when it should be finished; zero: it has none
string[] required_capabilities  # only a robot with all of these may do it
