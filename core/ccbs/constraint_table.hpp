#pragma once

#include "ccbs/constraint.hpp"
#include "ccbs/speedups/exits.hpp"
#include "ccbs/speedups/unsafe_interval_cache.hpp"

namespace ccbs::optimal {

// Times that differ by less are taken as equal, since sums in another order round differently.
inline constexpr double kRounding = 1e-10;

// A constraint that depends on what the agent has done so far, so that SIPP tracks it with a bit.
// A positive constraint is pending until the agent starts `arc` in [begin, end]. A corridor
// constraint is pending from an arrival at the entrance before `end`. Unless the agent starts `arc`
// by `begin`, it must then leave the corridor before the exit.
struct TrackedConstraint {
  ArcId arc;
  const Corridor* corridor;
  double begin, end;
  Vec from;
  double from_to_goal;  // the time to the goal from the arc's tail
  double via_arc;       // the same, by way of the arc
};

// One bit for each tracked constraint.
using PendingSet = uint32_t;
inline constexpr int kMostTracked = 32;

// The unsafe intervals of one agent at each location, from its constraints and from the parked and
// moving robots. The times between them are SIPP's safe intervals.
class ConstraintTable {
 public:
  ConstraintTable(const Instance& instance, UnsafeIntervalCache& unsafe_intervals, Effort& effort);

  void load(int agent, const ConstraintList* constraints);
  // The same, but it keeps the bans of the oldest constraints where those were loaded last, too.
  // It knows them by their addresses, so they must never change.
  void update(int agent, const ConstraintList* constraints);

  int agent_index() const { return agent_index_; }
  const Agent& agent() const { return *agent_; }
  const std::vector<TrackedConstraint>& tracked_constraints() const { return tracked_; }
  PendingSet positives() const { return positives_; }
  PendingSet pending_at_start() const { return pending_at_start_; }
  // The times, ends included, at which a start of the arc fulfils the pending constraint.
  Interval fulfilling_starts(const TrackedConstraint& tracked, ArcId arc) const {
    if (tracked.arc == arc) {
      return tracked.corridor ? Interval{-kInfinity, tracked.begin}
                              : Interval{tracked.begin, tracked.end};
    }
    if (!tracked.corridor) return {};
    const Arc& driven = instance_.graph->arc(arc);
    if (driven.to != tracked.corridor->entrance) return {};
    return {tracked.end - agent().duration(driven), kInfinity};
  }
  // Updates `pending` for the corridors that the arc enters or leaves, as if it were started at a
  // bad time. False if the agent may not take it.
  bool follow_corridors(ArcId arc, PendingSet& pending) const {
    return !corridors_ || follow_each_corridor(arc, pending);
  }
  // Whether starting the arc may change what is pending.
  bool tracks(ArcId arc, PendingSet pending) const {
    for (PendingSet rest = pending; rest; rest &= rest - 1) {
      if (tracked_[__builtin_ctz(rest)].arc == arc) return true;
    }
    return corridors_ != 0;
  }
  // What is still pending after starting the arc at that time.
  PendingSet left_after(ArcId arc, double time, PendingSet pending) const {
    for (PendingSet rest = pending; rest; rest &= rest - 1) {
      const Interval starts = fulfilling_starts(tracked_[__builtin_ctz(rest)], arc);
      if (starts.begin <= time && time <= starts.end) pending &= ~(rest & -rest);
    }
    return pending;
  }
  // A bound on the cost of a route that is at the vertex then, from the positive constraints alone.
  // It is infinite if that is too late for one.
  double least_cost_from(VertexId vertex, double time, PendingSet pending) const {
    double least = 0;
    for (PendingSet rest = pending & positives_; rest; rest &= rest - 1) {
      const TrackedConstraint& tracked = tracked_[__builtin_ctz(rest)];
      const double there = time + least_time_to(tracked, vertex);
      if (there > tracked.end + 10 * kRounding) return kInfinity;
      least = std::max(least, there + tracked.via_arc);
    }
    return least;
  }
  // When the last arrival may be.
  Interval arrival() const { return arrival_; }
  // No route is cheaper.
  double least_cost() const { return least_cost_; }

  // Open intervals, ascending and disjoint. They stay valid until the next `load`.
  Span<Interval> arc_bans(ArcId arc) {
    return marks_[arc].entry != kNone || !instance_.fixed.empty() ? bans(arc) : Span<Interval>{};
  }
  Span<Interval> vertex_bans(VertexId vertex) {
    const LocationId location = first_vertex_ + vertex;
    return marks_[location].entry != kNone || bans_anywhere_ ? bans(location) : Span<Interval>{};
  }

