#include "anytime/prioritized_planning.hpp"

namespace ccbs::anytime {
namespace {

// An agent that has to queue this often is stuck.
constexpr int kMostRequeues = 12;
// A round that is stuck after this many routes for each agent starts afresh.
constexpr int kStepsPerAgent = 20;
// The room left to an agent that has no route yet: time to drive this many of its diameters.
constexpr double kHeldDiameters = 2;

}  // namespace

PrioritizedPlanning::PrioritizedPlanning(Workspace& work) : work_(work) {
  for (const Agent& agent : work.instance.agents) {
    penalty_ += (*agent.time_to_goal)[agent.start] + work.time_to_clear(agent);
  }
  penalty_ /= work.agent_count();
  shake();
}

void PrioritizedPlanning::step() {
  --steps_left_;
  const int agent = waiting_.front();
  waiting_.pop_front();
  work_.reservations.release(agent);
  // Inflation delays most agents a little, which the makespan hardly feels.
  const double inflation = work_.instance.objective == Objective::kMakespan ? 0.2 : 0.01;
  const SippOptions options{kInfinity, inflation, penalty_, &weights_, /*rest_share=*/0.3};
  if (work_.sipp.find(work_.instance.agents[agent], options, work_.routes[agent])) {
    take_route(agent);
  } else {
    queue_again(agent, kMostRequeues / 2);
  }
}

std::vector<int> PrioritizedPlanning::troubled() const {
  std::vector<int> agents;
  for (int agent = 0; agent < work_.agent_count(); ++agent) {
    if (requeues_[agent] >= kMostRequeues / 2) agents.push_back(agent);
  }
  return agents;
}

void PrioritizedPlanning::shake() {
  weights_.assign(work_.agent_count(), 1);
  requeues_.assign(work_.agent_count(), 0);
  stuck_ = false;
  if (steps_left_ <= 0) begin_round();
}

void PrioritizedPlanning::pin(const std::vector<int>& group, const std::vector<Route>& routes) {
  requeues_.assign(work_.agent_count(), 0);
  for (const int agent : group) {
    leave_queue(agent);
    work_.reservations.release(agent);
    weights_[agent] = kInfinity;
  }
  for (const int agent : group) {
    work_.routes[agent] = routes[agent];
    take_route(agent);
  }
}

void PrioritizedPlanning::begin_round() {
  // Short trips first keep the sum of costs low, and long trips first the makespan.
  const double sign = work_.instance.objective == Objective::kMakespan ? -1 : 1;
  std::vector<std::pair<double, int>> order;
  for (int agent = 0; agent < work_.agent_count(); ++agent) {
    order.emplace_back(
        rounds_ == 0 ? sign * work_.instance.agents[agent].least_cost() : work_.random.fraction(),
        agent);
    work_.withdraw(agent, kHeldDiameters);
  }
  std::sort(order.begin(), order.end());
  waiting_.clear();
  for (const auto& [rank, agent] : order) waiting_.push_back(agent);
  ++rounds_;
  steps_left_ = kStepsPerAgent * work_.agent_count();
}

void PrioritizedPlanning::take_route(int agent) {
  in_the_way_.clear();
  work_.reservations.find_in_the_way(agent, work_.routes[agent], in_the_way_);
  work_.reservations.reserve(agent, work_.routes[agent]);
  for (const int other : in_the_way_) {
    weights_[other] += 0.5 + work_.random.fraction();
    queue_again(other, 1);
  }
}

void PrioritizedPlanning::queue_again(int agent, int requeues) {
  leave_queue(agent);
  waiting_.push_back(agent);
  work_.withdraw(agent, kHeldDiameters);
  if ((requeues_[agent] += requeues) >= kMostRequeues) stuck_ = true;
}

void PrioritizedPlanning::leave_queue(int agent) {
  waiting_.erase(std::remove(waiting_.begin(), waiting_.end(), agent), waiting_.end());
}

}  // namespace ccbs::anytime
