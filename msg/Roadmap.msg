# The graph that robots drive on. A vertex with no name is named by its index.

std_msgs/Header header  # an empty frame_id means the node's frame_id
Vertex[] vertices
Edge[] edges
Obstacle[] obstacles  # a robot uses only the edges on which it clears them all
Zone[] zones
uint32[] chargers  # indices of vertices, as are the next two
uint32[] parking  # where robots with no task go
uint32[] no_waiting  # where no robot may stand
Turning turning
NamedVertices[] stations  # other names for vertices; a stop is made at the first
NamedVertices[] groups  # a stop is made at any one that is free

# A building. All positions are in the coordinates of their own level.
string[] levels  # their names, lowest first; may be empty
uint32[] vertex_levels  # with levels: for each vertex, the index of its level
uint32[] obstacle_levels  # the same for each obstacle
Lift[] lifts
Door[] doors
