#pragma once

#include "ccbs/action.hpp"
#include "ccbs/constraint.hpp"

namespace ccbs::optimal {

// Whether most vertices have only two or three neighbours, so that robots seldom have room to pass.
inline bool is_made_of_lanes(const Graph& graph) {
  return graph.arc_count() <= 3 * graph.vertex_count();
}

// Splits on who goes first through a corridor: a path on which two routes meet head-on. It may lead
// through junctions. A robot that steps aside at one has left it, and is free of the constraint.
class CorridorSplitter {
 public:
  // One of an agent's actions.
  struct Moment {
    int agent;
    const std::vector<Action>& actions;
    int index;
  };

  CorridorSplitter(const Instance& instance, bool is_disjoint)
      : instance_(instance),
        graph_(*instance.graph),
        instant_(instant_of(instance)),
        is_disjoint_(is_disjoint) {}

  // Adds those for a conflict between these two actions. They hold for as long as this lives.
  void list(Moment a, Moment b, std::vector<Split>& splits);

 private:
  struct Passage;

  std::optional<Split> split(const Passage& there, const Passage& back);
  const Corridor* corridor_of(const Passage& passage);

  const Instance& instance_;
  const Graph& graph_;
  const double instant_;
  const bool is_disjoint_;
  Arena arena_;
  Memo<const Corridor> known_;
};

}  // namespace ccbs::optimal
