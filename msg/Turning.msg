# Where on a roadmap robots may not turn, and which way they must face. All are indices of vertices.

uint32[] vertices  # no robot turns on the spot here
uint32[] edges  # two for each: nor between these ends
uint32[] forwards  # two for each: from the first to the second, robots drive forwards
uint32[] backwards  # the same, in reverse
uint32[] heading_vertices  # a stop here that states no heading has the one in `headings`
float64[] headings  # radians
