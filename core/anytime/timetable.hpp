#pragma once

#include <optional>

#include "anytime/arrangements.hpp"

namespace ccbs::anytime {

// Gives each turn the earliest time that keeps the order of passing, so that agents drive at once
// where they can. Fixed legs, and other agents' waits for their start times, pass first.
//
// The routes are by agent, and empty outside the group. There are none if a fixed leg would run
// into a member that still stands at its start.
std::optional<std::vector<Route>> timetable(const Instance& instance, const std::vector<int>& group,
                                            const std::vector<OrderedMove>& turns, Effort& effort);

}  // namespace ccbs::anytime
