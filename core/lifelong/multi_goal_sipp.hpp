// Safe interval path planning (Phillips and Likhachev, 2011) through several stops in order, as in
// multi-label A* (Grenouilleau et al., 2019). A state has a heading, so that corners cost time.
// After its last stop a robot has no goal: it ends at the cheapest vertex that stays free.
#pragma once

#include <optional>

#include "lifelong/reservation_table.hpp"
#include "lifelong/travel_times.hpp"

namespace ccbs::lifelong {

class MultiGoalSipp {
 public:
  struct Query {
    int kept_visits = 0;  // of the robot's present itinerary
    int stops = 0;        // to visit in all
    double cost_limit = kInfinity;
    uint64_t most_expansions = 0;
    // The robot must not end at a vertex that is marked here.
    const std::vector<bool>* keep_clear = nullptr;
  };

  MultiGoalSipp(const Lanes& lanes, const ReservationTable& table, TravelTimes& travel_times)
      : lanes_(lanes),
        table_(table),
        travel_times_(travel_times),
        first_label_(lanes.graph().arc_count() + 1, kNone) {}

  // The robot's own reservations must be overlooked.
  std::optional<Itinerary> find(const Robot& robot, const Query& query);
  // About the least that an itinerary through that many stops can cost. It is quick.
  double estimate(const Robot& robot, int stops);
  // How many of the robot's stops it could visit if it were alone.
  int reachable_stops(const Robot& robot);
  uint64_t expansions() const { return expansions_; }

 private:
  struct Node {
    State state;
    double safe_until, motion, last_finish, depart;
    ArcId arc;  // by which it came to its vertex
    int parent, visits;
    bool ends_here;
    // Where it may not wait, it can arrive as late as this instead, by waiting before.
    double latest = kInfinity;
  };
  // The earliest time at which a state has been expanded.
  struct Label {
    double safe_until, latest, time;
    int visits, next;
    bool at_rest;
  };
  // What remains once the robot has arrived at a stop.
  struct Remainder {
    TravelTimes::Table table;
    double time_after, motion_after;
  };

  bool measure_remainders(const Robot& robot, int first, int stops, bool estimate);
  double least_cost(const Robot& robot, const Node& node) const;
  void open(const Node& node, double cost);
  bool dominated(const Node& node, bool expanding);
  void expand(const Robot& robot, int index, VertexId work_ends_at);
  Itinerary trace(const Robot& robot, const Prefix& prefix, int last) const;

  const Lanes& lanes_;
  const ReservationTable& table_;
  TravelTimes& travel_times_;
  Query query_;
  std::vector<Remainder> remainders_;
  std::vector<Node> nodes_;
  std::vector<std::pair<double, int>> open_;
  std::vector<Label> labels_;
  PagedTable<int> first_label_;  // for each arc, after one for the start
  std::vector<ArcId> labelled_;
  uint64_t expansions_ = 0;
};

}  // namespace ccbs::lifelong
