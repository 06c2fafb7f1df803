#include "lifelong/window/course_search.hpp"

#include <utility>

namespace ccbs::lifelong {

namespace {

constexpr int kMostExpansions = 200;
constexpr float kTieBreak = 1e-4;  // seconds for each slot, so that the search goes deep first
constexpr float kRounding = 1e-3;

}  // namespace

bool CourseSearch::find(const Mover& mover, float limit, float toll, int grace, Course& found) {
  for (const Node& node : nodes_) labels_[node.pose.place] = kNone;
  nodes_.clear(), open_.clear();
  mover_ = &mover, best_cost_ = limit, best_ = kNone;
  toll_ = toll, in_grace_ = ~slots_from(grace);
  open({mover.start, 0, {}, kNone, kNone});
  int expansions = 0;
  while (!open_.empty() && expansions < kMostExpansions) {
    std::pop_heap(open_.begin(), open_.end());
    const auto [negated, index] = open_.back();
    open_.pop_back();
    if (-negated + kTieBreak * kSlots + kRounding >= best_cost_ && best_ != kNone) break;
    if (is_dominated(nodes_[index])) continue;
    nodes_[index].next_label = std::exchange(labels_[nodes_[index].pose.place], index);
    expand(index);
    ++expansions;
  }
  hops_.lanes().clock().count(Work::kWindowExpansion, expansions + 1);
  if (best_ == kNone) return false;
  found.cost = mover.cost_of_ending(nodes_[best_].pose);
  found.steps.clear();
  for (int at = best_; at > 0; at = nodes_[at].parent) found.steps.push_back(nodes_[at].step);
  std::reverse(found.steps.begin(), found.steps.end());
  return true;
}

void CourseSearch::open(const Node& node) {
  const float cost = mover_->least_cost(node.pose) + node.tolls;
  if (!(cost < best_cost_) || is_dominated(node)) return;
  open_.emplace_back(kTieBreak * std::min(node.pose.slot, kSlots) - cost, nodes_.size());
  std::push_heap(open_.begin(), open_.end());
  nodes_.push_back(node);
}

// By one that came earlier, and could have turned and waited there at no greater cost.
bool CourseSearch::is_dominated(const Node& node) const {
  const Pose& pose = node.pose;
  for (int at = labels_[pose.place]; at != kNone; at = nodes_[at].next_label) {
    const Pose& before = nodes_[at].pose;
    if (before.slot > pose.slot || before.visits != pose.visits) continue;
    const Slots stay = slots_between(before.slot + 1, pose.slot + 1);
    if ((shut(pose.place) & stay) ||
        before.cost + nodes_[at].tolls + tolls_for_staying(pose.place, stay) >
            pose.cost + node.tolls + kRounding)
      continue;
    const int turn = mover_->slots_for(mover_->type->corner_time(before.heading, pose.heading));
    if (before.slot + turn <= pose.slot &&
        (!stay || hops_.lanes().may_wait(hops_.vertex(pose.place))))
      return true;
  }
  return false;
}

void CourseSearch::expand(int index) {
  const Node node = nodes_[index];
  const Pose& pose = node.pose;
  const Slots later = slots_from(pose.slot + 1);
  const int must_be_gone = first_of(shut(pose.place) & later);
  if (must_be_gone == kSlots) {
    const float cost =
        mover_->cost_of_ending(pose) + node.tolls + tolls_for_staying(pose.place, later);
    if (cost < best_cost_) best_cost_ = cost, best_ = index;
  }
  if (mover_->may_visit(pose)) {
    const Pose visited = mover_->after_visit(pose);
    const Slots stay = slots_between(pose.slot + 1, visited.slot + 1);
    if (!(shut(pose.place) & stay)) {
      const float tolls = node.tolls + tolls_for_staying(pose.place, stay);
      open({visited, tolls, {kNone, visited.slot}, index, kNone});
    }
  }
  if (pose.slot > kLastDeparture || !mover_->may_move(pose)) return;
  for (HopId hop = hops_.first_out(pose.place); hop < hops_.first_out(pose.place + 1); ++hop) {
    if (mover_->durations[hop] < kInfinity && !holds_.is_barred(hop))
      try_hop(index, hop, std::min(must_be_gone - 1, kLastDeparture));
  }
}

// It sets off as soon as it may, or as soon as it would displace nobody.
void CourseSearch::try_hop(int index, HopId hop, int last_departure) {
  const Pose pose = nodes_[index].pose;
  const int earliest = mover_->earliest_departure(pose, hop), stay = mover_->slots_on(hop) + 1;
  if (index > 0 && !hops_.lanes().may_wait(hops_.vertex(pose.place)))
    last_departure = std::min(last_departure, earliest);
  const PlaceId to = hops_[hop].to;
  Slots allowed = slots_between(earliest, last_departure + 1) & ~starts_that_meet(shut(to), stay);
  if (!allowed) return;
  Slots displacing = starts_that_meet(holds_[to].held, stay);
  hops_.each_passed(hop, [&](PlaceId passed) {
    allowed &= ~shut(passed);
    displacing |= holds_[passed].held;
  });
  for (Slots left = run_starts(allowed) | run_starts(allowed & ~displacing); left;
       left &= left - 1) {
    const int departure = first_of(left);
    float tolls = nodes_[index].tolls +
                  tolls_for_staying(pose.place, slots_between(pose.slot + 1, departure + 1));
    if (displacing >> departure & 1) {
      int met = holds_[to].met_by(slots_between(departure, departure + stay));
      hops_.each_passed(hop, [&](PlaceId passed) { met += holds_[passed].held >> departure & 1; });
      tolls += toll_ * met;
    }
    open({mover_->after_hop(pose, hop, departure), tolls, {hop, departure}, index, kNone});
  }
}

}  // namespace ccbs::lifelong
