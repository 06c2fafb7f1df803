#include "ccbs/sipp.hpp"

namespace ccbs::optimal {
namespace {

// Without time to spare, there is only one start to judge.
bool is_instant(Interval times) { return times.end - times.begin < 100 * kRounding; }

}  // namespace

Sipp::Sipp(const Instance& instance, Effort& effort)
    : instance_(instance),
      graph_(*instance.graph),
      effort_(effort),
      heads_(graph_.vertex_count()) {}

double Sipp::cheapest(ConstraintTable& table, double lower_bound) {
  if (!search(table, lower_bound, kInfinity, nullptr)) return kInfinity;
  return std::max(lower_bound, labels_[found_].time);
}

bool Sipp::fewest_conflicts(ConstraintTable& table, double cost_limit,
                            const ConflictAvoidanceTable& cat) {
  return search(table, 0, cost_limit, &cat);
}

Route Sipp::route() const {
  Route route;
  for (const Label* label = &labels_[found_]; label->parent != kNone;
       label = &labels_[label->parent]) {
    route.push_back({label->arc, label->departure});
  }
  std::reverse(route.begin(), route.end());
  return route;
}

bool Sipp::search(ConstraintTable& table, double lower_bound, double cost_limit,
                  const ConflictAvoidanceTable* cat) {
  table_ = &table;
  agent_ = &table.agent();
  to_goal_ = agent_->time_to_goal.get();
  cat_ = cat;
  lower_bound_ = std::max(lower_bound, table.least_cost());
  cost_limit_ = std::min(cost_limit, table.arrival().end) + 10 * kRounding;
  if (++round_ == 0) {
    heads_.assign(heads_.size(), {});
    round_ = 1;
  }
  labels_.clear();
  open_.clear();
  const double safe_until = table.first_safe_until();
  if (safe_until < 0 || lower_bound_ > cost_limit_ || lower_bound_ == kInfinity) return false;
  arrive({0, safe_until, 0, agent_->start, kNone, kNone, table.positives(), 0});

  constexpr size_t kMostAvoidanceLabels = 20'000;
  const size_t most_labels = cat ? kMostAvoidanceLabels : SIZE_MAX;
  while (!open_.empty() && labels_.size() < most_labels) {
    std::pop_heap(open_.begin(), open_.end());
    const OpenEntry entry = open_.back();
    found_ = entry.label;
    open_.pop_back();
    if (labels_[found_].final) return true;
    if (!labels_[found_].superseded) expand(entry);
  }
  return false;
}

// Moves that raise the estimate are put off, since most are never needed.
void Sipp::expand(const OpenEntry& entry) {
  const int32_t index = entry.label;
  const double level = std::max(entry.estimate, lower_bound_) + 10 * kRounding;
  double put_off = kInfinity;
  const VertexId vertex = labels_[index].vertex;
  const double arrival = labels_[index].time, released = std::max(arrival, agent_->start_time);
  const double safe_until = labels_[index].safe_until;
  const ArcId first = graph_.first_out(vertex), last = graph_.first_out(vertex + 1);
  effort_.spend(1 + (last - first) / 4);
  for (ArcId id = first; id < last; ++id) {
    const Arc& arc = graph_.arc(id);
    const double duration = agent_->duration(arc), to_goal = (*to_goal_)[arc.to];
    const double earliest = duration == 0 ? arrival : released;
    const double least = earliest + duration + to_goal;
    if (least > level) put_off = std::min(put_off, least);
    if (least > level || least <= entry.expanded_to || !agent_->may_use(id, arc)) continue;
    const double latest = std::min(safe_until, cost_limit_ - to_goal - duration);
    table_->for_each_departure(id, arc.to, duration, earliest, latest,
                               [&](double from, double until, double next_safe_until) {
                                 depart(index, id, duration, {from, until}, next_safe_until);
                               });
  }
  if (put_off <= cost_limit_ && put_off < kInfinity) enqueue(index, put_off, level);
}

// Lists the starts of the arc within `times` that conflict with others' routes.
void Sipp::find_conflicting_starts(ArcId arc, Interval times) {
  effort_.spend();
  const Motion motion = instance_.motion(*agent_, arc);
  const auto note = [&](int other, const Action& action) {
    const double reach = instance_.conflict_reach(agent_->radius, instance_.agents[other].radius);
    if (is_instant(times)) {
      if (!collide(motion, times.begin, action.motion, action.start, reach)) return;
      return conflicting_starts_.push_back({{-kInfinity, kInfinity}, weight_of(other)});
    }
    // A start at the end of such times must be clear of any conflict, whatever the rounding.
    const Interval offsets = unsafe_starts(motion, action.motion, reach + kOverlapTolerance / 2);
    const Interval starts{action.start + offsets.begin, action.start + offsets.end};
    if (starts.begin < times.end && starts.end > times.begin)
      conflicting_starts_.push_back({starts, weight_of(other)});
  };
  const Interval driving{times.begin, times.end + motion.duration};
  cat_->for_each_near(table_->agent_index(), graph_.segment(arc), driving, note);
}

// Starts the arc at each time in `times` that may be better than any earlier one.
void Sipp::depart(int32_t parent, ArcId arc, double duration, Interval times, double safe_until) {
  const VertexId from = labels_[parent].vertex, to = graph_.arc(arc).to;
  const std::vector<TrackedConstraint>& tracked_constraints = table_->tracked_constraints();
  PendingSet pending = labels_[parent].pending;
  if (!tracked_constraints.empty() && !table_->follow_corridors(arc, pending)) return;
  const auto label_at = [&](double time) {
    Label next{time + duration,          safe_until, time, to, arc, parent, pending,
               labels_[parent].conflicts};
    for (PendingSet rest = pending; rest; rest &= rest - 1) {
      const TrackedConstraint& tracked = tracked_constraints[__builtin_ctz(rest)];
      if (tracked.arc == arc && tracked.done_by_start_at(time)) next.pending &= ~(rest & -rest);
    }
    return next;
  };
  conflicting_starts_.clear();
  if (cat_) {
    // Spares a look at the conflict avoidance table, which could only make the label worse.
    if (is_instant(times) && to != agent_->goal && dominated(label_at(times.begin))) return;
    find_conflicting_starts(arc, times);
  }
  const auto start_at = [&](double time) {
    Label next = label_at(time);
    if (cat_) {
      int worst = 0;
      for (const ConflictingStarts& starts : conflicting_starts_)
        worst = std::max(worst, starts.surrounds(time) ? starts.weight : 0);
      next.conflicts += worst;
      const double since = labels_[parent].time;
      if (time > since + kRounding && time > conflict_free_until(labels_[parent])) {
        next.conflicts += conflicts_at(from, {since, time});
      }
    }
    arrive(next);
  };
  const auto start_later_at = [&](double time) {
    if (times.begin < time && time <= times.end && time < kInfinity) start_at(time);
  };
  start_at(times.begin);
  for (PendingSet rest = pending; rest; rest &= rest - 1) {
    const TrackedConstraint& tracked = tracked_constraints[__builtin_ctz(rest)];
    if (tracked.arc == arc) start_later_at(tracked.exit == kNone ? tracked.begin : tracked.end);
  }
  if (to == agent_->goal) start_later_at(table_->arrival().begin - duration);
  for (const Interval& starts : conflicting_starts_) {
    const auto covers = [&starts](const Interval& other) { return other.surrounds(starts.end); };
    if (std::none_of(conflicting_starts_.begin(), conflicting_starts_.end(), covers))
      start_later_at(starts.end);
  }
}

void Sipp::arrive(Label label) {
  // A last arrival is a label of its own: an early one and a wait can't stand in for it.
  if (table_->may_rest(label.vertex, label.safe_until, label.pending) &&
      label.time >= table_->arrival().begin - 10 * kRounding) {
    Label last = label;
    last.final = true;
    if (cat_) last.conflicts += 2 * conflicts_at(label.vertex, {label.time, kInfinity});
    labels_.push_back(last);
    enqueue(labels_.size() - 1, last.time, -1);
  }
  if (dominated(label)) return;
  const double least = estimate(label);
  if (least > cost_limit_ || least == kInfinity) return;
  Head& head = heads_[label.vertex];
  label.next_at_vertex = head.round == round_ ? head.label : kNone;
  head = {round_, static_cast<int32_t>(labels_.size())};
  labels_.push_back(label);
  enqueue(head.label, least, -1);
}

bool Sipp::dominated(const Label& label) {
  const Head& head = heads_[label.vertex];
  if (head.round != round_) return false;
  for (int32_t index = head.label; index != kNone; index = labels_[index].next_at_vertex) {
    Label& known = labels_[index];
    if (known.safe_until != label.safe_until || known.pending != label.pending) continue;
    if (known.time <= label.time + kRounding) {
      if (known.conflicts > label.conflicts) continue;
      if (!cat_ || known.time >= label.time - kRounding) return true;
      if (conflict_free_until(known) >= label.time) return true;
    } else if (!cat_) {
      known.superseded = true;
    }
  }
  return false;
}

// A bound on the cost of any route through the label; infinite if it is too late for a tracked
// constraint.
double Sipp::estimate(const Label& label) const {
  const double to_goal = (*to_goal_)[label.vertex];
  double least = label.time + to_goal;
  for (PendingSet rest = label.pending & table_->positives(); rest; rest &= rest - 1) {
    const TrackedConstraint& tracked = table_->tracked_constraints()[__builtin_ctz(rest)];
    const double there = label.time + table_->least_time_to(tracked, label.vertex);
    if (there > tracked.end + 10 * kRounding) return kInfinity;
    least = std::max(least, there + tracked.via_arc);
  }
  return least;
}

// By conflicts, then by the estimate; of equals, one near the goal with time to spare goes first.
void Sipp::enqueue(int32_t index, double estimate, double expanded_to) {
  const Label& label = labels_[index];
  constexpr int kCostBits = 56;
  constexpr double kRanksPerSecond = 1e9, kLastRank = 7e16;
  const double excess = std::max(0.0, estimate - lower_bound_);
  const auto steps = static_cast<uint64_t>(std::min(excess * kRanksPerSecond + 0.5, kLastRank));
  const uint64_t conflicts = std::min(label.conflicts, 255);
  const double spare = std::max(0.0, lower_bound_ - estimate);
  const float tie = label.final ? -kInfinity : (*to_goal_)[label.vertex] - 2 * spare;
  open_.push_back({conflicts << kCostBits | steps, tie, index, estimate, expanded_to});
  std::push_heap(open_.begin(), open_.end());
}

// How many other agents reach the vertex during `times`, and when the
// first does.
int Sipp::conflicts_at(VertexId vertex, Interval times, double* first) const {
  const Vec point = graph_.position(vertex);
  int count = 0, last_counted = kNone;
  const auto note = [&](int other, const Action& action) {
    const double reach = instance_.conflict_reach(agent_->radius, instance_.agents[other].radius);
    const Interval inside = chord(action.motion, point, reach);
    if (action.start + inside.begin >= times.end || action.start + inside.end <= times.begin)
      return;
    count += other != last_counted ? weight_of(other) : 0;
    last_counted = other;
    if (first) *first = std::min(*first, std::max(times.begin, action.start + inside.begin));
  };
  cat_->for_each_near(table_->agent_index(), {point, point}, times, note);
  return count;
}

int Sipp::weight_of(int other) const {
  return cat_->group(other) == cat_->group(table_->agent_index()) ? 3 : 1;
}

double Sipp::conflict_free_until(Label& label) const {
  if (label.conflict_free_until < 0) {
    label.conflict_free_until = kInfinity;
    conflicts_at(label.vertex, {label.time, cost_limit_ - (*to_goal_)[label.vertex]},
                 &label.conflict_free_until);
  }
  return label.conflict_free_until;
}

}  // namespace ccbs::optimal
