#include "lifelong/window/improvement.hpp"

#include <numeric>

namespace ccbs::lifelong {

namespace {

constexpr float kLeastDelay = 0.1, kLeastGain = 0.01;  // seconds
constexpr int kMostIdleSweeps = 12;

// Seconds for each hold that a robot takes. The leader's toll is drawn from this range, and the
// others pay the most: a chain that branches seldom gains.
constexpr float kLeastToll = 0.5, kMostToll = 6;
// A chain is given up once it has lost more than this share of the delays of those yet to be
// planned.
constexpr float kHope = 0.5;

// The most robots that may displace others, and the most slots that the leader leaves them to get
// away. Each needs one slot more than those that it displaces.
struct Reach {
  size_t length;
  int grace;
};
constexpr Reach kUsual{8, 20}, kBold{24, 36};
// A leader whose course has fewer steps is in a jam, and half of its tries are bold.
constexpr size_t kFewSteps = 3;

}  // namespace

void Improvement::run(std::vector<Mover>& movers, double deadline) {
  movers_ = &movers;
  least_costs_.clear();
  for (const Mover& mover : movers) least_costs_.push_back(mover.least_cost(mover.start));
  std::vector<int> order(movers.size());
  std::iota(order.begin(), order.end(), 0);
  for (int sweeps = 0, idle_sweeps = 0; idle_sweeps < kMostIdleSweeps; ++sweeps) {
    random_.shuffle(order.begin(), order.end());
    float gain = 0;
    for (const int leader : order) {
      if (sweeps > 0 && clock_.now() >= deadline) return;
      if (sweeps == 0 || delay(leader, movers[leader].course) >= kLeastDelay)
        gain += try_chain(leader);
    }
    idle_sweeps = gain < kLeastDelay ? idle_sweeps + 1 : 0;
  }
}

float Improvement::delay(int index, const Course& course) const {
  return std::max(course.cost - least_costs_[index], 0.0f);
}

void Improvement::lift(int index, int grace) {
  if (chain_.size() == length_) chain_.emplace_back();
  Link& link = chain_[length_++];
  link.mover = index, link.grace = grace;
  holds_.remove((*movers_)[index]);
  std::swap(link.before, (*movers_)[index].course);
}

// Gives the gain.
float Improvement::try_chain(int leader) {
  std::vector<Mover>& movers = *movers_;
  const float toll = kLeastToll * std::pow(kMostToll / kLeastToll, random_.fraction());
  const bool is_bold = movers[leader].course.steps.size() < kFewSteps && random_.chance(0.5);
  const Reach reach = is_bold ? kBold : kUsual;
  const auto hope_of = [&](const Link& link) {
    return kHope * movers[link.mover].weight * delay(link.mover, link.before);
  };
  length_ = 0;
  lift(leader, movers[leader].start.slot + 2 + random_.below(reach.grace));
  float gain = 0, hope = 0;
  size_t planned = 0;
  for (; planned < length_; ++planned) {
    const int index = chain_[planned].mover;
    const int grace = length_ < reach.length ? chain_[planned].grace : kSlots;
    const float before = chain_[planned].before.cost;
    Mover& mover = movers[index];
    if (planned) hope -= hope_of(chain_[planned]);
    const float limit = before + (gain + hope - kLeastGain) / mover.weight;
    if (!search_.find(mover, limit, planned ? kMostToll : toll, grace, mover.course)) break;
    gain += mover.weight * (before - mover.course.cost);
    holds_.each_in_the_way(mover, [&](int other) {
      lift(other, std::max(grace - 1, 0));
      hope += hope_of(chain_[length_ - 1]);
    });
    holds_.add(index, mover);
    holds_.make_firm(mover);
  }
  for (size_t turn = 0; turn < planned; ++turn) holds_.loosen(movers[chain_[turn].mover]);
  if (planned == length_ && gain > 0) return gain;
  undo(planned);
  return 0;
}

void Improvement::undo(size_t planned) {
  for (size_t turn = 0; turn < planned; ++turn) holds_.remove((*movers_)[chain_[turn].mover]);
  for (size_t turn = 0; turn < length_; ++turn) {
    Mover& mover = (*movers_)[chain_[turn].mover];
    std::swap(chain_[turn].before, mover.course);
    holds_.add(chain_[turn].mover, mover);
  }
}

}  // namespace ccbs::lifelong
