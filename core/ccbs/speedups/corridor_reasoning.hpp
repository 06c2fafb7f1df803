#pragma once

#include "ccbs/splits.hpp"

namespace ccbs::optimal {

// Whether most vertices have only two or three neighbours, so that robots seldom have room to pass.
inline bool is_made_of_lanes(const Graph& graph) {
  return graph.arc_count() <= 3 * graph.vertex_count();
}

// A split on who goes first through a corridor, if two routes meet head-on in one near the
// actions at `a_index` and `b_index`.
std::optional<Split> split_on_corridor(const Instance& instance, double instant, int a,
                                       const std::vector<Action>& a_actions, int a_index, int b,
                                       const std::vector<Action>& b_actions, int b_index);

}  // namespace ccbs::optimal
