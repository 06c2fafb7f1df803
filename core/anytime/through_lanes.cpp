#include "anytime/through_lanes.hpp"

#include <unordered_set>
#include <utility>

namespace ccbs::anytime {

namespace {

constexpr size_t kFewestVertices = 3;

// Whether its ends are also joined by a way that is only a few times as long.
bool has_way_round(const Graph& graph, VertexId from, const std::vector<VertexId>& lane,
                   VertexId to, Effort& effort) {
  constexpr size_t kMostVertices = 2000;
  std::unordered_set<VertexId> seen{from, lane.front()};
  std::vector<std::pair<VertexId, size_t>> queue{{from, 3 * (lane.size() + 1)}};  // with arcs left
  for (size_t next = 0; next < std::min(queue.size(), kMostVertices); ++next) {
    effort.spend();
    const auto [vertex, left] = queue[next];
    if (vertex == to) return true;
    for (ArcId id = graph.first_out(vertex); left > 0 && id < graph.first_out(vertex + 1); ++id) {
      if (seen.insert(graph.arc(id).to).second) queue.emplace_back(graph.arc(id).to, left - 1);
    }
  }
  return false;
}

}  // namespace

ThroughLanes::ThroughLanes(const Instance& instance, const Configuration& configuration,
                           Effort& effort)
    : instance_(instance),
      graph_(*instance.graph),
      configuration_(configuration),
      effort_(effort),
      lane_of_(graph_.vertex_count(), kNone),
      next_(graph_.vertex_count(), kNone) {
  for (VertexId vertex = 0; vertex < graph_.vertex_count(); ++vertex) {
    if (two_way_degree(graph_, vertex) <= 2) continue;
    for (ArcId id = graph_.first_out(vertex); id < graph_.first_out(vertex + 1); ++id) {
      if (two_way_degree(graph_, graph_.arc(id).to) == 2) trace_lane(vertex, graph_.arc(id).to);
    }
  }
}

void ThroughLanes::trace_lane(VertexId before, VertexId first) {
  const VertexId entrance = before;
  std::vector<VertexId> lane;
  VertexId at = first;
  while (two_way_degree(graph_, at) == 2 && next_[at] == kNone) {
    effort_.spend();
    const ArcId out = graph_.first_out(at);
    next_[at] = graph_.arc(out + (graph_.arc(out).to == before)).to;
    lane.push_back(at);
    before = std::exchange(at, next_[at]);
  }
  if (lane.size() < kFewestVertices || two_way_degree(graph_, at) <= 2 ||
      has_way_round(graph_, entrance, lane, at, effort_)) {
    return;
  }
  for (const VertexId vertex : lane) lane_of_[vertex] = traffic_.size();
  traffic_.emplace_back();
}

void ThroughLanes::update(bool enforced) {
  enforced_ = enforced && !traffic_.empty();
  if (!enforced_) return;
  std::fill(traffic_.begin(), traffic_.end(), std::array{false, false});
  for (size_t agent = 0; agent < instance_.agents.size(); ++agent) {
    if (!is_inside(agent)) continue;
    const VertexId at = configuration_.vertex_of(agent);
    const ArcId id = next_arc_home(graph_, instance_.agents[agent], at);
    if (id != kNone) traffic_[lane_of_[at]][graph_.arc(id).to == next_[at]] = true;
  }
}

void ThroughLanes::note(ArcId id) {
  const Arc& arc = graph_.arc(id);
  if (lane_of_[arc.to] != kNone) traffic_[lane_of_[arc.to]][is_forward(arc)] = true;
}

bool ThroughLanes::enters_against_traffic(ArcId id) const {
  const Arc& arc = graph_.arc(id);
  return enforced_ && lane_of_[arc.to] != kNone && lane_of_[arc.from] == kNone &&
         traffic_[lane_of_[arc.to]][!is_forward(arc)];
}

}  // namespace ccbs::anytime
