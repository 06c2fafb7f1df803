#pragma once

#include <deque>

#include "ccbs/group.hpp"
#include "ccbs/workspace.hpp"

namespace ccbs::optimal {

// CCBS's high level: a best-first search of the constraint tree of one group of agents.
class Tree {
 public:
  enum class Result { kOpen, kSolved, kExhausted };

  // The root has no constraints, and takes the routes that are in the traffic.
  Tree(Workspace& workspace, Group group);

  // Looks at the best node. If that solves the group, the workspace holds its routes.
  // Nodes that can't cost less than `cutoff` are dropped.
  Result step(double cutoff);
  // No plan for the group costs less.
  double bound() const;
  size_t bytes() const { return arena_.bytes() + open_.size() * sizeof(Ticket); }

 private:
  // An agent's state, and its route once that has been chosen.
  struct Assignment {
    AgentState* state;
    const StoredRoute* route;
  };
  // Holds only how it differs from its parent.
  struct Node {
    const Node* parent;
    Assignment changes[2];
    bool by_past_conflicts;
    // Until it is looked at: the pair whose split made it, and its estimate then.
    PairRecord* made_by = nullptr;
    double expected = 0;
  };
  struct Ticket {
    double bound;
    int64_t rank;
    int32_t conflicts;
    uint32_t serial;
    Node* node;

    bool operator<(const Ticket& other) const {
      if (rank != other.rank) return rank > other.rank;
      return conflicts != other.conflicts ? conflicts > other.conflicts : serial < other.serial;
    }
  };

  void enter(const Ticket& ticket);
  void list_rivals();
  const Conflict& choose(const Ticket& ticket);
  double estimate();
  double bound_from(double estimate);
  double learn_bound(Node& node);
  bool bypass(const Ticket& ticket, const Conflict& conflict);
  bool study(const Ticket& ticket, const Conflict& conflict, uint64_t work);
  void split(const Ticket& ticket, const Conflict& conflict);
  void push(Node* node, double bound, int conflicts);
  std::pair<AgentState&, AgentState&> states_of(const Conflict& conflict) const;
  double cap(const Ticket& ticket) const;

  Workspace& space_;
  const Group group_;
  std::vector<Assignment> root_, wanted_;
  Arena arena_;
  std::deque<Ticket> open_;
  uint32_t serial_ = 0;
  double cutoff_ = kInfinity, least_closed_ = kInfinity;
  std::vector<std::pair<int, int>> rivals_;
  std::vector<Dilemma> dilemmas_;
  std::vector<double> scratch_;
};

}  // namespace ccbs::optimal
