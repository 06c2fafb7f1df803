#pragma once

#include "ccbs/constraint_table.hpp"

namespace ccbs::optimal {

// All that one agent may do under its constraints, as a graph of nodes and transitions that is
// built as it is explored. Unlike SIPP it keeps every legal time, and not just the earliest.
class SafeIntervalGraph {
 public:
  struct Node {
    VertexId vertex;
    PendingSet pending;
    double safe_until;
    double latest;  // to be here, and still in time for the tracked constraints
    double to_goal;
    bool final;  // the agent rests at its goal
    int32_t first_transition = kNone, last_transition = kNone, next_at_vertex = kNone;
  };
  struct Transition {
    Motion motion;
    Interval starts;  // closed
    double to_goal;   // from its start
    ArcId arc;
    int32_t target;
  };

  SafeIntervalGraph(const Instance& instance, UnsafeIntervalCache& unsafe_intervals, Effort& effort)
      : instance_(instance),
        effort_(effort),
        table_(instance, unsafe_intervals, effort),
        first_at_vertex_(instance.graph->vertex_count(), kNone) {}

  // Returns the nodes at which the agent may be at t = 0.
  std::vector<int32_t> load(int agent, const ConstraintList* constraints);

  const Agent& agent() const { return table_.agent(); }
  const Node& node(int32_t index) const { return nodes_[index]; }
  const Transition& transition(int32_t index) const { return transitions_[index]; }
  // Gives the node its transitions, those with the least time to the goal first.
  void explore(int32_t index);

 private:
  int32_t node_at(VertexId vertex, double safe_until, PendingSet pending, bool final);
  void add_transitions(ArcId arc, Interval starts, double safe_until, PendingSet pending,
                       PendingSet optional);

  const Instance& instance_;
  Effort& effort_;
  ConstraintTable table_;
  std::vector<Node> nodes_;
  std::vector<Transition> transitions_;
  std::vector<int32_t> first_at_vertex_;
};

}  // namespace ccbs::optimal
