# Stops for one robot to visit, in order.

string id  # empty: the executor makes one up
string robot  # empty: the one that can do it soonest
Stop[] stops
builtin_interfaces/Time at  # it begins no earlier than this
bool pin  # the robot stays at the last stop until its next task, and does not make way
