#include "ccbs/speedups/heuristic.hpp"

#include <algorithm>

#include "geometry/unsafe_intervals.hpp"

namespace ccbs::optimal {

double Heuristic::least_increase(const std::vector<CardinalConflict>& cardinals,
                                 std::vector<double>& costs) {
  costs_ = costs.data();
  unpaid_.clear();
  for (const CardinalConflict& cardinal : cardinals) {
    if (cardinal.a_cost <= costs[cardinal.a] || cardinal.b_cost <= costs[cardinal.b]) continue;
    unpaid_.push_back(cardinal);
    part_of_[cardinal.a] = cardinal.a;
    part_of_[cardinal.b] = cardinal.b;
  }
  for (const CardinalConflict& cardinal : unpaid_)
    part_of_[root_of(cardinal.a)] = root_of(cardinal.b);
  const auto stake = [&costs](const CardinalConflict& cardinal) {
    return std::min(cardinal.a_cost - costs[cardinal.a], cardinal.b_cost - costs[cardinal.b]);
  };
  std::sort(unpaid_.begin(), unpaid_.end(),
            [&](const CardinalConflict& x, const CardinalConflict& y) {
              const int x_part = root_of(x.a), y_part = root_of(y.a);
              return x_part != y_part ? x_part < y_part : stake(x) > stake(y);
            });
  double total = 0;
  for (size_t next = 0; next < unpaid_.size();) {
    part_.clear();
    const int root = root_of(unpaid_[next].a);
    while (next < unpaid_.size() && root_of(unpaid_[next].a) == root) {
      part_.push_back(unpaid_[next++]);
    }
    constexpr int kMostSteps = 200;
    steps_left_ = kMostSteps;
    total += branch(0, kInfinity);
    effort_.spend(1 + (kMostSteps - steps_left_) * part_.size() / 16);
  }
  return total;
}

// A bound for the cardinal conflicts from `first` on. It is exact if that is under `budget`, steps
// allowing.
double Heuristic::branch(size_t first, double budget) {
  const auto paid = [this](const CardinalConflict& cardinal) {
    return cardinal.a_cost <= costs_[cardinal.a] || cardinal.b_cost <= costs_[cardinal.b];
  };
  while (first < part_.size() && paid(part_[first])) ++first;
  if (first == part_.size()) return 0;
  const double bound = greedy_bound(first);
  if (bound >= budget || first + 1 == part_.size() || steps_left_ == 0) return bound;
  --steps_left_;
  const auto [a, b, a_cost, b_cost] = part_[first];
  std::pair<int, double> sides[] = {{a, a_cost}, {b, b_cost}};
  if (b_cost - costs_[b] < a_cost - costs_[a]) std::swap(sides[0], sides[1]);
  double best = kInfinity;
  for (const auto& [agent, cost] : sides) {
    const double before = costs_[agent], price = cost - before;
    if (price >= best || best <= bound) break;
    costs_[agent] = cost;
    best = std::min(best, price + branch(first + 1, std::min(budget, best) - price));
    costs_[agent] = before;
  }
  return std::max(best, bound);
}

// Charges each cardinal conflict's cheaper side once, and credits it to both agents. Any plan pays
// for one side, and no part of an agent's increase is charged twice.
double Heuristic::greedy_bound(size_t first) {
  double total = 0;
  for (size_t i = first; i < part_.size() && total < kInfinity; ++i) {
    const auto& [a, b, a_cost, b_cost] = part_[i];
    const double price = std::min(a_cost - costs_[a], b_cost - costs_[b]);
    if (price <= 0) continue;
    total += price;
    for (const int agent : {a, b}) {
      undo_.emplace_back(agent, costs_[agent]);
      costs_[agent] += price;
    }
  }
  for (; !undo_.empty(); undo_.pop_back()) costs_[undo_.back().first] = undo_.back().second;
  return total;
}

int Heuristic::root_of(int agent) {
  while (part_of_[agent] != agent) agent = part_of_[agent] = part_of_[part_of_[agent]];
  return agent;
}

}  // namespace ccbs::optimal
