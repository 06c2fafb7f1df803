#pragma once

#include <atomic>
#include <mutex>
#include <vector>

#include "model/effort.hpp"
#include "model/instance.hpp"

namespace ccbs {

// The best plan and the best lower bound so far, shared by all threads of one request.
// It stops the deadline once they are within the wanted gap.
class Incumbent {
 public:
  Incumbent(const Instance& instance, Deadline& deadline, double gap)
      : instance_(instance), deadline_(deadline), gap_(gap) {}

  // Takes collision-free routes, one per agent, if they are cheaper. Of two plans with one
  // makespan, the one with the lower sum of costs is the cheaper. Routes that put two robots
  // into one zone are refused, and only then is the answer false. So a search that knows nothing of
  // zones may still offer its plans, and its bounds hold.
  bool offer(const std::vector<Route>& routes);
  void raise_bound(double bound);

  // For the instance's objective; infinite while there is no plan.
  double cost() const { return cost_; }
  double bound() const { return bound_; }
  bool proved() const { return cost_ < kInfinity && cost_ <= bound_ + kCostTolerance; }
  std::vector<Route> routes() const;
  // In the best plan; before there is one, a guess.
  size_t move_count() const { return move_count_; }
  void expect_moves(size_t count) { move_count_ = count; }
  double first_plan_time() const { return first_plan_time_; }

  std::atomic<uint64_t> nodes_expanded{0}, sipp_calls{0};

 private:
  void stop_if_close();

  const Instance& instance_;
  Deadline& deadline_;
  const double gap_;
  mutable std::mutex mutex_;
  std::vector<Route> routes_;
  double sum_of_costs_ = kInfinity;
  std::atomic<double> cost_{kInfinity}, bound_{0}, first_plan_time_{kInfinity};
  std::atomic<size_t> move_count_{0};
};

}  // namespace ccbs
