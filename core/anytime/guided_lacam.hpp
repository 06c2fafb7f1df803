#pragma once

#include "anytime/lacam.hpp"
#include "model/distance_search.hpp"

namespace ccbs::anytime {

// Makes whole plans by running LaCAM again and again.
//
// On the first run, agents follow their quickest ways. After that, an arc seems the longer to them
// the more traffic came the other way in the runs before. So one-way lanes form, which is what a
// full floor needs (Chen et al., "Traffic Flow Optimisation for Lifelong MAPF", AAAI 2024).
class GuidedLacam {
 public:
  GuidedLacam(const Instance& instance, Effort& effort, Random& random);

  // Gives routes when a run ends. Agents that a fixed leg runs into at their starts aren't noticed.
  std::optional<std::vector<Route>> step();
  // Whether the present run has met trouble that PIBT alone doesn't get out of.
  bool is_stalled() const { return failed_ || (lacam_ && lacam_->has_stalled()); }
  // Whether it is sure to find nothing more.
  bool has_failed() const { return failed_; }
  // Whether it has failed, or the present run has had to begin again.
  bool is_lost() const { return failed_ || (lacam_ && lacam_->has_restarted()); }
  std::vector<int> agents_away() const;

 private:
  void close_arcs_near_rests();
  void count_traffic(const std::vector<OrderedMove>& moves);
  void lengthen_arcs();

  const Instance& instance_;
  Effort& effort_;
  Random& random_;
  Instance guided_;              // with the arcs as they seem, and tables to match
  std::vector<int> need_table_;  // agents
  std::optional<DistanceSearch> distances_;
  std::optional<Lacam> lacam_;
  std::vector<double> traffic_;  // by arc: a running mean of the moves in a run
  int runs_ = 0, runs_applied_ = 0;
  bool failed_ = false;
};

}  // namespace ccbs::anytime
