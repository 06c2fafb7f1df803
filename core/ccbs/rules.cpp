#include "ccbs/rules.hpp"

namespace ccbs::optimal {

Rules::Rules(const Instance& instance, Footprints& footprints, Effort& effort)
    : instance_(instance),
      footprints_(footprints),
      effort_(effort),
      first_vertex_(instance.graph->arc_count()),
      marks_(first_vertex_ + instance.graph->vertex_count()) {}

void Rules::load(int agent, const ConstraintList* constraints) {
  agent_index_ = agent;
  if (++round_ == 0) {
    marks_.assign(marks_.size(), {});
    round_ = 1;
  }
  entries_.clear();
  merged_count_ = 0;
  duties_.clear();
  errands_ = lanes_ = 0;
  barriers_.clear();
  schedules_.clear();
  arrival_ = {0, kInfinity};
  least_cost_ = 0;
  for (; constraints; constraints = constraints->rest) add(constraints->newest);
  bans_anywhere_ = !barriers_.empty() || !schedules_.empty() || !instance_.fixed.empty();
  least_cost_ = std::max(least_cost_, arrival_.begin);
  effort_.spend(1 + entries_.size() / 16);
}

double Rules::first_safe_until() {
  for (const Interval& ban : vertex_bans(agent().start)) {
    if (ban.end > 0) return ban.begin;
  }
  return kInfinity;
}

bool Rules::follow_lanes(ArcId arc, DutySet& to_do) const {
  const Graph& graph = *instance_.graph;
  for (DutySet rest = lanes_; rest; rest &= rest - 1) {
    const DutySet bit = rest & -rest;
    const Duty& duty = duties_[__builtin_ctz(rest)];
    if (arc == duty.exit && (to_do & bit)) return false;
    if (arc == duty.arc) to_do |= bit;
    if (graph.arc(arc).to == graph.arc(duty.arc).from) to_do &= ~bit;
  }
  return true;
}

bool Rules::allow(Span<Move> route, double slack) {
  const auto free = [slack](Span<Interval> bans, double from, double until) {
    return std::none_of(bans.begin(), bans.end(), [&](const Interval& ban) {
      return ban.begin + slack < until && from < ban.end - slack;
    });
  };
  double time = 0;
  DutySet to_do = errands_;
  for (const auto& [id, start] : route) {
    const Arc& arc = instance_.graph->arc(id);
    if (!free(vertex_bans(arc.from), time, start) || !free(arc_bans(id), start, start))
      return false;
    if (!follow_lanes(id, to_do)) return false;
    for (size_t bit = 0; bit < duties_.size(); ++bit) {
      for (const double near : {start - slack, start, start + slack}) {
        if (duties_[bit].arc == id && duties_[bit].done_by_start_at(near)) to_do &= ~(1u << bit);
      }
    }
    time = start + agent().duration(arc);
  }
  effort_.spend(route.size() / 4);
  return !(to_do & errands_) && free(vertex_bans(agent().goal), time, kInfinity) &&
         arrival_.begin - slack <= time && time <= arrival_.end + slack;
}

void Rules::add(const Constraint& constraint) {
  const auto& [kind, place, other, begin, end] = constraint;
  switch (kind) {
    case Constraint::kAvoidArc:
      return ban(place, {begin, end});
    case Constraint::kAvoidVertex:
      return ban(first_vertex_ + place, {begin, end});
    case Constraint::kUseArc: {
      const Arc& arc = instance_.graph->arc(place);
      const DistanceTable& to_goal = *agent().time_to_goal;
      const double via_arc = agent().duration(arc) + to_goal[arc.to];
      errands_ |= 1u << duties_.size();
      duties_.push_back({place, kNone, begin, end, instance_.graph->position(arc.from),
                         to_goal[arc.from], via_arc});
      least_cost_ = std::max(least_cost_, begin + via_arc);
      return;
    }
    case Constraint::kAvoidPassage:
      lanes_ |= 1u << duties_.size();
      duties_.push_back({place, other, begin, end, {}, 0, 0});
      return;
    case Constraint::kClearOfMove:
      for (const auto& [near, offsets] : footprints_.of_move(agent_index_, other, place)) {
        const Interval times{end + offsets.begin, begin + offsets.end};
        if (times.empty()) break;
        ban(near, times);
      }
      return;
    case Constraint::kClearOfGoal:
      for (const auto& [near, offsets] : footprints_.of_rest(agent_index_, other)) {
        ban(near, {begin + offsets.begin, kInfinity});
      }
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
  }
}

void Rules::ban(PlaceId place, Interval times) {
  Mark& mark = marks_[place];
  entries_.push_back({times, mark.round == round_ ? mark.entry : kNoEntry});
  mark = {round_, static_cast<int32_t>(entries_.size() - 1)};
}

Span<Interval> Rules::bans(PlaceId place) {
  Mark& mark = marks_[place];
  if (mark.round != round_) mark = {round_, kNoEntry};
  if (mark.entry < 0) return span_of(merged_[~mark.entry]);

  if (merged_count_ == merged_.size()) merged_.emplace_back();
  std::vector<Interval>& bans = merged_[merged_count_];
  bans.clear();
  for (int32_t i = mark.entry; i != kNoEntry; i = entries_[i].next) {
    bans.push_back(entries_[i].times);
  }
  mark.entry = ~static_cast<int32_t>(merged_count_++);
  if (!instance_.fixed.empty()) {
    const Span<Interval> fixed = footprints_.of_fixed_legs(agent_index_, place);
    bans.insert(bans.end(), fixed.begin(), fixed.end());
  }
  if (place >= first_vertex_) {
    const double to_goal = (*agent().time_to_goal)[place - first_vertex_];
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
