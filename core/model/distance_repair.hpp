#pragma once

#include "model/effort.hpp"
#include "model/instance.hpp"

namespace ccbs {

// The agent's table, made from one for a slightly different graph by searching only where the
// times change (Ramalingam and Reps, 1996). Null if a fresh search would be quicker.
//
// `changed` lists once each vertex that is new or whose open arcs out differ, and both tables'
// goals.
std::shared_ptr<const DistanceTable> repair_table(const Graph& graph, const Agent& agent,
                                                  const DistanceTable& old,
                                                  const std::vector<VertexId>& changed,
                                                  Effort& effort);

}  // namespace ccbs