  bool may_rest(VertexId vertex, double safe_until, PendingSet pending) const {
    return vertex == agent().goal && safe_until == kInfinity && !(pending & barring_rest_);
  }
  // A bound on the time from the vertex to the tracked constraint's arc.
  double least_time_to(const TrackedConstraint& tracked, VertexId vertex) const {
    const double straight = norm(tracked.from - instance_.graph->position(vertex)) * agent().pace;
    return std::max(straight, (*agent().time_to_goal)[vertex] - tracked.from_to_goal);
  }
  // Whether the route obeys the constraints, give or take `slack` seconds.
  bool allow(Span<Move> route, double slack);
  // The end of the safe interval in which the agent starts; negative if there is none.
  double first_safe_until();

  // Calls `visit(earliest, latest, safe_until)` for each stretch of legal times within
  // [earliest, latest] to start `arc`. It leads into a safe interval that ends at `safe_until`.
  template <typename Visit>
  void for_each_departure(ArcId arc, VertexId to, double duration, double earliest, double latest,
                          Visit visit) {
    const Span<Interval> starts = arc_bans(arc), stays = vertex_bans(to);
    const Interval *start = starts.first, *stay = stays.first;
    for (double time = earliest; time <= latest && time < kInfinity;) {
      while (start != starts.last && start->end <= time) ++start;
      while (stay != stays.last && stay->end - duration <= time) ++stay;
      const double safe_until = stay != stays.last ? stay->begin : kInfinity;
      const double arc_open_until = start != starts.last ? start->begin : kInfinity;
      const double open_until = std::min(arc_open_until, safe_until - duration);
      if (time <= open_until) visit(time, std::min(open_until, latest), safe_until);
      if (open_until >= latest) return;
      time = arc_open_until == open_until ? start->end : stay->end - duration;
    }
  }

  // The same, for an agent that may `stay` at the exit's vertex, and must keep to the cost limit.
  template <typename Visit>
  void for_each_departure(const Exit& exit, Interval stay, double cost_limit, Visit visit) {
    const double earliest =
        exit.duration == 0 ? stay.begin : std::max(stay.begin, agent().start_time);
    const double latest = std::min(stay.end, cost_limit - exit.to_goal);
    for_each_departure(exit.arc, exit.to, exit.duration, earliest, latest, visit);
  }

  // Calls `visit(time)` for the first of the `times` to start the arc, and for each later one that
  // fulfils a tracked constraint or reaches the goal late enough.
  template <typename Visit>
  void for_each_useful_start(ArcId arc, VertexId to, double duration, Interval times,
                             PendingSet pending, Visit visit) const {
    const auto visit_later = [&](double time) {
      if (times.begin < time && time <= times.end && time < kInfinity) visit(time);
    };
    visit(times.begin);
    for (PendingSet rest = pending; rest; rest &= rest - 1)
      visit_later(fulfilling_starts(tracked_[__builtin_ctz(rest)], arc).begin);
    if (to == agent().goal) visit_later(arrival_.begin - duration);
  }

 private:
  struct Mark {
    int32_t entry = kNone;   // the newest of its `entries_`
    int32_t merged = kNone;  // its index in `merged_`, if that names this location
  };
  struct Entry {
    Interval times;
    LocationId location;
    int32_t next;
  };
  struct Merged {
    LocationId location;
    std::vector<Interval> bans;
  };
  // A constraint whose bans are in `entries_`, from `first_entry` on.
  struct Layer {
    const ConstraintList* list;
    size_t first_entry;
  };

  bool follow_each_corridor(ArcId arc, PendingSet& pending) const;
  void keep_layers(size_t count);
  void add_bans(const Constraint& constraint);
  void add_demands(const Constraint& constraint);
  void ban(LocationId location, Interval times);
  Span<Interval> bans(LocationId location);

  const Instance& instance_;
  UnsafeIntervalCache& unsafe_intervals_;
  Effort& effort_;
  const LocationId first_vertex_;
  int agent_index_ = kNone;
  const Agent* agent_ = nullptr;
  std::vector<Mark> marks_;
  std::vector<Entry> entries_;
  std::vector<Layer> layers_;
  std::vector<const ConstraintList*> lists_;
  std::vector<Merged> merged_;
  size_t merged_count_ = 0;
  std::vector<TrackedConstraint> tracked_;
  PendingSet positives_ = 0, corridors_ = 0, pending_at_start_ = 0, barring_rest_ = 0;
  std::vector<Interval> barriers_, schedules_;
  Interval arrival_;
  double least_cost_ = 0;
  bool bans_anywhere_ = false;
};

}  // namespace ccbs::optimal
