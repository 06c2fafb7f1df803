#include "anytime/dead_ends.hpp"

#include <utility>

namespace ccbs::anytime {

DeadEnds::DeadEnds(const Instance& instance, const Configuration& configuration, Effort& effort)
    : instance_(instance),
      graph_(*instance.graph),
      configuration_(configuration),
      effort_(effort),
      lane_of_(graph_.vertex_count(), kNone),
      way_out_(graph_.vertex_count(), kNone),
      entry_rank_(instance.agents.size()) {
  for (VertexId vertex = 0; vertex < graph_.vertex_count(); ++vertex) {
    if (two_way_degree(graph_, vertex) == 1) trace_lane(vertex);
  }
  std::vector<int> resident(graph_.vertex_count(), kNone);
  for (size_t agent = 0; agent < instance.agents.size(); ++agent) {
    resident[instance.agents[agent].goal] = agent;
  }
  for (Lane& lane : lanes_) {
    for (const VertexId vertex : lane.vertices) {
      if (resident[vertex] == kNone) continue;
      entry_rank_[resident[vertex]] = lane.residents.size();
      lane.residents.push_back(resident[vertex]);
    }
  }
}

void DeadEnds::trace_lane(VertexId end) {
  Lane lane{end, {}, {}};
  for (VertexId before = kNone; lane.vertices.empty() || two_way_degree(graph_, lane.mouth) == 2;) {
    effort_.spend();
    if (way_out_[lane.mouth] != kNone) return;  // One-way arcs have led in a circle.
    const ArcId first = graph_.first_out(lane.mouth);
    way_out_[lane.mouth] = first + (graph_.arc(first).to == before);
    lane.vertices.push_back(lane.mouth);
    before = std::exchange(lane.mouth, graph_.arc(way_out_[lane.mouth]).to);
  }
  if (two_way_degree(graph_, lane.mouth) == 1 || lane.vertices.size() < 2) return;
  for (const VertexId vertex : lane.vertices) lane_of_[vertex] = lanes_.size();
  lanes_.push_back(std::move(lane));
}

void DeadEnds::update(bool enforced) {
  enforced_ = enforced;
  for (Lane& lane : lanes_) {
    lane.in_place = 0;
    lane.has_intruder = false;
    if (lane.residents.empty()) continue;
    effort_.spend(1 + lane.vertices.size() / 32);
    for (auto at = lane.vertices.begin(); at != lane.vertices.end() && !lane.has_intruder; ++at) {
      const int agent = configuration_.occupant(*at);
      if (agent == kNone) continue;
      if (lane.in_place < lane.residents.size() && agent == lane.residents[lane.in_place]) {
        ++lane.in_place;
      } else {
        lane.has_intruder = true;
      }
    }
  }
}

ArcId DeadEnds::way_out(int agent) const {
  const VertexId vertex = configuration_.vertex_of(agent);
  const bool leaves =
      is_out_of_turn(agent, vertex) && configuration_.is_open(agent, way_out_[vertex]);
  return leaves ? way_out_[vertex] : kNone;
}

bool DeadEnds::must_wait(int agent, double headway) const {
  const Agent& driver = instance_.agents[agent];
  if (!is_out_of_turn(agent, driver.goal)) return false;
  const Lane& lane = lanes_[lane_of_[driver.goal]];
  const DistanceTable& to_goal = *driver.time_to_goal;
  const double to_mouth = to_goal[configuration_.vertex_of(agent)] - to_goal[lane.mouth];
  return to_mouth < headway * (2 + entry_rank_[agent] - lane.in_place);
}

bool DeadEnds::is_out_of_turn(int agent, VertexId vertex) const {
  if (!enforced_ || lane_of_[vertex] == kNone) return false;
  const Lane& lane = lanes_[lane_of_[vertex]];
  if (lane_of_[instance_.agents[agent].goal] != lane_of_[vertex]) return !lane.residents.empty();
  return entry_rank_[agent] >= lane.in_place + !lane.has_intruder;
}

}  // namespace ccbs::anytime
