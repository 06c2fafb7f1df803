#include "anytime/lns.hpp"

namespace ccbs::anytime {
namespace {

// For the makespan, a second past the target weighs this many seconds before it.
constexpr double kLateWeight = 30;
// A neighbourhood of this size displaces nobody else.
constexpr size_t kLargestNeighbourhood = 12;

// The search is young until it has tried this many neighbourhoods for each agent. Plain gains are
// common until then, so it is hasty and takes no loss.
constexpr double kDescentRounds = 4;
// Lets a route be replaced by an equally early one (seconds).
constexpr double kRounding = 1e-9;

}  // namespace

Lns::Lns(Workspace& work)
    : work_(work),
      arrivals_(work.agent_count()),
      summed_odds_(work.agent_count()),
      weights_(work.agent_count(), 1),
      trials_(work.agent_count()) {
  for (const Agent& agent : work.instance.agents) least_costs_.push_back(agent.least_cost());
}

void Lns::read_plan() {
  const int count = work_.agent_count();
  work_.effort.spend(1 + count / 8);
  cost_ = mean_delay_ = 0;
  for (int agent = 0; agent < count; ++agent) {
    arrivals_[agent] = work_.arrival(agent);
    cost_ = work_.instance.combine(cost_, arrivals_[agent]);
    mean_delay_ += std::max(0.0, arrivals_[agent] - least_costs_[agent]) / count;
  }
  if (work_.instance.objective == Objective::kMakespan) {
    const double least = *std::max_element(least_costs_.begin(), least_costs_.end());
    // Mostly just below the makespan; sometimes low enough to hurry the runners-up as well.
    target_ = cost_ - (0.02 + std::pow(work_.random.fraction(), 2)) * (cost_ - least);
  }
  double sum = 0;
  for (int agent = 0; agent < count; ++agent) {
    summed_odds_[agent] = sum += std::sqrt(excess(agent));
  }
}

void Lns::step() {
  ++steps_;
  neighbourhood_.assign(1, pick_delayed());
  const bool kept = replan_neighbourhood();
  for (const int agent : neighbourhood_) {
    weights_[agent] = 1;
    if (kept) {
      std::swap(work_.routes[agent], trials_[agent]);
    } else {
      work_.reservations.reserve(agent, work_.routes[agent]);
    }
  }
  if (kept) read_plan();
}

// What the search lowers, summed over the agents.
double Lns::weighted_cost(double arrival) const {
  return arrival > target_ ? target_ + (arrival - target_) * kLateWeight : arrival;
}

double Lns::latest_arrival(double weighted_cost) const {
  return weighted_cost > target_ ? target_ + (weighted_cost - target_) / kLateWeight
                                 : weighted_cost;
}

// Of the agent's weighted cost over what it would be alone.
double Lns::excess(int agent) const {
  return std::max(0.0, weighted_cost(arrivals_[agent]) - weighted_cost(least_costs_[agent]));
}

double Lns::age() const { return steps_ / (kDescentRounds * work_.agent_count()); }

// The time limit is unknown, so the search cools over and over, each time from higher up and twice
// as slowly.
double Lns::temperature() const {
  constexpr double kHottest = 10;
  if (age() < 1) return 0;
  int cycle;
  const double left_of_cycle = 2 - 2 * std::frexp(age(), &cycle);
  const double peak = std::min(kHottest, 0.4 * std::pow(1.5, cycle));
  // Late arrivals weigh more for the makespan, so it takes more to get past them.
  const double unit = mean_delay_ * (target_ < kInfinity ? 5 : 1);
  return left_of_cycle * left_of_cycle * peak * unit;
}

int Lns::pick_delayed() {
  const double mark = work_.random.fraction() * summed_odds_.back();
  return std::upper_bound(summed_odds_.begin(), summed_odds_.end() - 1, mark) -
         summed_odds_.begin();
}

// Leaves the new routes in `trials_`, and reserved. False if they would cost too much.
bool Lns::replan_neighbourhood() {
  Random& random = work_.random;
  const int first = neighbourhood_[0];
  // What the neighbourhood may still lose against driving alone, and what those yet to be routed
  // lost.
  double allowance = excess(first) - temperature() * std::log(1 - random.fraction()), pending = 0;
  const double delay = std::abs(arrivals_[first] - least_costs_[first]);
  const double penalty =
      (0.2 * delay + 0.3 * mean_delay_ + kRounding) * std::exp(2 * random.fraction() - 1);
  const double hold = random.fraction();
  const double rest_share = age() < 1 ? std::pow(0.05, random.fraction()) : 1;
  for (size_t place = 0; place < neighbourhood_.size(); ++place) {
    const int agent = neighbourhood_[place];
    const Agent& robot = work_.instance.agents[agent];
    const double least = weighted_cost(least_costs_[agent]);
    if (place > 0) pending -= excess(agent);
    // Those yet to be routed are unlikely to get rid of more than half their delay.
    SippOptions options{latest_arrival(least + allowance - pending / 2) + kRounding};
    if (age() < 1)
      options.inflation = 0.3 * mean_delay_ / (least_costs_[agent] + mean_delay_ + kRounding);
    if (neighbourhood_.size() < kLargestNeighbourhood) {
      options.penalty = penalty * (1 + place);  // so that chains die out
      options.weights = &weights_;
      options.rest_share = rest_share;
    }
    work_.reservations.release(agent);
    Route& route = trials_[agent];
    if (!work_.sipp.find(robot, options, route)) return false;
    allowance -= weighted_cost(work_.instance.arrival(robot, route)) - least;
    weights_[agent] = kInfinity;

    in_the_way_.clear();
    if (options.weights) work_.reservations.find_in_the_way(agent, route, in_the_way_);
    work_.reservations.reserve(agent, route);
    random.shuffle(in_the_way_.begin(), in_the_way_.end());
    for (const int other : in_the_way_) {
      if (std::find(neighbourhood_.begin(), neighbourhood_.end(), other) != neighbourhood_.end())
        continue;
      neighbourhood_.push_back(other);
      allowance += excess(other);
      pending += excess(other);
      work_.withdraw(other, hold);
    }
  }
  return true;
}

}  // namespace ccbs::anytime
