# A part of the roadmap, such as a door or a narrow aisle, that holds one robot at a time.

string name
uint32[] vertices  # indices into the roadmap's vertices
uint32[] edges  # indices into the roadmap's edges
