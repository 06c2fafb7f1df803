#pragma once

#include "model/effort.hpp"
#include "model/instance.hpp"

namespace ccbs::anytime {

// A lower bound on the sum of costs for fleets that are too large for CCBS to raise its own.
//
// It counts target conflicts: an agent that drives over another's goal makes that one arrive later,
// so either it takes a detour or the other waits. Let an agent's delay be its cost less its least
// cost, and let D be any cap.
//
// 1. If agent i can't be at j's goal before L after j's least cost, and goes there, then j's delay
// is
//    at least L. It is also at least j's detour. So it is at least min(detour, D) + (L - D).
// 2. Each goal has a weight of 1 to share out. If i gets the share w, it is charged w (L - D) for
//    going there. The charges at one goal sum to no more than the largest L - D among its visitors.
// 3. So the delays sum to at least the sum, over the agents, of min(detour, D) plus charges. Each
//    term is bounded apart from the others, by a shortest path search with those charges.
class TargetConflictBound {
 public:
  TargetConflictBound(const Instance& instance, Effort& effort, double cap);

  // Counts one more agent. False if all have been counted.
  bool step();
  double bound() const { return bound_; }

 private:
  double lateness(const Agent& agent, VertexId vertex) const;
  double charge(const Agent& agent, VertexId vertex) const;
  double least_delay(const Agent& agent);

  const Instance& instance_;
  const Graph& graph_;
  Effort& effort_;
  const double cap_;
  double bound_ = 0;
  std::vector<int> waiting_;
  // By vertex: the least cost of the agent whose goal it is, and the weight that is left.
  std::vector<double> taken_from_, weight_left_;
  // By vertex: the least delay, with charges, on entering it in the present search.
  std::vector<double> delay_;
  std::vector<VertexId> reached_;
};

}  // namespace ccbs::anytime
