#pragma once

#include "ccbs/splits.hpp"

namespace ccbs::optimal {

// A split on who goes first through a single lane, if two routes meet head-on in one near the
// legs at `a_index` and `b_index`.
std::optional<Split> split_on_corridor(const Instance& instance, double instant, int a,
                                       const std::vector<Leg>& a_legs, int a_index, int b,
                                       const std::vector<Leg>& b_legs, int b_index);

}  // namespace ccbs::optimal
