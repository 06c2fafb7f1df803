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

double Sipp::cheapest(Rules& rules, double floor) {
  if (!search(rules, floor, kInfinity, nullptr)) return kInfinity;
  return std::max(floor, labels_[found_].time);
}

bool Sipp::quietest(Rules& rules, double cap, const Traffic& traffic) {
  return search(rules, 0, cap, &traffic);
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

bool Sipp::search(Rules& rules, double floor, double cap, const Traffic* traffic) {
  rules_ = &rules;
  agent_ = &rules.agent();
  to_goal_ = agent_->time_to_goal->data();
  traffic_ = traffic;
  floor_ = std::max(floor, rules.least_cost());
  cap_ = std::min(cap, rules.arrival().end) + 10 * kRounding;
  if (++round_ == 0) {
    heads_.assign(heads_.size(), {});
    round_ = 1;
  }
  labels_.clear();
  open_.clear();
  const double safe_until = rules.first_safe_until();
  if (safe_until < 0 || floor_ > cap_ || floor_ == kInfinity) return false;
  arrive({0, safe_until, 0, agent_->start, kNone, kNone, rules.errands(), 0});

  constexpr size_t kMostQuietLabels = 20'000;
  const size_t most_labels = traffic ? kMostQuietLabels : SIZE_MAX;
  while (!open_.empty() && labels_.size() < most_labels) {
    std::pop_heap(open_.begin(), open_.end());
    const Ticket ticket = open_.back();
    found_ = ticket.label;
    open_.pop_back();
    if (labels_[found_].final) return true;
    if (!labels_[found_].superseded) expand(ticket);
  }
  return false;
}

// Moves that raise the estimate are put off, since most are never needed.
void Sipp::expand(const Ticket& ticket) {
  const int32_t index = ticket.label;
  const double level = std::max(ticket.estimate, floor_) + 10 * kRounding;
  double put_off = kInfinity;
  const VertexId vertex = labels_[index].vertex;
  const double earliest = std::max(labels_[index].time, agent_->start_time);
  const double safe_until = labels_[index].safe_until;
  const ArcId first = graph_.first_out(vertex), last = graph_.first_out(vertex + 1);
  effort_.spend(1 + (last - first) / 4);
  for (ArcId id = first; id < last; ++id) {
    const Arc& arc = graph_.arc(id);
    const double duration = agent_->duration(arc), to_goal = to_goal_[arc.to];
    const double least = earliest + duration + to_goal;
    if (least > level) put_off = std::min(put_off, least);
    if (least > level || least <= ticket.expanded_to || !agent_->may_use(id, arc)) continue;
    const double latest = std::min(safe_until, cap_ - to_goal - duration);
    rules_->for_each_departure(id, arc.to, duration, earliest, latest,
                               [&](double from, double until, double next_safe_until) {
                                 depart(index, id, duration, {from, until}, next_safe_until);
                               });
  }
  if (put_off <= cap_ && put_off < kInfinity) enqueue(index, put_off, level);
}

// Lists the starts of the arc within `times` that meet the traffic.
void Sipp::find_busy_times(ArcId arc, Interval times) {
  effort_.spend();
  const Motion motion = instance_.motion(*agent_, arc);
  const auto note = [&](int other, const Leg& leg) {
    const double reach = instance_.conflict_reach(agent_->radius, instance_.agents[other].radius);
    if (is_instant(times)) {
      if (!collide(motion, times.begin, leg.motion, leg.start, reach)) return;
      return busy_.push_back({{-kInfinity, kInfinity}, weight_of(other)});
    }
    // A start at the end of a busy time must be clear of any conflict, whatever the rounding.
    const Interval offsets = unsafe_starts(motion, leg.motion, reach + kOverlapTolerance / 2);
    const Interval busy{leg.start + offsets.begin, leg.start + offsets.end};
    if (busy.begin < times.end && busy.end > times.begin) busy_.push_back({busy, weight_of(other)});
  };
  const Interval driving{times.begin, times.end + motion.duration};
  traffic_->for_each_near(rules_->agent_index(), graph_.segment(arc), driving, note);
}

// Starts the arc at each time in `times` that may be better than any earlier one.
void Sipp::depart(int32_t parent, ArcId arc, double duration, Interval times, double safe_until) {
  const VertexId from = labels_[parent].vertex, to = graph_.arc(arc).to;
  const std::vector<Duty>& duties = rules_->duties();
  DutySet to_do = labels_[parent].to_do;
  if (!duties.empty() && !rules_->follow_lanes(arc, to_do)) return;
  const auto label_at = [&](double time) {
    Label next{time + duration,          safe_until, time, to, arc, parent, to_do,
               labels_[parent].conflicts};
    for (DutySet rest = to_do; rest; rest &= rest - 1) {
      const Duty& duty = duties[__builtin_ctz(rest)];
      if (duty.arc == arc && duty.done_by_start_at(time)) next.to_do &= ~(rest & -rest);
    }
    return next;
  };
  busy_.clear();
  if (traffic_) {
    // Spares a look at the traffic, which could only make the label worse.
    if (is_instant(times) && to != agent_->goal && dominated(label_at(times.begin))) return;
    find_busy_times(arc, times);
  }
  const auto start_at = [&](double time) {
    Label next = label_at(time);
    if (traffic_) {
      int worst = 0;
      for (const Busy& busy : busy_)
        worst = std::max(worst, busy.surrounds(time) ? busy.weight : 0);
      next.conflicts += worst;
      const double since = labels_[parent].time;
      if (time > since + kRounding && time > quiet_until(labels_[parent])) {
        next.conflicts += passers_by(from, {since, time});
      }
    }
    arrive(next);
  };
  const auto start_later_at = [&](double time) {
    if (times.begin < time && time <= times.end && time < kInfinity) start_at(time);
  };
  start_at(times.begin);
  for (DutySet rest = to_do; rest; rest &= rest - 1) {
    const Duty& duty = duties[__builtin_ctz(rest)];
    if (duty.arc == arc) start_later_at(duty.exit == kNone ? duty.begin : duty.end);
  }
  if (to == agent_->goal) start_later_at(rules_->arrival().begin - duration);
  for (const Interval& busy : busy_) {
    const auto covers = [&busy](const Interval& other) { return other.surrounds(busy.end); };
    if (std::none_of(busy_.begin(), busy_.end(), covers)) start_later_at(busy.end);
  }
}

void Sipp::arrive(Label label) {
  // A last arrival is a label of its own: an early one and a wait can't stand in for it.
  if (rules_->may_rest(label.vertex, label.safe_until, label.to_do) &&
      label.time >= rules_->arrival().begin - 10 * kRounding) {
    Label last = label;
    last.final = true;
    if (traffic_) last.conflicts += 2 * passers_by(label.vertex, {label.time, kInfinity});
    labels_.push_back(last);
    enqueue(labels_.size() - 1, last.time, -1);
  }
  if (dominated(label)) return;
  const double least = estimate(label);
  if (least > cap_ || least == kInfinity) return;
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
    if (known.safe_until != label.safe_until || known.to_do != label.to_do) continue;
    if (known.time <= label.time + kRounding) {
      if (known.conflicts > label.conflicts) continue;
      if (!traffic_ || known.time >= label.time - kRounding) return true;
      if (quiet_until(known) >= label.time) return true;
    } else if (!traffic_) {
      known.superseded = true;
    }
  }
  return false;
}

