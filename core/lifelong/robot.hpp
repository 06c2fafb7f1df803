// A robot of a working fleet, and its itinerary. Times are seconds from now.
#pragma once

#include <cmath>
#include <memory>
#include <vector>

#include "lifelong/one_way_parts.hpp"

namespace ccbs::lifelong {

// What a second of driving or turning costs, beside a second's delay of a task. It keeps idle
// robots still, and makes a robot wait where a detour would gain little.
inline constexpr double kMotionCost = 0.15;
// A robot whose end costs this much must be moved on, even if others have to make way.
inline constexpr double kNoParking = 100;
// And nobody is pushed to a vertex that costs this much: it might never get away again.
inline constexpr double kTrap = 1000;
// A robot that has to move anyway drives a little further for a refuge, where it is seldom in the
// way of a safe placement.
inline constexpr double kOffRefuge = 2 * kMotionCost;

struct Stop {
  VertexId vertex;
  double heading;  // NaN for any
  double dwell;
};

// A robot at a vertex, from the time at which it could go on.
struct State {
  VertexId vertex;
  double time, heading;
  bool at_rest;
};

// All that robots of one kind share.
struct RobotType {
  double radius, speed;
  double ramp_time;  // what one start from rest, or one stop, adds to the time at full speed
  // For evenly spaced angles from 0 to pi: the time lost in a corner, and that of a turn at rest.
  std::vector<double> corner_times, turn_times;
  std::vector<bool> usable;         // for each arc
  std::vector<float> parking_cost;  // for each vertex
  // For each vertex, the number of vertices that it can reach and be reached from.
  std::vector<int32_t> component_size;
  bool reverses = false;
  std::shared_ptr<OneWayParts> parts{};  // with no closure and no obstacle

  double duration(const Arc& arc) const { return std::max(arc.length / speed, arc.least_duration); }
  double corner_time(double from, double to) const { return look_up(corner_times, from, to); }
  double turn_time(double from, double to) const { return look_up(turn_times, from, to); }
  bool may_leave(const State& state, ArcId arc, const Lanes& lanes) const {
    return lanes.may_turn(state.vertex, state.heading, lanes.heading(arc), reverses);
  }
  double time_to_leave(const State& state, double heading) const {
    return state.at_rest ? ramp_time + turn_time(state.heading, heading)
                         : corner_time(state.heading, heading);
  }
  State after(const Stop& stop, const State& state) const {
    const double heading = std::isnan(stop.heading) ? state.heading : stop.heading;
    const double settling = (state.at_rest ? 0 : ramp_time) + turn_time(state.heading, heading);
    return {state.vertex, state.time + settling + stop.dwell, heading, true};
  }
  // A robot that makes way must not end where one-way lanes would trap it.
  double cost_to_park(VertexId vertex, VertexId coming_from) const {
    const bool trapped = component_size[vertex] < component_size[coming_from] ||
                         parts->leaves_its_part(coming_from, vertex);
    const bool off_refuge = vertex != coming_from && parts->is_risky(vertex);
    return parking_cost[vertex] + (trapped ? kTrap : 0) + (off_refuge ? kOffRefuge : 0);
  }

 private:
  static double look_up(const std::vector<double>& times, double from, double to) {
    double angle = std::abs(from - to);
    if (angle > M_PI) angle = std::abs(2 * M_PI - angle);
    return times[static_cast<size_t>(angle * ((times.size() - 1) / M_PI) + 0.5)];
  }
};

// Of two robots at that distance. It is rounded as in the reservation table, so that they agree.
inline bool are_too_near(float distance, const RobotType& own, const RobotType& other) {
  return static_cast<float>(distance - other.radius) < own.radius;
}

struct Move {
  ArcId arc;
  double depart, arrive;
  int turn = kNone;  // in the fleet's order of passing, where that is not by the departures
};

struct Visit {
  int moves_before;
  double finish;
};

// A robot visits the first of its stops, in order, and stays for good where its moves end.
struct Itinerary {
  std::vector<Move> moves;
  std::vector<Visit> visits;
  double cost = 0;

