#pragma once

#include "ccbs/constraint_table.hpp"
#include "ccbs/speedups/exits.hpp"

namespace ccbs::optimal {

// Safe Interval Path Planning (Phillips and Likhachev, ICRA 2011): A* over a vertex, a safe
// interval and the pending constraints, which keeps the earliest arrival at each. A label takes its
// exits one at a time, each only when no route can be cheaper than one by that exit.
class Sipp {
 public:
  Sipp(const Instance& instance, Exits& exits, Effort& effort)
      : exits_(exits), effort_(effort), heads_(instance.graph->vertex_count()) {}

  // The least cost of a route under the constraints, given that none is below `lower_bound`. It is
  // infinite if there is no route.
  double cheapest(ConstraintTable& table, double lower_bound);
  // What the last search found.
  const Route& route();

 private:
  struct Label {
    double time, safe_until, departure;
    double estimate;   // no route through it is cheaper
    const Exit* next;  // the first that it has not taken
    ArcId arc;
    int32_t parent;
    PendingSet pending;
    int32_t next_at_vertex;
  };
  struct OpenEntry {
    double rank;
    int32_t label;

    bool operator<(const OpenEntry& other) const { return rank > other.rank; }
  };
  struct Head {
    uint32_t round = 0;
    int32_t label;
  };

  void take_exit(int32_t index);
  void depart(int32_t parent, const Exit& exit, Interval times, double safe_until);
  void arrive(Label label, VertexId vertex, const Exit* by);
  bool is_pointless(const Label& from, const Exit& exit) const;
  void enqueue(int32_t index);

  Exits& exits_;
  Effort& effort_;
  ConstraintTable* table_ = nullptr;
  const Agent* agent_ = nullptr;
  const Exit* first_exits_ = nullptr;
  double lower_bound_ = 0, cost_limit_ = 0, rank_ = 0;
  uint32_t round_ = 0;
  std::vector<Head> heads_;
  std::vector<Label> labels_;
  std::vector<OpenEntry> open_;
  std::vector<OpenEntry> due_;  // those that rank no worse than the last one taken
  Label best_;                  // the earliest last arrival so far
  Route route_;
};

}  // namespace ccbs::optimal
