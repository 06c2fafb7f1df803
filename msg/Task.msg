# Stops for one robot to visit, in order.

string id  # empty: the executor makes one up
string robot  # empty: the fleet chooses one
Stop[] stops
builtin_interfaces/Time at  # it begins no earlier than this
bool pin  # the robot stays at the last stop until its next task, and does not make way
int32 priority  # a task with a higher one is begun first
builtin_interfaces/Time deadline  # when it should be finished; zero: it has none
string[] required_capabilities  # only a robot with all of these may do it
string[] after  # it begins only when the tasks with these ids are done
float64 every  # seconds between two runs of a task that recurs; 0: it is done once
builtin_interfaces/Time until  # no run is due later than this; zero: it recurs until it is cancelled
string metadata  # the client's own JSON object, which comes back in each TaskState; may be empty
