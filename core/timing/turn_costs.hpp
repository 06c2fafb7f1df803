// What turns and stops cost one robot, as waits at the vertices of a route at constant speed.
#pragma once

#include "model/effort.hpp"
#include "model/instance.hpp"
#include "timing/handling.hpp"

namespace ccbs::timing {

struct ArcHeadings {
  ArcHeadings() = default;
  ArcHeadings(const Graph& graph, Effort& effort);

  std::vector<double> of_arc;  // NaN for one of no length
  bool has_gentle_corner = false;
};

class TurnCosts {
 public:
  // With `as_bound`, no cost is more than it is for any motion within the robot's limits.
  TurnCosts(const Graph& graph, const ArcHeadings& headings, const Agent& agent,
            const Driver& driver, bool as_bound);

  // From one arc to the next. `in` is kNone at the start, and `out` at the goal.
  double between(ArcId in, ArcId out) const;

  // Searches backwards from the goal until it has the time that the robot needs alone, and all
  // routes that are up to `slack` slower. Throws Interrupted.
  void search(double slack, Effort& effort);
  double time_alone() const { return time_alone_; }
  // From the end of an arc. Exact on those routes, and otherwise no more than the true time.
  // Without a search it counts no turns.
  double time_to_goal(ArcId arc) const;

 private:
  double ramp_loss(ArcId id, double rate) const;
  double turn_time(double from, double to, double spared = 0) const;
  double least_time_from_start(VertexId vertex) const;

  const Graph& graph_;
  const std::vector<double>& headings_;
  const Agent& agent_;
  const Driver& driver_;
  const bool as_bound_;
  const double head_start_;  // how much of a turn it may have made before it stops
  Handling model_;
  std::vector<double> times_;
  double time_alone_ = kInfinity, searched_to_ = 0;
};

}  // namespace ccbs::timing
