#include "anytime/pibt.hpp"

#include <numeric>

namespace ccbs::anytime {
namespace {

// After this many steps that bring the fleet no nearer to its goals, any two agents may swap.
constexpr size_t kStalledSteps = 6;
constexpr double kSwapChance = 0.25;
constexpr size_t kLaneRuleSteps = 48;

// The time that a short arc takes, from a sample of the arcs at the starts and goals.
double short_arc_time(const Instance& instance, const Graph& graph) {
  std::vector<double> times;
  for (const Agent& agent : instance.agents) {
    for (const VertexId vertex : {agent.start, agent.goal}) {
      for (ArcId id = graph.first_out(vertex); id < graph.first_out(vertex + 1); ++id) {
        if (graph.arc(id).length > 0) times.push_back(agent.duration(graph.arc(id)));
      }
    }
  }
  if (times.empty()) return 1;
  const auto quartile = times.begin() + times.size() / 4;
  std::nth_element(times.begin(), quartile, times.end());
  return *quartile;
}

}  // namespace

Pibt::Pibt(const Instance& instance, const Graph& real, Configuration& configuration,
           Effort& effort, Random& random)
    : instance_(instance),
      graph_(*instance.graph),
      real_(real),
      configuration_(configuration),
      effort_(effort),
      random_(random),
      dead_ends_(instance, configuration, effort),
      through_lanes_(instance, configuration, effort),
      pushing_(instance, configuration, dead_ends_, through_lanes_, effort, random),
      swapping_(instance, configuration, pushing_, effort, random),
      step_time_(short_arc_time(instance, real)),
      order_(instance.agents.size()) {
  std::iota(order_.begin(), order_.end(), 0);
  restart();
  // Long trips first: an agent that arrives early would only be pushed off its goal again.
  std::stable_sort(order_.begin(), order_.end(), [&](int a, int b) {
    return instance.agents[a].least_cost() > instance.agents[b].least_cost();
  });
}

void Pibt::restart() {
  now_ = -step_time_;
  busy_until_.clear();
  for (const Agent& agent : instance_.agents) busy_until_.push_back(agent.start_time);
  random_.shuffle(order_.begin(), order_.end());
  least_time_left_ = kInfinity;
  steps_without_progress_ = 0;
}

void Pibt::step() {
  effort_.spend(1 + order_.size() / 8);
  // The rules for lanes may deadlock where room is short, so a stalled search does without at
  // times.
  const bool lane_rules = steps_without_progress_ % (2 * kLaneRuleSteps) < kLaneRuleSteps;
  dead_ends_.update(lane_rules);
  through_lanes_.update(lane_rules);
  if (lane_rules) {
    std::stable_partition(order_.begin(), order_.end(), [this](int agent) {
      return through_lanes_.is_inside(agent) && !configuration_.is_home(agent);
    });
  }
  const size_t moves_before = configuration_.moves().size();
  while (true) {
    now_ += step_time_;
    const double next_arrival = move_all();
    if (configuration_.moves().size() > moves_before || next_arrival == kInfinity) break;
    now_ = std::max(now_, next_arrival - step_time_);
  }
  std::stable_partition(order_.begin(), order_.end(),
                        [this](int agent) { return !configuration_.is_home(agent); });
  note_progress();
}

// Returns the first time at which one of those that sat this step out will be free.
double Pibt::move_all() {
  const std::vector<OrderedMove>& moves = configuration_.moves();
  const double early = now_ - step_time_ / 2, late = now_ + step_time_ / 2;
  double next_arrival = kInfinity;
  pushing_.unpin_all();
  for (const int agent : order_) {
    if (pushing_.is_pinned(agent) || is_idle(agent)) continue;
    const size_t before = moves.size();
    if (busy_until_[agent] > late) {
      next_arrival = std::min(next_arrival, busy_until_[agent]);
    } else {
      advance(agent);
    }
    // Only each one's last move takes time, lest the others be back in the way after a long swap.
    for (size_t index = moves.size(); index-- > before;) {
      const auto [mover, id] = moves[index];
      if (pushing_.is_pinned(mover)) continue;
      pushing_.pin(mover);
      through_lanes_.note(id);
      busy_until_[mover] = std::clamp(busy_until_[mover], early, late) +
                           instance_.agents[mover].duration(real_.arc(id));
    }
    pushing_.pin(agent);
  }
  return next_arrival;
}

bool Pibt::is_idle(int agent) const {
  return dead_ends_.way_out(agent) == kNone &&
         (configuration_.is_home(agent) || dead_ends_.must_wait(agent, step_time_));
}

void Pibt::change_priorities() {
  const auto home = std::stable_partition(
      order_.begin(), order_.end(), [this](int agent) { return !configuration_.is_home(agent); });
  if (home == order_.begin()) return;
  const auto chosen = order_.begin() + random_.below(home - order_.begin());
  std::rotate(order_.begin(), chosen, chosen + 1);
}

// Takes the best arc that can be cleared, unless that loses more time than waiting for one move.
void Pibt::advance(int agent) {
  constexpr double kPushing = 0.1, kNoise = 0.01;  // in steps
  effort_.spend();
  const Agent& driver = instance_.agents[agent];
  const DistanceTable& to_goal = *driver.time_to_goal;
  const VertexId from = configuration_.vertex_of(agent);
  if (const ArcId out = dead_ends_.way_out(agent); out != kNone) {
    pushing_.drive(agent, out);
    return;
  }
  choices_.clear();
  for (ArcId id = graph_.first_out(from); id < graph_.first_out(from + 1); ++id) {
    const Arc& arc = graph_.arc(id);
    const double duration = driver.duration(arc), loss = duration + to_goal[arc.to] - to_goal[from];
    if (loss > std::max(duration, step_time_) + kCostTolerance || !driver.may_use(id, arc) ||
        through_lanes_.enters_against_traffic(id)) {
      continue;
    }
    const bool blocked = configuration_.find_blocker(agent, id) != kNone;
    choices_.emplace_back(loss + step_time_ * (blocked * kPushing + kNoise * random_.fraction()),
                          id);
  }
  std::sort(choices_.begin(), choices_.end());
  if (choices_.empty() || try_swap(agent, choices_[0].second)) return;
  for (const auto& [loss, id] : choices_) {
    if (pushing_.drive(agent, id)) return;
  }
}

bool Pibt::try_swap(int agent, ArcId id) {
  const int other = configuration_.find_blocker(agent, id);
  if (other == kNone || pushing_.is_pinned(other)) return false;
  const bool stalled = steps_without_progress_ >= kStalledSteps && random_.chance(kSwapChance);
  return (stalled || swapping_.is_needed(agent, id, other)) && swapping_.swap(agent, other);
}

void Pibt::note_progress() {
  double left = 0;
  for (const int agent : order_) {
    if (configuration_.is_home(agent)) break;
    left += (*instance_.agents[agent].time_to_goal)[configuration_.vertex_of(agent)];
  }
  ++steps_without_progress_;
  if (left < least_time_left_ - kCostTolerance) {
    least_time_left_ = left;
    steps_without_progress_ = 0;
  }
}

}  // namespace ccbs::anytime