  int served() const { return static_cast<int>(visits.size()); }
};

struct Robot {
  int type_index;
  const RobotType* type;
  // Where its first move begins. If that is under way, the time is in the past.
  State start;
  // This many moves have been given to the robot, and can't be changed.
  int claimed;
  // No window changes this many: they make way for a robot that was stalled.
  int kept;
  // The stop that ends the claim, if the robot has been told of it.
  bool stops_at_claim_end;
  Stop claimed_stop;
  std::vector<Stop> stops;
  bool stays;     // at its last stop; without stops, at the end of its claim
  double weight;  // of a second of its time
  bool overdue;   // its next stop may not be put off any further
  bool stalled;   // windows get it no nearer to that stop
  bool changed;   // it has lost a stop since its itinerary was made
  // The stop with this number should be over by this time, or a promise is broken. kNone for none.
  int promised_stop;
  double promised_by;
  Itinerary itinerary;

  double overrun(const Itinerary& planned) const {
    if (promised_stop == kNone || promised_stop >= planned.served()) return 0;
    return std::max(planned.visits[promised_stop].finish - promised_by, 0.0);
  }
  bool stays_after(int served) const { return stays && served == static_cast<int>(stops.size()); }
};

// The start of an itinerary that a search keeps.
struct Prefix {
  int moves, visits;
  State end;
  double motion;  // seconds of driving and turning since the claim's end
};

// Up to the visit of that many stops. With none, it is the claim.
Prefix prefix_of(const Robot& robot, const Itinerary& itinerary, int visits, const Lanes& lanes);
// When the last stop is finished, with the costs of all motion and of the place where it ends.
double cost_of(const Robot& robot, const Itinerary& itinerary, const Lanes& lanes);
VertexId end_of(const Robot& robot, const Itinerary& itinerary, const Lanes& lanes);
VertexId claim_end_of(const Robot& robot, const Lanes& lanes);
// Without stops, the end of its claim.
VertexId last_stop_of(const Robot& robot, const Itinerary& itinerary, const Lanes& lanes);
double parking_cost_of(const Robot& robot, const Itinerary& itinerary, const Lanes& lanes);
// Whether the robot may be given a part of that move: it can back out, should the rest be barred.
bool may_follow_on(const Robot& robot, ArcId arc, const Lanes& lanes);

// Follows an itinerary, and keeps the robot's state.
class Walk {
 public:
  Walk(const Robot& robot, const Lanes& lanes)
      : robot_(robot), lanes_(lanes), at_{0, 0, robot.start, 0} {
    stop_if_claim_ends();
  }
  const Prefix& at() const { return at_; }
  double earliest_departure(ArcId arc) const {
    return at_.end.time + robot_.type->time_to_leave(at_.end, lanes_.heading(arc));
  }
  void drive(const Move& move) {
    if (at_.moves >= robot_.claimed) {
      at_.motion += earliest_departure(move.arc) - at_.end.time + move.arrive - move.depart;
    }
    at_.end = {lanes_.graph().arc(move.arc).to, move.arrive, lanes_.heading(move.arc), false};
    ++at_.moves;
    stop_if_claim_ends();
  }
  bool visit_is_next(const Itinerary& itinerary) const {
    return at_.visits < itinerary.served() &&
           itinerary.visits[at_.visits].moves_before == at_.moves;
  }
  void visit() { at_.end = robot_.type->after(robot_.stops[at_.visits++], at_.end); }

 private:
  void stop_if_claim_ends() {
    if (at_.moves == robot_.claimed && robot_.stops_at_claim_end) {
      at_.end = robot_.type->after(robot_.claimed_stop, at_.end);
    }
  }

  const Robot& robot_;
  const Lanes& lanes_;
  Prefix at_;
};

}  // namespace ccbs::lifelong
