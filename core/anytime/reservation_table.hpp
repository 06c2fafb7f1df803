#pragma once

#include <vector>

#include "anytime/cell_grid.hpp"
#include "model/effort.hpp"
#include "model/zones.hpp"

namespace ccbs::anytime {

// Agents whose routes a query disregards: a list that shares its tail with others.
struct Displaced {
  int agent;
  double penalty;  // for all of the list, in seconds
  const Displaced* rest;
};

inline bool contains(const Displaced* list, int agent) {
  while (list && list->agent != agent) list = list->rest;
  return list != nullptr;
}

// A time during which something is in the way, and the agent that would have to give way.
struct UnsafeInterval : Interval {
  int owner = kNone;                 // kNone if it can't be displaced
  double resting_since = kInfinity;  // if it is the owner's rest at its goal
};

// Who is where, and when: the fixed legs and the agents' routes, listed by cell and by time.
//
// It keeps motions, not unsafe intervals, and works those out for the radius and speed of whoever
// asks. So its size doesn't depend on how many kinds of robot there are. A robot in a zone is in
// the way all over that zone.
class ReservationTable {
 public:
  ReservationTable(const Instance& instance, Effort& effort);

  // Each of these replaces what the agent had reserved.
  void reserve(int agent, const Route& route);
  void hold_start(int agent, double until);
  void release(int agent);

  // Whether a disk can begin to drive the arc at `earliest`: then the answer's `end` is that time.
  // If not, it can't before `end` either, and `owner` is the first in its way. Any end above
  // `latest` says only that there is no chance until then.
  UnsafeInterval next_departure(ArcId id, double duration, double radius, double earliest,
                                double latest, const Displaced* displaced);
  // The first interval that ends after `time` in which a disk can't stand on the vertex. Both its
  // ends are infinite if there is none.
  UnsafeInterval next_unsafe(VertexId vertex, double radius, double time,
                             const Displaced* displaced);
  // Replaces `found` with all such intervals, the one that ends last first.
  void find_unsafe(VertexId vertex, double radius, double time, std::vector<UnsafeInterval>& found);
  // Adds to `found` the other agents that the route would hit, if they aren't in it yet.
  void find_in_the_way(int agent, const Route& route, std::vector<int>& found);

 private:
  struct Leg : FixedLeg {
    int owner;  // kNone for a fixed leg, and for the wait until a start time

    double resting_since() const { return motion.duration == kInfinity ? start : kInfinity; }
  };
  // Consecutive legs of one owner are near a cell from `begin` to `end`.
  struct Visit {
    double begin, end;
    double latest_end;  // of this visit and those before it in the cell's list
    Interval filled;    // nobody else fits into the cell then
    const Leg* legs;
    int32_t leg_count, owner;
  };
  struct Cell {
    std::vector<Visit> passing;  // by `begin`
    std::vector<Visit> resting;  // for ever
  };

  void add_wait_at_start(int agent, double until, std::vector<Leg>& legs) const;
  void cut_into_legs(int agent, const Route& route, std::vector<Leg>& legs) const;
  void insert(const Leg* first, const Leg* end, std::vector<int32_t>* cells);
  // Calls look(visit) for those to the cell from `from` to `until`, which it may change.
  template <typename Look>
  void scan(int cell, double from, const double& until, Look look);
  // Calls look(unsafe) for each robot that enters a zone of the vertex, and leaves it after `time`.
  template <typename Look>
  void scan_zones(VertexId vertex, double time, Look look) const;
  UnsafeInterval wait_for_zones(ArcId id, double duration, double earliest,
                                const Displaced* displaced) const;
  UnsafeInterval unsafe_at(const Leg& leg, Vec point, double radius, double after) const;

  const Instance& instance_;
  const Graph& graph_;
  Effort& effort_;
  const CellGrid grid_;
  std::vector<Cell> cells_;
  ZoneTable zones_;
  std::vector<Leg> fixed_;
  std::vector<std::vector<Leg>> legs_;         // by agent
  std::vector<std::vector<int32_t>> visited_;  // by agent: the cells that list its legs
  std::vector<std::pair<int32_t, Visit>> new_visits_;
  std::vector<int32_t> newest_visit_;  // by cell, in `new_visits_`
};

}  // namespace ccbs::anytime
