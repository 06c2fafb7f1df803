// The search behind one table of travel times: Dijkstra's, backwards from the goal, over arcs, so
// that corners count. After a change it redoes only the times that relied on what has changed, as
// Ramalingam and Reps (1996) do. The result is the same as that of a new search, to the last bit.
#pragma once

#include <vector>

#include "lifelong/robot.hpp"

namespace ccbs::lifelong {

// For each arc, the time from its end to the goal.
std::vector<float> times_to(VertexId goal, const RobotType& type, const Lanes& lanes);

// `changed` has at least the arcs that have been opened, closed or added since `times` were right.
// The time of one that was added must be infinite.
void repair_times(std::vector<float>& times, const std::vector<ArcId>& changed, VertexId goal,
                  const RobotType& type, const Lanes& lanes);

}  // namespace ccbs::lifelong
