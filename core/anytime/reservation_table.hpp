#pragma once

#include <vector>

#include "anytime/cell_grid.hpp"
#include "model/effort.hpp"
#include "model/instance.hpp"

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
// asks. So its size doesn't depend on how many kinds of robot there are.
class ReservationTable {
 public:
  ReservationTable(const Instance& instance, Effort& effort);

  // Each of these replaces what the agent had reserved.
  void reserve(int agent, const Route& route);
  void hold_start(int agent, double until);
  void release(int agent);

  // Its `end` is the first time from `earliest` on at which a disk can begin the move, and its
  // `owner` is the first that delays it. Any end above `latest` means there is none until then.
  UnsafeInterval next_departure(const Motion& move, double radius, double earliest, double latest,
                                const Displaced* displaced);
  // The first interval that ends after `time` in which a disk can't stand at the point. Both its
  // ends are infinite if there is none.
  UnsafeInterval next_unsafe(Vec point, double radius, double time, const Displaced* displaced);
  // Replaces `found` with all such intervals, the one that ends last first.
  void find_unsafe(Vec point, double radius, double time, std::vector<UnsafeInterval>& found);
  // Adds to `found` the other agents that the route would hit, if they aren't in it yet.
  void find_in_the_way(int agent, const Route& route, std::vector<int>& found);

 private:
  struct Leg : FixedLeg {
    int owner;  // kNone for a fixed leg, and for the wait until a start time

    double resting_since() const { return motion.duration == kInfinity ? start : kInfinity; }
  };
  // A leg is near a cell from `begin` to `end`.
  struct Visit {
    double begin, end;
    const Leg* leg;
  };
  struct Cell {
    std::vector<Visit> brief;  // by `begin`
    std::vector<Visit> lasting;
    double longest_brief = 0;
  };

  void add_wait_at_start(int agent, double until, std::vector<Leg>& legs) const;
  void cut_into_legs(int agent, const Route& route, std::vector<Leg>& legs) const;
  template <typename Change>
  void for_each_list(const Leg& leg, Change change);
  void insert(const std::vector<Leg>& legs);
  // Calls look(leg) for the legs near the cell from `from` to `until`, which it may lower.
  template <typename Look>
  void scan(int cell, double from, const double& until, Look look);
  UnsafeInterval unsafe_at(const Leg& leg, Vec point, double radius, double after) const;

  const Instance& instance_;
  Effort& effort_;
  const double largest_radius_;
  const CellGrid grid_;
  double brief_limit_;
  std::vector<Cell> cells_;
  std::vector<Leg> fixed_, scratch_;
  std::vector<std::vector<Leg>> legs_;  // by agent
};

}  // namespace ccbs::anytime
