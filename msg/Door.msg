# A door that a fleet has to ask for. It stands across the middle of its edges.

string name
uint32[] edges  # two indices of vertices for each
float64 time  # seconds to open
geometry_msgs/Point[] line  # its two posts, if they are known
