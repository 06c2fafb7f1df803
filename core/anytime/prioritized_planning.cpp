#include "anytime/prioritized_planning.hpp"

#include "anytime/merging.hpp"

namespace ccbs::anytime {
namespace {

// An agent that has to queue this often is stuck.
constexpr int kMostRequeues = 12;
// A round that is stuck after this many routes for each agent starts afresh.
constexpr int kStepsPerAgent = 20;
// The room left to an agent that has no route yet: time to drive this many of its diameters.
constexpr double kHeldDiameters = 0.3;
// The penalty for displacing an agent, at first, as a share of the mean trip's time.
constexpr double kPenalty = 0.25;

// A larger fleet needs more routes, and each has more to avoid. So that a plan takes seconds and
// not minutes, SIPP's patience falls with the cube: 25,000 steps for 1,000 agents, 200 for 5,000.
size_t patience_for(double agents) { return std::max(150.0, 2.5e13 / std::pow(agents, 3)); }

}  // namespace

PrioritizedPlanning::PrioritizedPlanning(Workspace& work) : work_(work) {
  for (const Agent& agent : work.instance.agents) {
    penalty_ += (*agent.time_to_goal)[agent.start] + work.time_to_clear(agent);
  }
  penalty_ *= kPenalty / work.agent_count();
  begin_round();
}

void PrioritizedPlanning::step() {
  if (stuck_ && steps_left_ <= 0) begin_round();
  if (stuck_) forget_requeues();
  ++steps_;
  --steps_left_;
  const int agent = waiting_.front();
  waiting_.pop_front();
  work_.reservations.release(agent);
  // Inflation delays most agents a little, which the makespan hardly feels.
  const double inflation = work_.instance.objective == Objective::kMakespan ? 0.2 : 0.01;
  SippOptions options{kInfinity, inflation, penalty_, &weights_, /*rest_share=*/0.3};
  options.patience = patience_for(work_.agent_count());
  Route& route = work_.routes[agent];
  if (!work_.sipp.find(work_.instance.agents[agent], options, route)) {
    return queue_again(agent, kMostRequeues / 2);
  }
  in_the_way_.clear();
  work_.reservations.find_in_the_way(agent, route, in_the_way_);
  work_.reservations.reserve(agent, route);
  for (const int other : in_the_way_) {
    weights_[other] += 0.5 + work_.random.fraction();
    queue_again(other, 1);
  }
}

// After the first pass over the fleet, each should halve the queue. The last few get some more.
bool PrioritizedPlanning::is_hopeless() const {
  const double passes = static_cast<double>(steps_) / work_.agent_count();
  const double expected = work_.agent_count() * std::pow(0.5, passes + 0.5) + 4 - passes / 4;
  return passes > 1 && waiting_.size() > expected;
}

void PrioritizedPlanning::mend(std::vector<Route> routes, const std::vector<int>& broken) {
  adopt_plan(work_, std::move(routes));
  waiting_.clear();
  forget_requeues();
  for (const int agent : broken) queue_again(agent, 0);
}

void PrioritizedPlanning::forget_requeues() {
  weights_.assign(work_.agent_count(), 1);
  requeues_.assign(work_.agent_count(), 0);
  stuck_ = false;
}

void PrioritizedPlanning::begin_round() {
  // Short trips first keep the sum of costs low, and long trips first the makespan.
  const double sign = work_.instance.objective == Objective::kMakespan ? -1 : 1;
  std::vector<std::pair<double, int>> order;
  for (int agent = 0; agent < work_.agent_count(); ++agent) {
    order.emplace_back(
        steps_ == 0 ? sign * work_.instance.agents[agent].least_cost() : work_.random.fraction(),
        agent);
    work_.withdraw(agent, kHeldDiameters);
  }
  std::sort(order.begin(), order.end());
  waiting_.clear();
  for (const auto& [rank, agent] : order) waiting_.push_back(agent);
  forget_requeues();
  steps_left_ = kStepsPerAgent * work_.agent_count();
}

void PrioritizedPlanning::queue_again(int agent, int requeues) {
  waiting_.erase(std::remove(waiting_.begin(), waiting_.end(), agent), waiting_.end());
  waiting_.push_back(agent);
  work_.withdraw(agent, kHeldDiameters);
  if ((requeues_[agent] += requeues) >= kMostRequeues) stuck_ = true;
}

}  // namespace ccbs::anytime
