#include "lifelong/joint_moves.hpp"

#include <map>

#include "anytime/lacam.hpp"
#include "model/distance_search.hpp"

namespace ccbs::lifelong {
namespace {

// The arcs that the type may not use, and those on which it would hit a robot that is held.
// LaCAM would take a ride for a drive across the plane, so it gets none.
std::shared_ptr<const std::vector<bool>> closed_to(const RobotType& type,
                                                   const std::vector<Robot>& robots,
                                                   const Lanes& lanes,
                                                   const std::vector<VertexId>& at,
                                                   const std::vector<bool>& held) {
  std::vector<bool> blocked(lanes.resource_count());
  for (size_t other = 0; other < robots.size(); ++other) {
    if (!held[other]) continue;
    for (const auto [id, distance] : lanes.nearby(at[other])) {
      if (distance < robots[other].type->radius + type.radius) blocked[id] = true;
    }
  }
  auto closed = std::make_shared<std::vector<bool>>(lanes.graph().arc_count());
  for (ArcId id = 0; id < lanes.graph().arc_count(); ++id) {
    (*closed)[id] = !type.usable[id] || blocked[lanes.edge(id)] || lanes.is_ride(id);
  }
  return closed;
}

// The nearest vertex at which the agent could stay for now, clear of all other agents' goals.
VertexId free_goal(const Instance& instance, const Lanes& lanes, const Agent& agent,
                   const RobotType& type, Effort& effort) {
  const Graph& graph = *instance.graph;
  std::vector<double> radius_at(lanes.resource_count(), -kInfinity);
  for (const Agent& other : instance.agents) {
    if (&other != &agent) radius_at[other.goal] = std::max(radius_at[other.goal], other.radius);
  }
  const auto is_taken = [&](NearbyResource near) {
    return near.distance < radius_at[near.id] + agent.radius;
  };
  std::vector<bool> seen(graph.vertex_count());
  std::vector<VertexId> reached{agent.start};
  for (size_t next = 0; next < reached.size(); ++next) {
    effort.spend();
    const VertexId vertex = reached[next];
    const std::vector<NearbyResource>& near = lanes.nearby(vertex);
    if (type.cost_to_park(vertex, agent.start) < kTrap &&
        std::none_of(near.begin(), near.end(), is_taken))
      return vertex;
    for (ArcId id = graph.first_out(vertex); id < graph.first_out(vertex + 1); ++id) {
      const Arc& arc = graph.arc(id);
      if (seen[arc.to] || !agent.may_use(id, arc)) continue;
      seen[arc.to] = true;
      reached.push_back(arc.to);
    }
  }
  return kNone;
}

}  // namespace

std::optional<std::vector<anytime::OrderedMove>> joint_moves(
    const std::vector<Robot>& robots, const Lanes& lanes, const std::vector<VertexId>& at,
    const std::vector<bool>& held, int leader, VertexId goal, uint64_t seed, uint64_t most_work,
    Effort& effort) {
  // The lanes outlive the search, so the instance need not own their graph.
  Instance instance{{std::shared_ptr<void>(), &lanes.graph()}, {}, {}};
  std::vector<int> movers{leader};
  for (int index = 0; index < static_cast<int>(robots.size()); ++index) {
    if (index != leader && !held[index]) movers.push_back(index);
  }
  constexpr size_t kTableEntriesPerWork = 16;
  if (movers.size() * lanes.graph().vertex_count() > kTableEntriesPerWork * most_work)
    return std::nullopt;
  std::vector<bool> others_held = held;
  others_held[leader] = false;
  std::map<const RobotType*, std::shared_ptr<const std::vector<bool>>> closed;
  for (const int index : movers) {
    const RobotType& type = *robots[index].type;
    if (!closed[&type]) closed[&type] = closed_to(type, robots, lanes, at, others_held);
    const VertexId end = index == leader ? goal : at[index];
    instance.agents.push_back({at[index], end, type.radius, type.speed, 0, closed[&type], nullptr});
  }

  DistanceSearch distances(lanes.graph(), effort);
  for (size_t index = 0; index < movers.size(); ++index) {
    Agent& agent = instance.agents[index];
    const double apart = norm(lanes.graph().position(agent.goal) - lanes.graph().position(goal));
    if (index > 0 && apart < agent.radius + instance.agents[0].radius) {
      agent.goal = free_goal(instance, lanes, agent, *robots[movers[index]].type, effort);
    }
    if (agent.goal == kNone || effort.spent() > most_work) return std::nullopt;
    agent.time_to_goal = distances.run(agent);
    if (agent.least_cost() == kInfinity) return std::nullopt;
  }
  anytime::Random random(seed);
  anytime::Lacam lacam(instance, lanes.graph(), effort, random);
  using Status = anytime::Lacam::Status;
  Status status = Status::kSearching;
  while (status == Status::kSearching && effort.spent() < most_work) status = lacam.step();
  // A search that has lost its way ends with far more moves than anybody would wait for.
  if (status != Status::kSolved || lacam.has_stalled()) return std::nullopt;
  std::vector<anytime::OrderedMove> moves = lacam.moves();
  for (anytime::OrderedMove& move : moves) move.agent = movers[move.agent];
  return moves;
}

}  // namespace ccbs::lifelong
