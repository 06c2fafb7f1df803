#pragma once

#include <optional>
#include <queue>
#include <unordered_map>

#include "model/effort.hpp"
#include "model/instance.hpp"

namespace ccbs::anytime {

// Tries everything that a few agents can do together in continuous time, so it either finds their
// plan or proves that they have none. It is the reachability search of timed automata (Bengtsson
// and Yi, 2004).
//
// A state says where each member waits or which arc it drives. Its zone bounds how long each has
// been driving, and the differences of those times. Any collision-free motion follows a path of
// states, since a zone is only ever cut to exclude a collision. Other agents, moving obstacles and
// start times are ignored, which only allows more. So if no state has all members at their goals,
// the whole instance has no plan.
class ZoneSearch {
 public:
  static constexpr int kMostMembers = 10;
  enum class Status { kSearching, kSolved, kImpossible, kTooLarge };

  ZoneSearch(const Instance& instance, std::vector<int> members, Effort& effort);

  // Expands one state.
  Status step();
  const std::vector<int>& members() const { return members_; }
  // Once solved: routes for the members, in their order, that set out at `start` or later.
  // Nothing if rounding has left no times for them.
  std::optional<std::vector<Route>> routes(double start) const;

 private:
  // A vertex, or ~id of an arc.
  using Activity = int32_t;
  // bound(i, j) is the most by which clock i can be ahead of clock j. Clock 0 is always zero, and
  // clock m + 1 starts when member m sets out on an arc.
  class Zone;
  struct State {
    int32_t parent, next_alike;
    bool superseded = false;
  };
  struct Candidate;

  const Agent& agent(int member) const { return instance_.agents[members_[member]]; }
  Candidate load(int32_t index) const;
  bool may_drive(int member, ArcId id) const;
  void separate(Candidate candidate, int mover, int pair);
  void add(Candidate& candidate);
  Interval unsafe_differences(const Activity* doing, int driver, int other) const;

  const Instance& instance_;
  const Graph& graph_;
  Effort& effort_;
  const std::vector<int> members_;
  const int size_, zone_size_;
  std::vector<FixedLeg> parked_;
  std::vector<State> states_;
  std::vector<Activity> activities_;  // `size_` for each state
  std::vector<double> bounds_;        // `zone_size_` for each state
  std::unordered_map<uint64_t, int32_t> last_alike_;
  std::priority_queue<std::pair<double, int32_t>> open_;  // the highest rank first
  int32_t solution_ = kNone;
};

}  // namespace ccbs::anytime
