#include "ccbs/speedups/pair_search/bundle_search.hpp"

#include <utility>

namespace ccbs::optimal {
namespace {

// Limits are raised by this, so that costs which differ by rounding alone are taken together.
constexpr double kSameCost = kCostTolerance / 5;

}  // namespace

size_t BundleSearch::bytes() const {
  return (visited_[0].capacity() + visited_[1].capacity()) * sizeof(uint64_t) +
         met_.capacity() * sizeof(Mutex);
}

BundleSearch::Result BundleSearch::run(const std::array<std::vector<int32_t>, 2>& first_nodes,
                                       const std::array<double, 2>& allowances, uint64_t budget) {
  const uint64_t began = effort_.spent();
  give_up_at_ = began + budget;
  first_nodes_ = first_nodes;
  reach_ = instance_.reach(graphs_[0].agent().radius, graphs_[1].agent().radius);
  limits_ = {allowances[0] + kSameCost, allowances[1] + kSameCost};
  const Result first = start();
  if (first == Result::kPaths) {
    paths = {};
    for (const Frame& frame : frames_) {
      paths[frame.side].push_back(bundles_[frame.side].legs[(frame.next_way - 1) / 2].arc);
      paths[1 - frame.side].push_back(bundles_[1 - frame.side].legs[frame.other_leg].arc);
    }
    for (std::vector<ArcId>& arcs : paths) std::sort(arcs.begin(), arcs.end());
  }
  if (first != Result::kDelay) return first;

  // The lesser delay is raised for as long as the proof holds, and then the other.
  constexpr uint64_t kExtension = 6;
  give_up_at_ = effort_.spent() + kExtension * (effort_.spent() - began);
  note_delay();
  std::array<bool, 2> rising{true, true};
  for (bool resumable = true;;) {
    for (const int side : {0, 1}) rising[side] &= costs[side] < kInfinity;
    if (!rising[0] && !rising[1]) break;
    const bool second_is_less = costs[1] - allowances[1] < costs[0] - allowances[0];
    const int side = !rising[0] || (rising[1] && second_is_less);
    const double before = std::exchange(limits_[side], costs[side] + kSameCost);
    const Result result =
        resumable && limits_[side] < bundles_[side].next_cost ? resume() : start();
    if (result == Result::kOutOfEffort) break;
    resumable = result == Result::kDelay;
    if (resumable) {
      note_delay();
    } else {
      limits_[side] = before;
      rising[side] = false;
    }
  }
  return Result::kDelay;
}

BundleSearch::Result BundleSearch::start() {
  for (const int side : {0, 1}) {
    if (!bundles_[side].build(instance_, graphs_[side], first_nodes_[side], limits_[side], effort_,
                              give_up_at_))
      return Result::kOutOfEffort;
  }
  for (const int side : {0, 1}) {
    const size_t states = bundles_[side].stops.size() * bundles_[1 - side].legs.size();
    if (states > most_states_) return Result::kOutOfEffort;
    visited_[side].assign(states / 32 + 1, 0);
    effort_.spend(states / 8192);
    nearest_[side] = bundles_[side].stops[0].to_goal;
  }
  met_.clear();
  frames_.clear();
  for (size_t first = 0; first < first_nodes_[0].size(); ++first) {
    for (size_t second = 0; second < first_nodes_[1].size(); ++second) {
      const Bundle::Stop& stop = bundles_[1].stops[second];
      for (int32_t leg = stop.first_leg; leg < stop.last_leg; ++leg) {
        visit(0, first, leg, kNone);
        if (const Result result = walk(); result != Result::kDelay) return result;
      }
    }
  }
  return Result::kDelay;
}

// Goes on past the legs that the present limits let fit together.
BundleSearch::Result BundleSearch::resume() {
  effort_.spend(1 + met_.size() / 16);
  for (const Mutex& mutex : std::exchange(met_, {})) {
    if (mutex.cost > limits_[mutex.follower]) {
      met_.push_back(mutex);
    } else if (pass(mutex.legs[0], mutex.legs[1], mutex.follower, mutex.cost)) {
      return Result::kPaths;
    } else if (const Result result = walk(); result != Result::kDelay) {
      return result;
    }
  }
  return Result::kDelay;
}

// Depth first, so that `frames_` holds the paths when both goals are reached.
BundleSearch::Result BundleSearch::walk() {
  constexpr uint32_t kStepsPerEffort = 12;
  for (uint32_t steps = 1; !frames_.empty(); ++steps) {
    if (steps % kStepsPerEffort == 0) {
      effort_.spend();
      if (effort_.spent() > give_up_at_) return Result::kOutOfEffort;
    }
    Frame& frame = frames_.back();
    if (frame.next_way == frame.last_way) {
      frames_.pop_back();
      continue;
    }
    const int32_t own = frame.next_way / 2, follower = frame.next_way++ % 2;
    const int32_t first = frame.side ? frame.other_leg : own;
    const int32_t second = frame.side ? own : frame.other_leg;
    if (frame.follower == 1 - follower) continue;
    const std::optional<double> cost = cost_to_follow(first, second, follower);
    if (!cost) frame.next_way = 2 * (own + 1);
    if (cost && *cost > limits_[follower]) {
      met_.push_back({{first, second}, follower, *cost});
    } else if (pass(first, second, cost ? follower : kNone, cost.value_or(0))) {
      return Result::kPaths;
    }
  }
  return Result::kDelay;
}

// The least cost at which the follower starts its leg so long after the other that they miss each
// other. Nothing if the legs never collide.
std::optional<double> BundleSearch::cost_to_follow(int32_t first_leg, int32_t second_leg,
                                                   int follower) const {
  const Bundle::Leg &a = bundles_[0].legs[first_leg], &b = bundles_[1].legs[second_leg];
  const Vec apart = a.middle - b.middle;
  const double range = reach_ + a.half_length + b.half_length;
  if (dot(apart, apart) >= range * range || (a.target == kNone && b.target == kNone)) return {};
  effort_.spend();
  Interval offsets;  // of a's start after b's
  if (a.target == kNone) {
    const Interval reversed = unsafe_starts(b.motion, a.motion, reach_);
    offsets = {-reversed.end, -reversed.begin};
  } else {
    offsets = unsafe_starts(a.motion, b.motion, reach_);
  }
  if (offsets.empty()) return {};
  const Bundle::Leg& late = follower ? b : a;
  const double start = follower ? a.starts.begin - offsets.begin : b.starts.begin + offsets.end;
  return start > late.starts.end + 10 * kRounding ? kInfinity : start + late.to_goal;
}

// Ends the leg that can end first, given the follower's `cost`. True if both agents rest at their
// goals.
bool BundleSearch::pass(int32_t first_leg, int32_t second_leg, int follower, double cost) {
  const Bundle::Leg &a = bundles_[0].legs[first_leg], &b = bundles_[1].legs[second_leg];
  if (a.target == kNone && b.target == kNone) return true;
  const auto end_of = [cost](const Bundle::Leg& leg, bool follows) {
    return std::max(leg.earliest_end, follows ? cost - leg.to_goal + leg.motion.duration : 0);
  };
  const int side = end_of(a, follower == 0) > end_of(b, follower == 1);
  const Bundle::Leg &ended = side ? b : a, &other = side ? a : b;
  // A mere graze may be rounding, and so keeps no order.
  const bool keeps_order = follower != kNone && !chord(other.motion, ended.motion.destination(),
                                                       std::max(0.0, reach_ - kOverlapTolerance))
                                                     .empty();
  visit(side, ended.target, side ? first_leg : second_leg, keeps_order ? follower : kNone);
  return false;
}

void BundleSearch::visit(int side, int32_t stop, int32_t other_leg, int follower) {
  const size_t state = other_leg * bundles_[side].stops.size() + stop;
  uint64_t& word = visited_[side][state / 32];
  const uint64_t bits = static_cast<uint64_t>(follower == kNone ? 3 : 1 << follower)
                        << state % 32 * 2;
  if ((word & bits) == bits) return;
  word |= bits;
  const auto& [first_leg, last_leg, to_goal] = bundles_[side].stops[stop];
  nearest_[side] = std::min(nearest_[side], to_goal);
  frames_.push_back({side, 2 * first_leg, 2 * last_leg, other_leg, follower});
}

// Under these costs the bundles have no more legs, and no mutex that was met gives way.
// An agent that is at a stop after `by`, with time to make its cost, is past all stops that were
// visited. So two such agents would have got through.
void BundleSearch::note_delay() {
  by = 0;
  for (const int side : {0, 1}) {
    costs[side] = bundles_[side].next_cost;
    for (const Mutex& mutex : met_) {
      if (mutex.follower == side) costs[side] = std::min(costs[side], mutex.cost);
    }
    costs[side] -= 10 * kRounding;
    by = std::max(by, costs[side] - nearest_[side] + kRounding);
  }
  effort_.spend(1 + met_.size() / 32);
}

}  // namespace ccbs::optimal
