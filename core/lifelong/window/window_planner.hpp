// Plans only the next few seconds, but for everybody, as rolling-horizon collision resolution does
// (Li et al., 2021). What lies beyond counts by the guidance's estimate. Standing still is always a
// valid course, so a full floor can't make it fail, and its work does not grow with the way left.
//
// 1. The lead-in brings each robot to a place.
// 2. What is left of the last round's courses is timed again from there.
// 3. Large neighbourhood search extends and improves them.
#pragma once

#include "lifelong/dependency_graph.hpp"
#include "lifelong/window/blind_lanes.hpp"
#include "lifelong/window/improvement.hpp"
#include "lifelong/window/lead_in.hpp"

namespace ccbs::lifelong {

// A visit's `moves_before`, if it lies beyond the window. Its time is then an estimate.
inline constexpr int kBeyondWindow = 1 << 30;

class WindowPlanner {
 public:
  struct Settings {
    double deadline;  // on the lanes' clock
    double effort;    // seconds on that clock, to spend on improvement
    double elapsed;   // since the last round
    double headway;   // as in the reservation table
  };
  struct Result {
    std::vector<std::vector<Dependency>> dependencies;
    std::vector<int> reachable_stops;
    std::vector<std::vector<double>> estimates;  // for the stops beyond each robot's visits
    bool finished = true;                        // false if a stop was left out for lack of time
  };

  // `stops` are the vertices at which robots must be able to stop.
  WindowPlanner(const Lanes& lanes, const std::vector<VertexId>& stops, anytime::Random& random)
      : lanes_(lanes), random_(random), hops_(lanes, stops) {}

  bool can_stop_at(VertexId vertex) const { return hops_.place_at(vertex) != kNone; }
  void outdate(const RobotType& type) { costs_.outdate(type); }
  // Replaces the itineraries.
  Result run(std::vector<Robot>& robots, const Settings& settings);

 private:
  double choose_slot_seconds(const std::vector<Robot>& robots, double headway) const;
  void make_movers(const std::vector<Robot>& robots);
  void bar_hops_beside(VertexId vertex, double radius);
  void add_legs(const std::vector<Robot>& robots, double deadline, Result& result);
  void price_legs(Mover& mover) const;
  void learn(double elapsed);
  std::vector<double> estimates(const Mover& mover) const;
  void write_itineraries(std::vector<Robot>& robots, Result& result) const;
  double window_seconds() const { return kSlots * slot_seconds_; }

  const Lanes& lanes_;
  anytime::Random& random_;
  Hops hops_;
  BlindLanes blind_lanes_{hops_};
  Guidance guidance_{hops_};
  CostsCache costs_{hops_, guidance_};
  Holds holds_{hops_};
  Improvement improvement_{hops_, holds_, random_};
  double pace_ = 0;  // how many times as long as alone the robots have taken of late

  double slot_seconds_ = 0;
  LeadIn lead_in_;
  std::vector<Mover> movers_;
};

}  // namespace ccbs::lifelong
