// Brings one robot to one vertex with the planner's LaCAM, where the floor is too full for pushing.
#pragma once

#include <optional>

#include "anytime/configuration.hpp"
#include "lifelong/robot.hpp"
#include "model/effort.hpp"

namespace ccbs::lifelong {

// The robots stand `at` these vertices, and those that are `held` stay there. The others end where
// they began, unless that is too near the goal. The moves keep disks apart, but know nothing of
// zones. There are none if `effort` reaches `most_work` first.
std::optional<std::vector<anytime::OrderedMove>> joint_moves(
    const std::vector<Robot>& robots, const Lanes& lanes, const std::vector<VertexId>& at,
    const std::vector<bool>& held, int leader, VertexId goal, uint64_t seed, uint64_t most_work,
    Effort& effort);

}  // namespace ccbs::lifelong
