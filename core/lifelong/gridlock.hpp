// Where robots could lock each other in for good. Two that stand just before the point at which
// two one-way lanes merge are an example: each is too near for the other to pass, and neither may
// back out. A plan never leads there while robots go on, so it is enough that none ends there.
#pragma once

#include "lifelong/work_clock.hpp"
#include "model/graph.hpp"

namespace ccbs::lifelong {

// Marks each vertex at which a robot is one of two to four that each shut the next one in, and
// that can't all go back the way they came. `reach` is the sum of two robots' radii.
std::vector<bool> gridlock_vertices(const Graph& graph, double reach, WorkClock& clock);

}  // namespace ccbs::lifelong
