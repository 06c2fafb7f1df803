// Times a plan that was made at constant speed, and then improves it by large neighbourhood search.
//
// A few robots are routed again around the true motions of the rest, with turns and stops counted.
// That may change their paths, and who passes first. The timing pass then says what the new plan
// really costs, and only that decides whether it is kept.
#pragma once

#include <atomic>
#include <memory>

#include "anytime/random.hpp"
#include "timing/timing_pass.hpp"
#include "timing/turning_sipp.hpp"

namespace ccbs::timing {

struct SearchSettings {
  double time_limit;
  double overtime;  // seconds beyond that, for the first plan alone
  double gap, reaction_time;
  uint64_t seed;
  bool may_end_early;  // once it has long found nothing better
};

struct Course {
  Route route;
  Path path;
};

struct TimedPlan {
  std::vector<std::shared_ptr<const Course>> courses;
  Timed timed;
  std::vector<int> at_fault;  // stuck, or too slow to get out of a fixed robot's way
  double cost = kInfinity;    // the objective's value
  double score = kInfinity;   // what the search lowers
};

class TimedSearch {
 public:
  // The bound counts each robot alone. That of the search at constant speed does not hold here,
  // since a timed robot may also wait between two vertices.
  TimedSearch(Instance instance, std::vector<Driver> drivers, const std::vector<Route>& routes,
              const SearchSettings& settings);

  // `stop` and the four figures after it may be called from other threads meanwhile.
  void run();
  void stop() { deadline_.stop(); }
  double cost() const { return cost_; }
  double bound() const { return bound_; }
  size_t sample_count() const { return sample_count_; }
  double first_plan_time() const { return first_plan_time_; }

  const Instance& instance() const { return instance_; }
  // It is a valid plan if `cost` is finite.
  const TimedPlan& best() const { return best_; }

 private:
  // A robot's new course, which awaits the timing pass.
  struct Change {
    int robot;
    std::shared_ptr<const Course> course;
    Schedule schedule;
    double arrival;
    Occupancy::Track* track;
  };

  void time_first_plan();
  void improve();
  void time(TimedPlan& plan, const std::vector<const Schedule*>& order, Effort& effort);
  void occupy();
  void keep_if_best();
  void bound_next_robot();
  void add_up_bound();
  const TurnCosts& costs_of(int robot);
  double delay(int robot) const;
  void change_some(int fruitless);
  int pick_robot();
  std::vector<int> neighbourhood_of(int robot, size_t size, double headway);
  void replan(const std::vector<int>& robots, double headway, double allowance);
  void try_changes();

  const Instance instance_;
  const std::vector<Driver> drivers_;
  const SearchSettings settings_;
  const int count_;
  Deadline deadline_;
  Effort effort_;
  anytime::Random random_;
  Occupancy occupancy_;
  TurningSipp sipp_;
  ArcHeadings headings_;
  std::vector<std::unique_ptr<TurnCosts>> costs_;  // by robot, once they are needed
  std::vector<double> times_alone_, least_costs_, arrivals_;
  std::vector<Occupancy::Track*> tracks_;
  std::vector<Change> changes_;
  TimedPlan current_, trial_, best_;
  int bounded_ = 0;
  uint64_t pass_effort_ = 0;
  std::atomic<double> cost_{kInfinity}, bound_{0}, first_plan_time_{0};
  std::atomic<size_t> sample_count_{0};
};

}  // namespace ccbs::timing
