#pragma once

#include "ccbs/conflict_avoidance_table.hpp"
#include "ccbs/constraint_table.hpp"

namespace ccbs::optimal {

// Safe Interval Path Planning (Phillips and Likhachev, ICRA 2011): A* over a vertex, a safe
// interval and the pending constraints, which keeps the earliest arrival at each.
class Sipp {
 public:
  Sipp(const Instance& instance, Effort& effort);

  // The least cost of a route under the constraints, given that none is below `lower_bound`. It is
  // infinite if there is no route.
  double cheapest(ConstraintTable& table, double lower_bound);
  // Looks for a route that costs at most `cost_limit` and has the fewest conflicts,
  // waiting where that helps. It may give up.
  bool fewest_conflicts(ConstraintTable& table, double cost_limit,
                        const ConflictAvoidanceTable& cat);
  // What the last search found.
  Route route() const;

 private:
  struct Label {
    double time, safe_until, departure;
    VertexId vertex;
    ArcId arc;
    int32_t parent;
    PendingSet pending;
    int32_t conflicts;
    int32_t next_at_vertex = kNone;
    bool superseded = false, final = false;
    // When another agent next reaches the vertex; negative until needed.
    double conflict_free_until = -1;
  };
  struct OpenEntry {
    uint64_t rank;
    float tie;
    int32_t label;
    double estimate;
    double expanded_to;  // the moves up to this estimate have been made

    bool operator<(const OpenEntry& other) const {
      return rank != other.rank ? rank > other.rank : tie > other.tie;
    }
  };
  struct Head {
    uint32_t round = 0;
    int32_t label;
  };

  bool search(ConstraintTable& table, double lower_bound, double cost_limit,
              const ConflictAvoidanceTable* cat);
  void expand(const OpenEntry& entry);
  void find_conflicting_starts(ArcId arc, Interval times);
  void depart(int32_t parent, ArcId arc, double duration, Interval times, double safe_until);
  void arrive(Label label);
  bool dominated(const Label& label);
  double estimate(const Label& label) const;
  void enqueue(int32_t index, double estimate, double expanded_to);
  int conflicts_at(VertexId vertex, Interval times, double* first = nullptr) const;
  int weight_of(int other) const;
  double conflict_free_until(Label& label) const;

  const Instance& instance_;
  const Graph& graph_;
  Effort& effort_;
  ConstraintTable* table_ = nullptr;
  const Agent* agent_ = nullptr;
  const DistanceTable* to_goal_ = nullptr;
  const ConflictAvoidanceTable* cat_ = nullptr;
  double lower_bound_ = 0, cost_limit_ = 0;
  uint32_t round_ = 0;
  std::vector<Head> heads_;
  std::vector<Label> labels_;
  std::vector<OpenEntry> open_;
  struct ConflictingStarts : Interval {
    int weight;
  };
  std::vector<ConflictingStarts> conflicting_starts_;
  int32_t found_ = kNone;
};

}  // namespace ccbs::optimal
