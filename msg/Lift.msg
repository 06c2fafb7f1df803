# A lift. It holds one robot.

string name
uint32[] cabins  # indices of vertices: one on each level that it serves
float64 door_time  # seconds for its door to open, and again to shut
float64 floor_time  # seconds from one level to the next
float64 reach  # metres around a cabin in which vertices are inside the lift too
