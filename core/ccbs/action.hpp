#pragma once

#include "ccbs/speedups/storage.hpp"
#include "model/instance.hpp"

namespace ccbs::optimal {

// A move along `arc`, or with kNone there, a wait at `vertex`. A route's last action never ends.
struct Action {
  Motion motion;
  double start;
  ArcId arc;
  VertexId vertex;

  double end() const { return start + motion.duration; }
  bool moves() const { return arc != kNone; }
  bool rests() const { return motion.duration == kInfinity; }
};

// Replaces `actions` with those of the route that take time.
inline void to_actions(const Instance& instance, const Agent& agent, Span<Move> route,
                       std::vector<Action>& actions) {
  const Graph& graph = *instance.graph;
  actions.clear();
  double time = 0;
  VertexId vertex = agent.start;
  for (const auto& [arc, start] : route) {
    if (start > time)
      actions.push_back({{graph.position(vertex), {}, start - time}, time, kNone, vertex});
    const Motion motion = instance.motion(agent, arc);
    if (motion.duration > 0) actions.push_back({motion, start, arc, vertex});
    time = start + motion.duration;
    vertex = graph.arc(arc).to;
  }
  actions.push_back({{graph.position(vertex), {}, kInfinity}, time, kNone, vertex});
}

// A time in which no robot covers more than a tenth of kOverlapTolerance. Constraints are shifted
// by it, so that each cuts the route that it is aimed at whatever the rounding.
inline double instant_of(const Instance& instance) {
  double fastest = 1;
  for (const Agent& agent : instance.agents) fastest = std::max(fastest, agent.speed);
  return kOverlapTolerance / 10 / fastest;
}

// Actions that share only a few instants leave a conflict to their neighbours, where it can be
// split. So do two waits: one of the robots drove up to the other.
inline bool in_conflict(const Action& a, const Action& b, double reach, double instant) {
  return (a.moves() || b.moves()) &&
         std::min(a.end(), b.end()) - std::max(a.start, b.start) > 4 * instant &&
         collide(a.motion, a.start, b.motion, b.start, reach);
}

}  // namespace ccbs::optimal