// A bound on the cost of any route through the label; infinite if it is too late for a duty.
double Sipp::estimate(const Label& label) const {
  const double to_goal = to_goal_[label.vertex];
  double least = label.time + to_goal;
  for (DutySet rest = label.to_do & rules_->errands(); rest; rest &= rest - 1) {
    const Duty& duty = rules_->duties()[__builtin_ctz(rest)];
    const double there = label.time + rules_->least_time_to(duty, label.vertex);
    if (there > duty.end + 10 * kRounding) return kInfinity;
    least = std::max(least, there + duty.via_arc);
  }
  return least;
}

// By conflicts, then by the estimate; of equals, one near the goal with time to spare goes first.
void Sipp::enqueue(int32_t index, double estimate, double expanded_to) {
  const Label& label = labels_[index];
  constexpr int kCostBits = 56;
  constexpr double kRanksPerSecond = 1e9, kLastRank = 7e16;
  const double excess = std::max(0.0, estimate - floor_);
  const auto steps = static_cast<uint64_t>(std::min(excess * kRanksPerSecond + 0.5, kLastRank));
  const uint64_t conflicts = std::min(label.conflicts, 255);
  const double spare = std::max(0.0, floor_ - estimate);
  const float tie = label.final ? -kInfinity : to_goal_[label.vertex] - 2 * spare;
  open_.push_back({conflicts << kCostBits | steps, tie, index, estimate, expanded_to});
  std::push_heap(open_.begin(), open_.end());
}

// How many legs of the traffic reach the vertex during `times`, and when the first does.
int Sipp::passers_by(VertexId vertex, Interval times, double* first) const {
  const Vec point = graph_.position(vertex);
  int count = 0, last_counted = kNone;
  const auto note = [&](int other, const Leg& leg) {
    const double reach = instance_.conflict_reach(agent_->radius, instance_.agents[other].radius);
    const Interval inside = chord(leg.motion, point, reach);
    if (leg.start + inside.begin >= times.end || leg.start + inside.end <= times.begin) return;
    count += other != last_counted ? weight_of(other) : 0;
    last_counted = other;
    if (first) *first = std::min(*first, std::max(times.begin, leg.start + inside.begin));
  };
  traffic_->for_each_near(rules_->agent_index(), {point, point}, times, note);
  return count;
}

int Sipp::weight_of(int other) const {
  return traffic_->group(other) == traffic_->group(rules_->agent_index()) ? 3 : 1;
}

double Sipp::quiet_until(Label& label) const {
  if (label.quiet_until < 0) {
    label.quiet_until = kInfinity;
    passers_by(label.vertex, {label.time, cap_ - to_goal_[label.vertex]}, &label.quiet_until);
  }
  return label.quiet_until;
}

}  // namespace ccbs::optimal
