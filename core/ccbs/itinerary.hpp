#pragma once

#include <unordered_map>

#include "ccbs/rules.hpp"

namespace ccbs::optimal {

// All that one agent may do under its rules, as a graph of stops and trips that is built as it is
// explored. Unlike SIPP it keeps every legal time, and not just the earliest.
class Itinerary {
 public:
  struct Stop {
    VertexId vertex;
    DutySet to_do;
    double safe_until;
    double latest;  // to be here, and still in time for the duties
    double to_goal;
    bool final;  // the agent rests at its goal
    int32_t first_trip = kNone, last_trip = kNone, next_at_vertex = kNone;
  };
  struct Trip {
    Motion motion;
    Interval starts;  // closed
    double to_goal;   // from its start
    ArcId arc;
    int32_t target;
  };

  Itinerary(const Instance& instance, Footprints& footprints, Effort& effort)
      : instance_(instance), effort_(effort), rules_(instance, footprints, effort) {}

  // Returns the stops at which the agent may be at t = 0.
  std::vector<int32_t> load(int agent, const ConstraintList* constraints);

  const Agent& agent() const { return rules_.agent(); }
  const Stop& stop(int32_t index) const { return stops_[index]; }
  const Trip& trip(int32_t index) const { return trips_[index]; }
  // Gives the stop its trips, those with the least time to the goal first.
  void explore(int32_t index);

 private:
  int32_t stop_at(VertexId vertex, double safe_until, DutySet to_do, bool final);
  void add_trips(ArcId arc, Interval starts, double safe_until, DutySet to_do, DutySet optional);

  const Instance& instance_;
  Effort& effort_;
  Rules rules_;
  std::vector<Stop> stops_;
  std::vector<Trip> trips_;
  std::unordered_map<VertexId, int32_t> first_at_vertex_;
};

}  // namespace ccbs::optimal
