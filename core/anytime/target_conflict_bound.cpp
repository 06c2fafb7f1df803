#include "anytime/target_conflict_bound.hpp"

#include <numeric>
#include <queue>

namespace ccbs::anytime {

TargetConflictBound::TargetConflictBound(const Instance& instance, Effort& effort, double cap)
    : instance_(instance),
      graph_(*instance.graph),
      effort_(effort),
      cap_(cap),
      waiting_(instance.agents.size()),
      taken_from_(graph_.vertex_count(), kInfinity),
      weight_left_(graph_.vertex_count(), 1),
      delay_(graph_.vertex_count(), kInfinity) {
  for (const Agent& agent : instance.agents) {
    bound_ += taken_from_[agent.goal] = agent.least_cost();
  }
  // Long trips go first: they come latest, so the same charge takes the least weight.
  std::iota(waiting_.begin(), waiting_.end(), 0);
  std::stable_sort(waiting_.begin(), waiting_.end(), [&](int a, int b) {
    return instance.agents[a].least_cost() < instance.agents[b].least_cost();
  });
}

bool TargetConflictBound::step() {
  if (waiting_.empty()) return false;
  const Agent& agent = instance_.agents[waiting_.back()];
  waiting_.pop_back();
  const double delay = least_delay(agent);
  bound_ += delay;
  // A charge is cut to what makes the ways through its vertex as dear as the best. On any way, the
  // first charge that is cut still does so, so the best way gets no cheaper.
  for (const VertexId vertex : reached_) {
    const double needed = std::min(charge(agent, vertex), delay - delay_[vertex]);
    if (needed > 0) {
      weight_left_[vertex] = std::max(0.0, weight_left_[vertex] - needed / lateness(agent, vertex));
    }
    delay_[vertex] = kInfinity;
  }
  return true;
}

// L - D, or 0. By the triangle inequality, it is no sooner at the vertex than on a quickest way.
double TargetConflictBound::lateness(const Agent& agent, VertexId vertex) const {
  return std::max(0.0,
                  agent.least_cost() - (*agent.time_to_goal)[vertex] - taken_from_[vertex] - cap_);
}

double TargetConflictBound::charge(const Agent& agent, VertexId vertex) const {
  constexpr double kShareOfRest = 0.25;
  return kShareOfRest * weight_left_[vertex] * lateness(agent, vertex);
}

// A* on the delay, up to the cap. Of equal delays, the one nearest to the goal goes first.
double TargetConflictBound::least_delay(const Agent& agent) {
  constexpr double kTieBreak = 1e-12, kRounding = 1e-10;
  const DistanceTable& to_goal = *agent.time_to_goal;
  std::priority_queue<std::pair<double, VertexId>> open;
  const auto on_leaving = [&](VertexId vertex) { return delay_[vertex] + charge(agent, vertex); };
  const auto rank = [&](VertexId vertex) {
    return -on_leaving(vertex) - kTieBreak * to_goal[vertex];
  };
  reached_.assign(1, agent.start);
  delay_[agent.start] = 0;
  for (open.emplace(rank(agent.start), agent.start); !open.empty();) {
    const auto [queued, vertex] = open.top();
    open.pop();
    if (queued < rank(vertex)) continue;
    const double delay = on_leaving(vertex);
    if (vertex == agent.goal || delay >= cap_) return std::min(delay, cap_);
    effort_.spend(2);
    for (ArcId id = graph_.first_out(vertex); id < graph_.first_out(vertex + 1); ++id) {
      const Arc& arc = graph_.arc(id);
      const double next = delay + agent.duration(arc) + to_goal[arc.to] - to_goal[vertex];
      if (next >= std::min(cap_, delay_[arc.to] - kRounding) || !agent.may_use(id, arc)) continue;
      if (delay_[arc.to] == kInfinity) reached_.push_back(arc.to);
      delay_[arc.to] = next;
      open.emplace(rank(arc.to), arc.to);
    }
  }
  return cap_;
}

}  // namespace ccbs::anytime
