#include "model/incumbent.hpp"

#include <tuple>

#include "model/zones.hpp"

namespace ccbs {

bool Incumbent::offer(const std::vector<Route>& routes) {
  if (!agents_sharing_zones(instance_, routes).empty()) return false;
  double cost = 0, sum_of_costs = 0;
  size_t moves = 0;
  for (size_t agent = 0; agent < routes.size(); ++agent) {
    const double arrival = instance_.arrival(instance_.agents[agent], routes[agent]);
    cost = instance_.combine(cost, arrival);
    sum_of_costs += arrival;
    moves += routes[agent].size();
  }
  const std::lock_guard lock(mutex_);
  if (std::tuple(cost, sum_of_costs) >= std::tuple(cost_.load(), sum_of_costs_)) return true;
  if (cost_ == kInfinity) first_plan_time_ = deadline_.elapsed();
  routes_ = routes;
  move_count_ = moves;
  sum_of_costs_ = sum_of_costs;
  cost_ = cost;
  stop_if_close();
  return true;
}

void Incumbent::raise_bound(double bound) {
  if (bound <= bound_) return;
  const std::lock_guard lock(mutex_);
  bound_ = std::max(bound_.load(), bound);
  stop_if_close();
}

std::vector<Route> Incumbent::routes() const {
  const std::lock_guard lock(mutex_);
  return routes_;
}

void Incumbent::stop_if_close() {
  if (cost_ <= bound_ * (1 + gap_) + kCostTolerance) deadline_.stop();
}

}  // namespace ccbs
