# A name for one or more places.

string name
uint32[] vertices  # indices into the roadmap's vertices
