#include "ccbs/sipp.hpp"

namespace ccbs::optimal {
namespace {

constexpr double kSameRank = 10 * kRounding;
constexpr Exit kNoExit{kInfinity, 0, kNone, kNone, nullptr};

}  // namespace

double Sipp::cheapest(ConstraintTable& table, double lower_bound) {
  table_ = &table;
  agent_ = &table.agent();
  lower_bound_ = std::max(lower_bound, table.least_cost());
  cost_limit_ = std::min(table.arrival().end + kSameRank, std::numeric_limits<double>::max());
  const double safe_until = table.first_safe_until();
  if (safe_until < 0 || lower_bound_ > cost_limit_) return kInfinity;
  if (++round_ == 0) {
    heads_.assign(heads_.size(), {});
    round_ = 1;
  }
  labels_.clear();
  open_.clear();
  due_.clear();
  best_.time = kInfinity;
  rank_ = -kInfinity;
  first_exits_ = exits_.from_start(table.agent_index());
  arrive({0, safe_until, 0, 0, nullptr, kNone, kNone, table.pending_at_start(), kNone},
         agent_->start, nullptr);
  while (best_.time > std::max(lower_bound_, rank_) + kSameRank) {
    std::vector<OpenEntry>& queue = due_.empty() ? open_ : due_;
    if (queue.empty()) break;
    if (due_.empty()) std::pop_heap(open_.begin(), open_.end());
    const OpenEntry entry = queue.back();
    if (due_.empty() || entry.rank < 0) rank_ = entry.rank;
    queue.pop_back();
    take_exit(entry.label);
  }
  return std::max(lower_bound, best_.time);
}

const Route& Sipp::route() {
  route_.clear();
  for (const Label* label = &best_; label->parent != kNone; label = &labels_[label->parent]) {
    route_.push_back({label->arc, label->departure});
  }
  std::reverse(route_.begin(), route_.end());
  return route_;
}

void Sipp::take_exit(int32_t index) {
  Label& label = labels_[index];
  const Exit& exit = *label.next;
  if (exit.arc == kNone) return;
  effort_.spend();
  ++label.next;
  enqueue(index);
  table_->for_each_departure(exit, {label.time, label.safe_until}, cost_limit_,
                             [&](double from, double until, double safe_until) {
                               depart(index, exit, {from, until}, safe_until);
                             });
}

// Starts the arc at each time in `times` that may be better than any earlier one.
void Sipp::depart(int32_t parent, const Exit& exit, Interval times, double safe_until) {
  PendingSet pending = labels_[parent].pending;
  if (!table_->follow_corridors(exit.arc, pending)) return;
  table_->for_each_useful_start(exit.arc, exit.to, exit.duration, times, pending, [&](double time) {
    arrive({time + exit.duration, safe_until, time, time + exit.to_goal, nullptr, exit.arc, parent,
            table_->left_after(exit.arc, time, pending), kNone},
           exit.to, &exit);
  });
}

void Sipp::arrive(Label label, VertexId vertex, const Exit* by) {
  // An early arrival and a wait can't stand in for a last arrival.
  if (table_->may_rest(vertex, label.safe_until, label.pending) &&
      label.time >= table_->arrival().begin - kSameRank && label.time < best_.time) {
    best_ = label;
    cost_limit_ = std::min(cost_limit_, label.time);
  }
  Head& head = heads_[vertex];
  if (head.round != round_) head = {round_, kNone};
  for (int32_t* link = &head.label; *link != kNone;) {
    Label& known = labels_[*link];
    const bool is_alike = known.safe_until == label.safe_until;
    // With no more pending, the earlier one can wait, and then do all that the later one can.
    if (is_alike && !(known.pending & ~label.pending) && known.time <= label.time + kRounding)
      return;
    if (!is_alike || known.pending != label.pending) {
      link = &known.next_at_vertex;
      continue;
    }
    known.next = &kNoExit;
    *link = known.next_at_vertex;
    break;
  }
  label.estimate =
      std::max(label.estimate, table_->least_cost_from(vertex, label.time, label.pending));
  if (label.estimate > cost_limit_) return;
  label.next = by ? exits_.after(table_->agent_index(), *by) : first_exits_;
  label.next_at_vertex = head.label;
  head.label = labels_.size();
  labels_.push_back(label);
  enqueue(head.label);
}

// Whether a label is already there in time, and may stay for as long as it likes. The goal needs a
// look of its own, and a corridor may change what is pending.
bool Sipp::is_pointless(const Label& from, const Exit& exit) const {
  const Head& head = heads_[exit.to];
  if (head.round != round_ || head.label == kNone || exit.to == agent_->goal) return false;
  const Label& known = labels_[head.label];
  return known.time <= from.time + exit.duration + kRounding && known.safe_until == kInfinity &&
         known.pending == from.pending && !table_->tracks(exit.arc, from.pending);
}

// By the cost of the label's next exit. Where that is within the lower bound, any route will do, so
// a label near the goal with time to spare goes first.
void Sipp::enqueue(int32_t index) {
  Label& label = labels_[index];
  const double slack = cost_limit_ - label.time;
  while (label.next->to_goal <= slack && is_pointless(label, *label.next)) ++label.next;
  if (label.next->to_goal > slack) return;
  double rank = std::max(label.estimate, label.time + label.next->to_goal);
  if (rank <= lower_bound_ + kSameRank) rank += rank + label.next->to_goal - 4 * lower_bound_;
  if (rank <= rank_ + kSameRank) return due_.push_back({rank, index});
  open_.push_back({rank, index});
  std::push_heap(open_.begin(), open_.end());
}

}  // namespace ccbs::optimal
