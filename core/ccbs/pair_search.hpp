#pragma once

#include <array>

#include "ccbs/itinerary.hpp"
#include "ccbs/zone.hpp"

namespace ccbs::optimal {

// One of the two agents, with the cost that its delay is measured from.
struct PairMember {
  int agent;
  const ConstraintList* constraints;
  double allowance;
};

struct PairVerdict {
  // In every plan, from time `by` on, one agent is too late to reach its goal before its `costs`.
  // This says nothing unless both are above the allowances.
  double by;
  std::array<double, 2> costs;
  bool compatible = false;  // the `routes` avoid each other, within the allowances
  std::array<Route, 2> routes;
  bool complete = true;  // else more effort may raise the costs
};

// Searches all that two agents can do together, least delay first. A state is what each is doing,
// with a zone of the times at which that can be so: a driving agent's is when it set off, and a
// waiting one's is the present. Any plan of the pair follows a path of states, so a delay that
// the search can't avoid is one that no plan avoids. Since a zone holds a whole range of waits,
// the work doesn't depend on how long the agents must wait for each other.
class PairSearch {
 public:
  PairSearch(const Instance& instance, Footprints& footprints, Effort& effort, size_t memory);

  PairVerdict run(const std::array<PairMember, 2>& members, uint64_t budget);
  size_t bytes() const;

 private:
  // A stop's index, or ~index of a trip.
  using Activity = int32_t;
  struct State {
    Zone zone;
    double delay[2];
    Activity doing[2];
    int32_t parent, next_alike;
    bool superseded;
  };
  // A state to expand or, if `trip` is set, its departures on one side from that trip on.
  struct Ticket {
    int64_t level, total;
    float remaining;
    int32_t state, trip;
    int side;

    bool operator<(const Ticket& other) const {
      if (level != other.level) return level > other.level;
      return total != other.total ? total > other.total : remaining > other.remaining;
    }
  };

  bool is_goal(const State& state) const;
  void expand(int32_t index);
  void depart(int32_t index, int side, int32_t first_trip);
  void finish(int32_t index, int side);
  void meet(State state);
  void add(State state);
  void enqueue(int32_t index, const double delay[2], int side, int32_t trip);
  int32_t& first_alike(const State& state);
  double to_goal(int side, Activity doing) const;
  double barrier_time(const std::array<double, 2>& costs) const;
  std::array<Route, 2> routes_to(int32_t index) const;

  const Instance& instance_;
  Effort& effort_;
  const size_t most_states_;
  Itinerary itineraries_[2];
  double allowance_[2] = {}, delay_limit_[2] = {}, reach_ = 0;
  int64_t level_ = 0;
  std::vector<State> states_;
  std::vector<Ticket> open_;
  std::vector<int32_t> table_;
};

}  // namespace ccbs::optimal
