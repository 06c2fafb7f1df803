#pragma once

#include "anytime/configuration.hpp"

namespace ccbs::anytime {

// Gives each move the earliest time that keeps the order of passing, so that agents drive at once
// and follow each other closely. Fixed legs that end pass first; the moves must keep clear of
// those that don't.
std::vector<Route> earliest_times(const Instance& instance, const std::vector<OrderedMove>& moves,
                                  Effort& effort);

// The one way in which those routes can be unsafe: a fixed leg runs into an agent that still stands
// at its start.
std::vector<int> agents_hit_at_their_starts(const Instance& instance,
                                            const std::vector<Route>& routes, Effort& effort);

}  // namespace ccbs::anytime
