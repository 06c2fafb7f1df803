// SIPP for a robot that turns and accelerates. A state is the arc by which the robot came and a
// safe interval of that arc's end. The robot drives at constant speed, and waits at each vertex
// for at least what the corner costs. That is within a few tenths of a second of its true motion.
#pragma once

#include <unordered_map>

#include "timing/occupancy.hpp"
#include "timing/turn_costs.hpp"

namespace ccbs::timing {

class TurningSipp {
 public:
  TurningSipp(const Instance& instance, Occupancy& occupancy, Effort& effort);

  // The quickest route, and its cost; or infinity if there is none by `latest`. With a `headway`
  // of NaN it disregards all other robots. Throws Interrupted.
  double find(const Agent& agent, const TurnCosts& costs, double headway, double latest,
              Route& route);

  // Estimates are stretched by this. Just over 1, it only picks one of many equal routes; with
  // more, a search through a crowd ends much sooner, with a route that may be that much slower.
  void set_inflation(double inflation) { inflation_ = inflation; }

 private:
  struct Node {
    ArcId arc;  // kNone at the start
    int interval, parent;
    double departure, arrival;
  };
  struct Intervals {
    uint64_t search = 0;
    int first = 0, end = 0;  // into `intervals_`
  };
  struct Open {
    double estimate, arrival;
    int node;

    bool operator<(const Open& other) const {
      return estimate != other.estimate ? estimate > other.estimate : arrival < other.arrival;
    }
  };

  Intervals intervals_at(VertexId vertex, double radius, bool alone);
  void expand(int index, const Agent& agent, const TurnCosts& costs, double headway, double latest);

  const Instance& instance_;
  Occupancy& occupancy_;
  Effort& effort_;
  double inflation_ = 1.001;
  uint64_t search_ = 0;
  std::vector<Intervals> by_vertex_;
  std::vector<Interval> intervals_;
  std::vector<Node> nodes_;
  std::vector<Open> open_;
  std::unordered_map<int64_t, double> arrivals_;  // by arc and interval
};

}  // namespace ccbs::timing
