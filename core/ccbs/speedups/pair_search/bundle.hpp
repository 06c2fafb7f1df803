#pragma once

#include "ccbs/speedups/pair_search/safe_interval_graph.hpp"

namespace ccbs::optimal {

// All that one agent can do while it may still reach its goal within a cost limit: the part of its
// safe interval graph that it can reach in time, with the earliest start of each move.
struct Bundle {
  // A move, or the rest at the goal.
  struct Leg {
    Vec middle;
    double half_length;
    double earliest_end;
    int32_t target;  // a stop; kNone after the rest
    ArcId arc;
    Motion motion;
    Interval starts;  // closed; its end knows the constraints, but not the limit
    double to_goal;   // from its start
  };
  // A node of the graph.
  struct Stop {
    int32_t first_leg, last_leg;
    double to_goal;
  };

  // The first stops are the `first_nodes`. False if the effort reaches `give_up_at` first.
  bool build(const Instance& instance, SafeIntervalGraph& graph,
             const std::vector<int32_t>& first_nodes, double limit, Effort& effort,
             uint64_t give_up_at);

  std::vector<Stop> stops;
  std::vector<Leg> legs;
  double next_cost = kInfinity;  // no route that leaves the bundle is cheaper
};

}  // namespace ccbs::optimal
