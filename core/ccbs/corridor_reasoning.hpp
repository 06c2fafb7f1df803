#pragma once

#include "ccbs/splits.hpp"

namespace ccbs::optimal {

// A split on who goes first through a corridor, if two routes meet head-on in one near the
// actions at `a_index` and `b_index`.
std::optional<Split> split_on_corridor(const Instance& instance, double instant, int a,
                                       const std::vector<Action>& a_actions, int a_index, int b,
                                       const std::vector<Action>& b_actions, int b_index);

}  // namespace ccbs::optimal
