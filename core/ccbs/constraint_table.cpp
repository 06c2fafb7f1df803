#include "ccbs/constraint_table.hpp"

namespace ccbs::optimal {

ConstraintTable::ConstraintTable(const Instance& instance, UnsafeIntervalCache& unsafe_intervals,
                                 Effort& effort)
    : instance_(instance),
      unsafe_intervals_(unsafe_intervals),
      effort_(effort),
      first_vertex_(instance.graph->arc_count()),
      marks_(first_vertex_ + instance.graph->vertex_count()) {}

void ConstraintTable::load(int agent, const ConstraintList* constraints) {
  keep_layers(0);
  update(agent, constraints);
}

void ConstraintTable::update(int agent, const ConstraintList* constraints) {
  if (agent != agent_index_) keep_layers(0);
  agent_index_ = agent;
  agent_ = &instance_.agents[agent];
  merged_count_ = 0;
  tracked_.clear();
  positives_ = corridors_ = pending_at_start_ = barring_rest_ = 0;
  barriers_.clear();
  schedules_.clear();
  arrival_ = {0, kInfinity};
  least_cost_ = 0;
  lists_.clear();
  for (; constraints; constraints = constraints->rest) {
    add_demands(constraints->newest);
    lists_.push_back(constraints);
  }
  bans_anywhere_ = !barriers_.empty() || !schedules_.empty() || !instance_.fixed.empty();
  least_cost_ = std::max(least_cost_, arrival_.begin);

  size_t shared = 0;
  for (; shared < layers_.size() && !lists_.empty() && layers_[shared].list == lists_.back();
       ++shared)
    lists_.pop_back();
  keep_layers(shared);
  const size_t kept = entries_.size();
  for (; !lists_.empty(); lists_.pop_back()) {
    layers_.push_back({lists_.back(), entries_.size()});
    add_bans(lists_.back()->newest);
  }
  effort_.spend(1 + (layers_.size() + entries_.size() - kept) / 16);
}

void ConstraintTable::keep_layers(size_t count) {
  if (count == layers_.size()) return;
  for (; entries_.size() > layers_[count].first_entry; entries_.pop_back())
    marks_[entries_.back().location].entry = entries_.back().next;
  layers_.resize(count);
}

double ConstraintTable::first_safe_until() {
  for (const Interval& ban : vertex_bans(agent().start)) {
    if (ban.end > 0) return ban.begin;
  }
  return kInfinity;
}

bool ConstraintTable::follow_each_corridor(ArcId arc, PendingSet& pending) const {
  const Arc& driven = instance_.graph->arc(arc);
  for (PendingSet rest = corridors_; rest; rest &= rest - 1) {
    const PendingSet bit = rest & -rest;
    const auto& [entrance, exit, arcs] = *tracked_[__builtin_ctz(rest)].corridor;
    if (pending & bit) {
      if (driven.from == exit) return false;
      if (!std::binary_search(arcs.begin(), arcs.end(), arc)) pending &= ~bit;
    }
    if (driven.to == entrance) pending |= bit;
  }
  return true;
}

bool ConstraintTable::allow(Span<Move> route, double slack) {
  const auto free = [slack](Span<Interval> bans, double from, double until) {
    return std::none_of(bans.begin(), bans.end(), [&](const Interval& ban) {
      return ban.begin + slack < until && from < ban.end - slack;
    });
  };
  double time = 0;
  PendingSet pending = pending_at_start_;
  for (const auto& [id, start] : route) {
    const Arc& arc = instance_.graph->arc(id);
    if (!free(vertex_bans(arc.from), time, start) || !free(arc_bans(id), start, start))
      return false;
    if (!follow_corridors(id, pending)) return false;
    for (const double near : {start - slack, start, start + slack})
      pending = left_after(id, near, pending);
    time = start + agent().duration(arc);
  }
  effort_.spend(route.size() / 4);
  return !(pending & barring_rest_) && free(vertex_bans(agent().goal), time, kInfinity) &&
         arrival_.begin - slack <= time && time <= arrival_.end + slack;
}

void ConstraintTable::add_bans(const Constraint& constraint) {
  const auto& [kind, location, other, begin, end, corridor] = constraint;
  if (kind == Constraint::kAvoidArc) {
    ban(location, {begin, end});
  } else if (kind == Constraint::kAvoidVertex) {
    ban(first_vertex_ + location, {begin, end});
  } else if (kind == Constraint::kClearOfMove) {
    for (const auto& [near, offsets] : unsafe_intervals_.of_move(agent_index_, other, location)) {
      const Interval times{end + offsets.begin, begin + offsets.end};
      if (times.empty()) break;
      ban(near, times);
    }
  } else if (kind == Constraint::kClearOfGoal) {
    for (const auto& [near, offsets] : unsafe_intervals_.of_rest(agent_index_, other)) {
      ban(near, {begin + offsets.begin, kInfinity});
    }
  }
}

// What a constraint asks of the route as a whole.
void ConstraintTable::add_demands(const Constraint& constraint) {
  const auto& [kind, location, other, begin, end, corridor] = constraint;
  const PendingSet bit = constraint.is_tracked() ? 1u << tracked_.size() : 0;
  switch (kind) {
    case Constraint::kUseArc: {
      const Arc& arc = instance_.graph->arc(location);
      const DistanceTable& to_goal = *agent().time_to_goal;
      const double via_arc = agent().duration(arc) + to_goal[arc.to];
      positives_ |= bit, pending_at_start_ |= bit, barring_rest_ |= bit;
      tracked_.push_back({location, nullptr, begin, end, instance_.graph->position(arc.from),
                          to_goal[arc.from], via_arc});
      least_cost_ = std::max(least_cost_, begin + via_arc);
      return;
    }
    case Constraint::kAvoidCorridor:
      corridors_ |= bit;
      if (corridor->entrance == agent().start) pending_at_start_ |= bit;
      if (corridor->exit == agent().goal) barring_rest_ |= bit;
      tracked_.push_back({location, corridor, begin, end, {}, 0, 0});
      return;
    case Constraint::kArriveAfter:
      arrival_.begin = std::max(arrival_.begin, begin);
      return;
    case Constraint::kArriveBefore:
      arrival_.end = std::min(arrival_.end, end);
      return;
    case Constraint::kBarrier:
      barriers_.push_back({begin, end});
      arrival_.begin = std::max(arrival_.begin, end);
      return;
    case Constraint::kOnSchedule:
      schedules_.push_back({begin, end});
      return;
    default:
      return;
  }
}

void ConstraintTable::ban(LocationId location, Interval times) {
  Mark& mark = marks_[location];
  entries_.push_back({times, location, mark.entry});
  mark.entry = entries_.size() - 1;
}

Span<Interval> ConstraintTable::bans(LocationId location) {
  Mark& mark = marks_[location];
  if (const size_t known = mark.merged;
      known < merged_count_ && merged_[known].location == location)
    return span_of(merged_[known].bans);

  if (merged_count_ == merged_.size()) merged_.emplace_back();
  std::vector<Interval>& bans = merged_[merged_count_].bans;
  merged_[merged_count_].location = location;
  bans.clear();
  for (int32_t i = mark.entry; i != kNone; i = entries_[i].next) {
    bans.push_back(entries_[i].times);
  }
  mark.merged = merged_count_++;
  if (!instance_.fixed.empty()) {
    const Span<Interval> fixed = unsafe_intervals_.of_fixed_robots(agent_index_, location);
    bans.insert(bans.end(), fixed.begin(), fixed.end());
  }
  if (location >= first_vertex_) {
    const double to_goal = (*agent().time_to_goal)[location - first_vertex_];
    for (const auto& [time, cost] : barriers_) {
      if (time < cost - to_goal) bans.push_back({time, cost - to_goal});
    }
    for (const auto& [time, cost] : schedules_) {
      if (cost - to_goal < time) bans.push_back({cost - to_goal, time});
    }
  }
  if (bans.size() > 1) {
    std::sort(bans.begin(), bans.end(), [](Interval a, Interval b) { return a.begin < b.begin; });
    size_t kept = 0;
    for (size_t i = 1; i < bans.size(); ++i) {
      if (bans[i].begin < bans[kept].end) {
        bans[kept].end = std::max(bans[kept].end, bans[i].end);
      } else {
        bans[++kept] = bans[i];
      }
    }
    bans.resize(kept + 1);
  }
  return span_of(bans);
}

}  // namespace ccbs::optimal
