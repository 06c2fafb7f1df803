// One round of planning for a working fleet. It starts from itineraries that are free of
// conflicts, and every step keeps them so:
//
// 1. The itineraries are timed again from where the robots are now.
// 2. Each new stop is added, by prioritized planning, or else by making way.
// 3. Large neighbourhood search (Li et al., 2021) replans a delayed robot together with those
//    that delay it, and keeps the result if it costs the fleet less.
//
// No step may leave the fleet at the risk of a jam (jam_guard.hpp). A stop that has been planned
// stays planned, unless an incident has closed its way or made it such a risk.
//
// For a crowd, a window (window/window_planner.hpp) takes the place of all three. A robot that
// windows get no further is brought to its stop by making way, and later windows keep those moves.
#pragma once

#include <deque>

#include "anytime/random.hpp"
#include "lifelong/dependency_graph.hpp"
#include "lifelong/jam_guard.hpp"
#include "lifelong/multi_goal_sipp.hpp"
#include "lifelong/window/window_planner.hpp"

namespace ccbs::lifelong {

struct RoundSettings {
  double headway;
  double time_limit;    // on the lanes' clock
  uint64_t expansions;  // to spend on improvement
  // With any effort, it is a window: the seconds to spend on that, and those since the last round.
  double window_effort, elapsed;
};

struct RoundResult {
  std::vector<std::vector<Dependency>> dependencies;
  std::vector<int> reachable_stops;  // for each robot, if it were alone
  std::vector<int> blockers;         // for each robot with a stop left out: who is in its way
  std::vector<int> endangered;       // or with whom it would risk a jam there
  std::vector<Lock> locks;
  bool finished;  // false if time ran out before all stops had been tried
  // After a window: for each robot, about when the stops beyond it will be over.
  std::vector<std::vector<double>> estimates{};
};

class Replanner {
 public:
  Replanner(Lanes lanes, uint64_t seed) : lanes_(std::move(lanes)), random_(seed) {}

  const Lanes& lanes() const { return lanes_; }
  const RobotType& type(int index) const { return types_.at(index); }
  // `passable` is as for OneWayParts. If it is empty, the type keeps what it had.
  void set_type(size_t index, RobotType type, std::vector<bool> passable);
  void set_openings(const std::map<int32_t, double>& times) { lanes_.set_openings(times); }
  // Before any type is set. It does nothing unless the lanes extend the other's.
  void take_tables_from(Replanner& older) { travel_times_.take_over(older.travel_times_); }
  // For a robot that is alone, and faces the right way.
  double travel_time(int type_index, VertexId from, VertexId to);

  RoundResult run(std::vector<Robot>& robots, const std::vector<Bystander>& bystanders,
                  const RoundSettings& settings);

 private:
  // Robots to plan one after another. The first is planned as if the others weren't there.
  struct Neighbourhood {
    int leader;
    int stops;                   // that the leader is to visit
    std::vector<int> order;      // planned in any case
    std::vector<int> yielding;   // planned if somebody has taken their way
    bool idle_robots_yield;      // so are those that have finished their stops by then
    double grace;                // seconds for which a robot keeps its way all the same
    bool keeps_visits = false;   // the leader only extends its itinerary
    bool keeps_promises = true;  // even if a new stop must wait for that
  };
  // What a round has found out about one robot.
  struct Summary {
    double claim_end, least_cost;
    std::optional<Itinerary> best_alone;  // its itinerary if there were no others
    double chance_of_gain = 1;            // falls each time that replanning it has gained nothing
  };

  bool plan_window(RoundResult& result);
  void escort_stalled_robot(RoundResult& result);
  std::vector<Itinerary> itineraries() const;
  void restore(std::vector<Itinerary> itineraries);
  void drop_closed_moves();
  void retime();
  void drop_risky_moves();
  void add_stops(RoundResult& result);
  bool make_way_for(int index, VertexId goal, RoundResult& result);
  void improve();
  bool try_at_random(int leader, int stops, bool keeps_promises = true);
  bool replan(const Neighbourhood& neighbourhood, int& failed_robot);
  const Itinerary* best_alone(int index, int stops);
  std::vector<bool> vertices_beside(int index, const Itinerary& itinerary) const;
  double delay(int index) const;
  double work_ends(int index) const;
  void adopt(int index, Itinerary itinerary);
  double mostly_small(double most);
  bool past_deadline() const { return lanes_.clock().now() >= deadline_; }
  Robot& robot(int index) const { return (*robots_)[index]; }
  int robot_count() const { return static_cast<int>(robots_->size()); }

  Lanes lanes_;
  anytime::Random random_;
  std::deque<RobotType> types_;
  TravelTimes travel_times_{lanes_};
  ReservationTable table_{lanes_};
  MultiGoalSipp sipp_{lanes_, table_, travel_times_};
  JamGuard guard_{lanes_};
  std::optional<WindowPlanner> window_;
  std::vector<VertexId> stops_within_hops_;

  std::vector<Robot>* robots_ = nullptr;
  RoundSettings settings_{};
  double deadline_ = 0;
  std::vector<Summary> summaries_;
};

}  // namespace ccbs::lifelong
