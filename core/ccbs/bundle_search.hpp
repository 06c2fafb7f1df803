#pragma once

#include <array>

#include "ccbs/bundle.hpp"

namespace ccbs::optimal {

// A quick and looser form of the pair search, for wide bundles of equal paths. It is mutex
// propagation (Zhang et al., ICAPS 2020) with a window of time for each move.
//
// Two legs exclude each other if they collide however each is timed within its window. The search
// walks along a path in each bundle, always on the one whose leg can end first, and stops at two
// legs that exclude each other. Sound: a plan within the limits is two such paths, and none of its
// legs collide, so the walk along them would reach both goals. A state takes one bit.
class BundleSearch {
 public:
  enum class Result { kDelay, kPaths, kOutOfEffort };

  BundleSearch(const Instance& instance, SafeIntervalGraph (&graphs)[2], Effort& effort,
               size_t memory)
      : instance_(instance), graphs_(graphs), effort_(effort), most_states_(memory * 4) {}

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
  // One agent is at a stop, and takes its legs in turn, while the other is on a leg.
  struct Frame {
    int32_t side, leg, last_leg, other_leg;
  };
  // Two legs that exclude each other unless an agent may cost as much as its entry here.
  struct Mutex {
    int32_t legs[2];
    double costs[2];
  };

  Result start();
  Result resume();
  Result walk();
  bool excludes(int32_t first_leg, int32_t second_leg);
  bool pass(int32_t first_leg, int32_t second_leg);
  void visit(int side, int32_t stop, int32_t other_leg);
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
  std::vector<uint64_t> visited_[2];  // a bit for each of a side's stops and the other's legs
  std::vector<Frame> frames_;
  std::vector<Mutex> met_;
};

}  // namespace ccbs::optimal
