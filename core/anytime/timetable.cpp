#include "anytime/timetable.hpp"

namespace ccbs::anytime {
namespace {

double end_of(const FixedLeg& leg) { return leg.start + leg.motion.duration; }

// What ends some time and can't be moved, in the order of ending.
std::vector<FixedLeg> passing_legs(const Instance& instance, const std::vector<int>& group,
                                   Effort& effort) {
  std::vector<FixedLeg> legs;
  for (const FixedLeg& leg : instance.fixed) {
    effort.spend();
    if (leg.motion.duration < kInfinity) legs.push_back(leg);
  }
  for (int index = 0; index < static_cast<int>(instance.agents.size()); ++index) {
    const Agent& agent = instance.agents[index];
    if (agent.start_time > 0 && std::find(group.begin(), group.end(), index) == group.end()) {
      legs.push_back(
          {{instance.graph->position(agent.start), {}, agent.start_time}, 0, agent.radius});
    }
  }
  std::sort(legs.begin(), legs.end(), [&effort](const FixedLeg& a, const FixedLeg& b) {
    effort.spend();
    return end_of(a) < end_of(b);
  });
  return legs;
}

}  // namespace

// Two moves are safe since the later turn passes behind the earlier. That covers waits too: a turn
// that comes near a waiting agent's vertex is either before the move into it or after the move out.
std::optional<std::vector<Route>> timetable(const Instance& instance, const std::vector<int>& group,
                                            const std::vector<OrderedMove>& turns, Effort& effort) {
  const std::vector<FixedLeg> passing = passing_legs(instance, group, effort);
  std::vector<Route> routes(instance.agents.size());
  std::vector<std::vector<FixedLeg>> driven(instance.agents.size());
  for (const auto& [mover, arc] : turns) {
    const Agent& agent = instance.agents[mover];
    const Motion move = instance.motion(agent, arc);
    double start = std::max(agent.start_time, instance.arrival(agent, routes[mover]));
    const auto pass_behind = [&](const std::vector<FixedLeg>& legs) {
      for (auto leg = legs.rbegin(); leg != legs.rend() && end_of(*leg) > start; ++leg) {
        effort.spend();
        const double reach = instance.reach(agent.radius, leg->radius);
        start = std::max(start, leg->start + unsafe_offsets(move, leg->motion, reach).end);
      }
    };
    effort.spend(1 + group.size() / 16);
    pass_behind(passing);
    for (const int other : group) pass_behind(driven[other]);
    routes[mover].push_back({arc, start});
    driven[mover].push_back({move, start, agent.radius});
  }

  ReservationTable fixed(instance, effort);
  for (const int member : group) {
    const Agent& agent = instance.agents[member];
    const double leaves = routes[member].empty() ? kInfinity : routes[member].front().start;
    const Vec start = instance.graph->position(agent.start);
    if (fixed.next_unsafe(start, agent.radius, 0, nullptr).begin < leaves) return std::nullopt;
  }
  return routes;
}

}  // namespace ccbs::anytime
