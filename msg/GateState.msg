# How a lift or a door is getting on.

string name
string kind  # "lift" or "door"
bool open  # wide open, for the fleet
string level  # a door's, or where a lift was last seen
string robot  # for which it is asked, if any
string fault  # why robots don't use it; empty if they do
