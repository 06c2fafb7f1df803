// The problem as the search sees it, and the form of its answer.
#pragma once

#include <memory>
#include <vector>

#include "model/distance_table.hpp"
#include "model/graph.hpp"

namespace ccbs {

// A bound this close to a cost (seconds) proves it optimal.
inline constexpr double kCostTolerance = 1e-6;

// A robot that the search moves. It stands at its start from t = 0, and may leave at `start_time`.
struct Agent {
  VertexId start, goal;
  double radius, speed, start_time;
  std::shared_ptr<const std::vector<bool>> closed;  // by arc; null when all are open
  std::shared_ptr<const DistanceTable> time_to_goal;
  double pace = 1 / speed;

  bool may_use(ArcId id, const Arc& arc) const {
    return radius <= arc.clearance + kTouchSlack && !(closed && (*closed)[id]);
  }
  double duration(const Arc& arc) const { return std::max(arc.length * pace, arc.least_duration); }
  // Its cost if it were alone.
  double least_cost() const {
    // Arcs of no length are no motion, so they may be taken before `start_time`.
    const double driving = (*time_to_goal)[start];
    return driving == 0 ? 0 : start_time + driving;
  }
};

// One leg of a trajectory that can't be changed. A last leg is a wait of infinite duration.
struct FixedLeg {
  Motion motion;
  double start, radius;

  bool is_parked() const { return start == 0 && motion.duration == kInfinity; }
};

struct Move {
  ArcId arc;
  double start;
};

// An agent waits between its moves, and rests at its goal after the last.
using Route = std::vector<Move>;

enum class Objective { kSumOfCosts, kMakespan };

struct Zones;

struct Instance {
  std::shared_ptr<const Graph> graph;
  std::vector<Agent> agents;
  std::vector<FixedLeg> fixed;  // parked robots and moving obstacles
  double margin = 0;
  Objective objective = Objective::kSumOfCosts;
  std::shared_ptr<const Zones> zones{};  // null unless plans must keep to some

  // The distance that unsafe intervals keep between the centres of two disks.
  double reach(double radius, double other) const {
    return std::max(0.0, radius + other + margin - kTouchSlack);
  }
  // Centres closer than this are in conflict.
  double conflict_reach(double radius, double other) const {
    return std::max(0.0, radius + other + margin - kOverlapTolerance);
  }
  Motion motion(const Agent& agent, ArcId id) const {
    const auto [from, to] = graph->segment(id);
    return Motion::between(from, to, agent.duration(graph->arc(id)));
  }
  template <typename Moves>
  double arrival(const Agent& agent, const Moves& route) const {
    return route.empty() ? 0 : route.back().start + agent.duration(graph->arc(route.back().arc));
  }
  // Folds one more cost into the objective's value, which starts from 0.
  double combine(double total, double cost) const {
    return objective == Objective::kMakespan ? std::max(total, cost) : total + cost;
  }
};

}  // namespace ccbs
