#include "anytime/configuration.hpp"

#include "model/scramble.hpp"

namespace ccbs::anytime {
namespace {

uint64_t hash_of(int agent, VertexId vertex) {
  return scramble(static_cast<uint64_t>(agent + 1) << 32 | vertex);
}

}  // namespace

Configuration::Configuration(const Instance& instance, Effort& effort)
    : instance_(instance),
      graph_(*instance.graph),
      effort_(effort),
      occupants_(graph_.vertex_count(), kNone),
      spans_(graph_.arc_count(), {kNone, kNone}) {
  if (instance.zones) in_zone_.resize(instance.zones->count);
  for (const Agent& agent : instance.agents) {
    if (instance.zones) {
      for (const int zone : instance.zones->at(agent.start))
        in_zone_[zone].push_back(vertices_.size());
    }
    occupants_[agent.start] = vertices_.size();
    vertices_.push_back(agent.start);
    radii_.push_back(agent.radius);
    largest_reach_ = std::max(largest_reach_, instance.reach(agent.radius, agent.radius));
    away_ += agent.start != agent.goal;
  }
}

void Configuration::move(int agent, ArcId id) {
  moves_.push_back({agent, id});
  place(agent, graph_.arc(id).to);
}

void Configuration::undo_to(size_t count) {
  for (; moves_.size() > count; moves_.pop_back()) {
    place(moves_.back().agent, graph_.arc(moves_.back().arc).from);
  }
}

void Configuration::place(int agent, VertexId vertex) {
  if (instance_.zones) {
    for (const int zone : instance_.zones->at(vertices_[agent])) {
      in_zone_[zone].erase(std::find(in_zone_[zone].begin(), in_zone_[zone].end(), agent));
    }
    for (const int zone : instance_.zones->at(vertex)) in_zone_[zone].push_back(agent);
  }
  away_ += is_home(agent);
  hash_ ^= hash_of(agent, vertices_[agent]) ^ hash_of(agent, vertex);
  occupants_[vertices_[agent]] = kNone;
  occupants_[vertices_[agent] = vertex] = agent;
  away_ -= is_home(agent);
}

bool Configuration::enters_zone_of(ArcId id, VertexId vertex) const {
  const std::vector<int>& zones = instance_.zones->at(vertex);
  const std::vector<ZoneSpan>& spans = instance_.zones->along(id);
  return std::any_of(spans.begin(), spans.end(), [&zones](const ZoneSpan& span) {
    return span.enters && std::count(zones.begin(), zones.end(), span.zone) > 0;
  });
}

void Configuration::list_vertices_near(ArcId id) {
  // Wide agents on a fine lattice would fill the memory with these lists.
  constexpr size_t kMostListed = 4'000'000;
  if (near_.size() > kMostListed) {
    near_.clear();
    std::fill(spans_.begin(), spans_.end(), std::pair(kNone, kNone));
  }
  const Segment lane = graph_.segment(id);
  graph_.vertices_near(lane, largest_reach_, found_);
  effort_.spend(2 + found_.size() / 4);
  spans_[id] = {near_.size(), near_.size() + found_.size()};
  for (const VertexId vertex : found_) {
    near_.push_back({vertex, squared_distance(graph_.position(vertex), lane.from, lane.to)});
  }
}

ArcId next_arc_home(const Graph& graph, const Agent& agent, VertexId from, VertexId before) {
  if (from == agent.goal) return kNone;
  const DistanceTable& to_goal = *agent.time_to_goal;
  ArcId best = kNone;
  double least = to_goal[from] + kCostTolerance;
  for (ArcId id = graph.first_out(from); id < graph.first_out(from + 1); ++id) {
    const Arc& arc = graph.arc(id);
    const double time = agent.duration(arc) + to_goal[arc.to];
    if (time < least && arc.to != before && agent.may_use(id, arc)) {
      least = time;
      best = id;
    }
  }
  return best;
}

}  // namespace ccbs::anytime
