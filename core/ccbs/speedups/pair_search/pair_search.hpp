#pragma once

#include <array>

#include "ccbs/settings.hpp"
#include "ccbs/speedups/pair_search/bundle_search.hpp"
#include "ccbs/speedups/pair_search/difference_bounds.hpp"
#include "ccbs/speedups/pair_search/safe_interval_graph.hpp"

namespace ccbs::optimal {

// One of the two agents, with the cost that its delay is measured from.
struct PairMember {
  int agent;
  const ConstraintList* constraints;
  double allowance;
};

struct PairResult {
  // In every plan, from time `by` on, one agent is too late to reach its goal before its `costs`.
  // This says nothing unless both are above the allowances.
  double by;
  std::array<double, 2> costs;
  bool compatible = false;  // the `routes` avoid each other, within the allowances
  std::array<Route, 2> routes;
  bool complete = true;  // else more effort may raise the costs
};

// Searches all that two agents can do together, least delay first. A state is what each is doing,
// with difference bounds on the times at which that can be so: a driving agent's is when it set
// off, and a waiting one's is the present. Any plan of the pair follows a path of states, so a
// delay that the search can't avoid is one that no plan avoids. Since a state holds a whole range
// of waits, the work doesn't depend on how long the agents must wait for each other.
class PairSearch {
 public:
  PairSearch(const Instance& instance, UnsafeIntervalCache& unsafe_intervals, Effort& effort,
             const Settings& settings);

  PairResult run(const std::array<PairMember, 2>& members, uint64_t budget);
  size_t bytes() const;

 private:
  // A node's index, or ~index of a transition.
  using Activity = int32_t;
  struct State {
    DifferenceBounds times;
    double delay[2];
    Activity doing[2];
    int32_t parent, next_alike;
    bool superseded;
  };
  // A state to expand or, if `transition` is set, its departures on one side from that transition
  // on.
  struct OpenEntry {
    int64_t level, total;
    float remaining;
    int32_t state, transition;
    int side;

    bool operator<(const OpenEntry& other) const {
      if (level != other.level) return level > other.level;
      return total != other.total ? total > other.total : remaining > other.remaining;
    }
  };

  void load(const std::array<PairMember, 2>& members);
  PairResult search(uint64_t budget);
  bool is_goal(const State& state) const;
  void expand(int32_t index);
  void depart(int32_t index, int side, int32_t first_transition);
  void finish(int32_t index, int side);
  void meet(State state);
  void add(State state);
  void enqueue(int32_t index, const double delay[2], int side, int32_t transition);
  int32_t& first_alike(const State& state);
  double to_goal(int side, Activity doing) const;
  double barrier_time(const std::array<double, 2>& costs) const;
  std::array<Route, 2> routes_to(int32_t index) const;

  const Instance& instance_;
  Effort& effort_;
  const Settings& settings_;
  const size_t most_states_;
  SafeIntervalGraph graphs_[2];
  BundleSearch bundles_;
  std::array<std::vector<int32_t>, 2> first_nodes_;
  const std::array<std::vector<ArcId>, 2>* only_arcs_ =
      nullptr;  // if set, the search keeps to these, and to no delay
  std::array<double, 2> allowance_{};
  double delay_limit_[2] = {}, reach_ = 0;
  int64_t level_ = 0;
  std::vector<State> states_;
  std::vector<OpenEntry> open_;
  std::vector<int32_t> table_;
};

}  // namespace ccbs::optimal
