#include "ccbs/speedups/avoiding_sipp.hpp"

namespace ccbs::optimal {
namespace {

// Without time to spare, there is only one start to judge.
bool is_instant(Interval times) { return times.end - times.begin < 100 * kRounding; }

}  // namespace

AvoidingSipp::AvoidingSipp(const Instance& instance, Exits& exits,
                           const ConflictAvoidanceTable& cat, Effort& effort)
    : instance_(instance),
      graph_(*instance.graph),
      exits_(exits),
      cat_(cat),
      effort_(effort),
      heads_(graph_.vertex_count()) {}

bool AvoidingSipp::search(ConstraintTable& table, double cost_limit) {
  table_ = &table;
  agent_ = &table.agent();
  cost_limit_ = std::min(cost_limit, table.arrival().end) + 10 * kRounding;
  const double safe_until = table.first_safe_until();
  if (safe_until < 0 || table.least_cost() > cost_limit_) return false;
  if (++round_ == 0) {
    heads_.assign(heads_.size(), {});
    round_ = 1;
  }
  labels_.clear();
  open_.clear();
  first_exits_ = exits_.from_start(table.agent_index());
  arrive({0, safe_until, 0, agent_->start, kNone, kNone, table.pending_at_start(), 0}, nullptr);

  constexpr size_t kMostLabels = 20'000;
  while (!open_.empty() && labels_.size() < kMostLabels) {
    std::pop_heap(open_.begin(), open_.end());
    found_ = open_.back().label;
    open_.pop_back();
    if (!labels_[found_].next) return true;
    take_exit(found_);
  }
  return false;
}

Route AvoidingSipp::route() const {
  Route route;
  for (const Label* label = &labels_[found_]; label->parent != kNone;
       label = &labels_[label->parent]) {
    route.push_back({label->arc, label->departure});
  }
  std::reverse(route.begin(), route.end());
  return route;
}

void AvoidingSipp::take_exit(int32_t index) {
  effort_.spend();
  Label& label = labels_[index];
  const Exit& exit = *label.next++;
  enqueue(index);
  table_->for_each_departure(exit, {label.time, label.safe_until}, cost_limit_,
                             [&](double from, double until, double safe_until) {
                               depart(index, exit, {from, until}, safe_until);
                             });
}

// Lists the starts of the arc within `times` that conflict with others' routes.
void AvoidingSipp::find_conflicting_starts(ArcId arc, Interval times) {
  effort_.spend();
  const Motion motion = instance_.motion(*agent_, arc);
  const auto note = [&](int other, const Action& action) {
    const double reach = instance_.conflict_reach(agent_->radius, instance_.agents[other].radius);
    if (is_instant(times)) {
      if (!collide(motion, times.begin, action.motion, action.start, reach)) return;
      return conflicting_starts_.push_back({{-kInfinity, kInfinity}, weight_of(other)});
    }
    if (keep_apart(motion, action.motion, reach)) return;
    // A start at the end of such times must be clear of any conflict, whatever the rounding.
    const Interval offsets = unsafe_starts(motion, action.motion, reach + kOverlapTolerance / 2);
    const Interval starts{action.start + offsets.begin, action.start + offsets.end};
    if (starts.begin < times.end && starts.end > times.begin)
      conflicting_starts_.push_back({starts, weight_of(other)});
  };
  const Interval driving{times.begin, times.end + motion.duration};
  cat_.for_each_near(table_->agent_index(), graph_.segment(arc), driving, note);
}

// Starts the arc at each time in `times` that may be better than any earlier one.
void AvoidingSipp::depart(int32_t parent, const Exit& exit, Interval times, double safe_until) {
  PendingSet pending = labels_[parent].pending;
  if (!table_->follow_corridors(exit.arc, pending)) return;
  const auto label_at = [&](double time) {
    return Label{time + exit.duration,
                 safe_until,
                 time,
                 exit.to,
                 exit.arc,
                 parent,
                 table_->left_after(exit.arc, time, pending),
                 labels_[parent].conflicts};
  };
  // These spare a look at the conflict avoidance table, which could only make the label worse.
  const Label first = label_at(times.begin);
  if (is_instant(times) && exit.to != agent_->goal && dominated(first)) return;
  if (!table_->tracks(exit.arc, pending) &&
      table_->least_cost_from(exit.to, first.time, pending) > cost_limit_)
    return;
  conflicting_starts_.clear();
  find_conflicting_starts(exit.arc, times);
  const auto start_at = [&](double time) {
    Label next = label_at(time);
    int worst = 0;
    for (const ConflictingStarts& starts : conflicting_starts_)
      worst = std::max(worst, starts.surrounds(time) ? starts.weight : 0);
    next.conflicts += worst;
    const double since = labels_[parent].time;
    if (time > since + kRounding && time > conflict_free_until(labels_[parent])) {
      next.conflicts += conflicts_at(labels_[parent].vertex, {since, time});
    }
    arrive(next, &exit);
  };
  table_->for_each_useful_start(exit.arc, exit.to, exit.duration, times, pending, start_at);
  for (const Interval& starts : conflicting_starts_) {
    const auto covers = [&starts](const Interval& other) { return other.surrounds(starts.end); };
    if (starts.end <= times.end &&
        std::none_of(conflicting_starts_.begin(), conflicting_starts_.end(), covers))
      start_at(starts.end);
  }
}

void AvoidingSipp::arrive(Label label, const Exit* by) {
  // A last arrival is a label of its own: an early one and a wait can't stand in for it.
  if (table_->may_rest(label.vertex, label.safe_until, label.pending) &&
      label.time >= table_->arrival().begin - 10 * kRounding) {
    labels_.push_back(label);
    labels_.back().conflicts += 2 * conflicts_at(label.vertex, {label.time, kInfinity});
    enqueue(labels_.size() - 1);
  }
  if (dominated(label)) return;
  if (table_->least_cost_from(label.vertex, label.time, label.pending) > cost_limit_) return;
  Head& head = heads_[label.vertex];
  label.next = by ? exits_.after(table_->agent_index(), *by) : first_exits_;
  label.next_at_vertex = head.round == round_ ? head.label : kNone;
  head = {round_, static_cast<int32_t>(labels_.size())};
  labels_.push_back(label);
  enqueue(head.label);
}

bool AvoidingSipp::dominated(const Label& label) {
  const Head& head = heads_[label.vertex];
  if (head.round != round_) return false;
  for (int32_t index = head.label; index != kNone; index = labels_[index].next_at_vertex) {
    Label& known = labels_[index];
    if (known.safe_until != label.safe_until || (known.pending & ~label.pending)) continue;
    if (known.time > label.time + kRounding || known.conflicts > label.conflicts) continue;
    if (known.time >= label.time - kRounding || conflict_free_until(known) >= label.time)
      return true;
  }
  return false;
}

// By conflicts, then by the cost of the next exit; of equals, one near the goal with time to spare
// goes first.
void AvoidingSipp::enqueue(int32_t index) {
  const Label& label = labels_[index];
  const double to_goal = label.next ? label.next->to_goal : 0, estimate = label.time + to_goal;
  if (estimate > cost_limit_) return;
  constexpr int kCostBits = 56;
  constexpr double kRanksPerSecond = 1e9, kLastRank = 7e16;
  const double excess = estimate - table_->least_cost();
  const auto steps =
      static_cast<uint64_t>(std::clamp(excess * kRanksPerSecond + 0.5, 0.0, kLastRank));
  const uint64_t conflicts = std::min(label.conflicts, 255);
  const float tie = label.next ? to_goal + 2 * std::min(0.0, excess) : -kInfinity;
  open_.push_back({conflicts << kCostBits | steps, tie, index});
  std::push_heap(open_.begin(), open_.end());
}

// How many other agents reach the vertex during `times`, and when the first does.
int AvoidingSipp::conflicts_at(VertexId vertex, Interval times, double* first) const {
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
  cat_.for_each_near(table_->agent_index(), {point, point}, times, note);
  return count;
}

int AvoidingSipp::weight_of(int other) const {
  return cat_.group(other) == cat_.group(table_->agent_index()) ? 3 : 1;
}

double AvoidingSipp::conflict_free_until(Label& label) const {
  if (label.conflict_free_until < 0) {
    label.conflict_free_until = kInfinity;
    conflicts_at(label.vertex, {label.time, cost_limit_ - (*agent_->time_to_goal)[label.vertex]},
                 &label.conflict_free_until);
  }
  return label.conflict_free_until;
}

}  // namespace ccbs::optimal
