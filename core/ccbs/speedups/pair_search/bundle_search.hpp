#pragma once

#include <array>
#include <optional>

#include "ccbs/speedups/pair_search/bundle.hpp"

namespace ccbs::optimal {

// A quick and looser form of the pair search, for wide bundles of equal paths. It is mutex
// propagation (Zhang et al., ICAPS 2020) with a window of time for each move.
//
// It walks along a path in each bundle, always on the one whose leg can end first. Where two legs
// could collide, one agent must follow the other, and needs the time for that even if the other is
// as early as it can be. The two can't change their order at a stop that is within reach of the
// other's leg, since the one that waits there would be hit. Sound: a plan within the limits is two
// such paths with such orders, so the walk along them would reach both goals. A state takes two
// bits.
class BundleSearch {
 public:
  enum class Result { kDelay, kPaths, kOutOfEffort };

  BundleSearch(const Instance& instance, SafeIntervalGraph (&graphs)[2], Effort& effort,
               size_t memory)
      : instance_(instance), graphs_(graphs), effort_(effort), most_states_(memory * 2) {}

  Result run(const std::array<std::vector<int32_t>, 2>& first_nodes,
             const std::array<double, 2>& allowances, uint64_t budget);

  // After kDelay: in every plan, from time `by` on, one agent is too late to reach its goal before
  // its `costs`.
  std::array<double, 2> costs;
  double by;
  // After kPaths: the arcs, sorted, of two paths that may fit together within the allowances.
  std::array<std::vector<ArcId>, 2> paths;

  size_t bytes() const;

 private:
  // One agent is at a stop while the other is on a leg. A way on is twice a leg of the first,
  // plus the side that follows.
  struct Frame {
    int32_t side, next_way, last_way, other_leg;
    int32_t follower;  // kNone if either may be
  };
  // Two legs that don't fit together in this order unless the follower may cost so much.
  struct Mutex {
    int32_t legs[2];
    int32_t follower;
    double cost;
  };

  Result start();
  Result resume();
  Result walk();
  std::optional<double> cost_to_follow(int32_t first_leg, int32_t second_leg, int follower) const;
  bool pass(int32_t first_leg, int32_t second_leg, int follower, double cost);
  void visit(int side, int32_t stop, int32_t other_leg, int follower);
  void note_delay();

  const Instance& instance_;
  SafeIntervalGraph (&graphs_)[2];
  Effort& effort_;
  const size_t most_states_;
  std::array<std::vector<int32_t>, 2> first_nodes_;
  std::array<double, 2> limits_;
  double reach_ = 0;
  uint64_t give_up_at_ = 0;
  Bundle bundles_[2];
  double nearest_[2];                 // the least time to the goal from a stop that was visited
  std::vector<uint64_t> visited_[2];  // by a side's stop, the other's leg, and the follower
  std::vector<Frame> frames_;
  std::vector<Mutex> met_;
};

}  // namespace ccbs::optimal
