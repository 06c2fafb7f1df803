#pragma once

#include "ccbs/constraint_table.hpp"
#include "ccbs/speedups/conflict_avoidance_table.hpp"
#include "ccbs/speedups/exits.hpp"

namespace ccbs::optimal {

// SIPP for the route that meets the others least, among those within a cost limit. It waits where
// that helps. No proof rests on it.
class AvoidingSipp {
 public:
  AvoidingSipp(const Instance& instance, Exits& exits, const ConflictAvoidanceTable& cat,
               Effort& effort);

  // False if it finds no route, or gives up.
  bool search(ConstraintTable& table, double cost_limit);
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
    const Exit* next = nullptr;  // the first that it has not taken; null for a last arrival
    // When another agent next reaches the vertex; negative until needed.
    double conflict_free_until = -1;
  };
  struct OpenEntry {
    uint64_t rank;
    float tie;
    int32_t label;

    bool operator<(const OpenEntry& other) const {
      return rank != other.rank ? rank > other.rank : tie > other.tie;
    }
  };
  struct Head {
    uint32_t round = 0;
    int32_t label;
  };
  struct ConflictingStarts : Interval {
    int weight;
  };

  void take_exit(int32_t index);
  void find_conflicting_starts(ArcId arc, Interval times);
  void depart(int32_t parent, const Exit& exit, Interval times, double safe_until);
  void arrive(Label label, const Exit* by);
  bool dominated(const Label& label);
  void enqueue(int32_t index);
  int conflicts_at(VertexId vertex, Interval times, double* first = nullptr) const;
  int weight_of(int other) const;
  double conflict_free_until(Label& label) const;

  const Instance& instance_;
  const Graph& graph_;
  Exits& exits_;
  const ConflictAvoidanceTable& cat_;
  Effort& effort_;
  ConstraintTable* table_ = nullptr;
  const Agent* agent_ = nullptr;
  const Exit* first_exits_ = nullptr;
  double cost_limit_ = 0;
  uint32_t round_ = 0;
  std::vector<Head> heads_;
  std::vector<Label> labels_;
  std::vector<OpenEntry> open_;
  std::vector<ConflictingStarts> conflicting_starts_;
  int32_t found_ = kNone;
};

}  // namespace ccbs::optimal
