#pragma once

#include <optional>
#include <tuple>

#include "model/effort.hpp"
#include "model/instance.hpp"

namespace ccbs {

// What decides which arcs an agent may use, and how long they take.
inline auto mobility(const Agent& agent) {
  return std::tuple(agent.radius, agent.speed, agent.closed);
}

// Makes distance tables, by searching backwards from the goals. It is quickest when agents of one
// mobility follow each other.
class DistanceSearch {
 public:
  DistanceSearch(const Graph& graph, Effort& effort) : graph_(graph), effort_(effort) {}

  std::shared_ptr<const DistanceTable> run(const Agent& agent);

 private:
  void prepare(const Agent& agent);
  std::optional<DistanceTable> breadth_first(VertexId goal);
  DistanceTable dijkstra(VertexId goal);

  const Graph& graph_;
  Effort& effort_;
  std::optional<Agent> prepared_for_;
  // The arcs that it may use, by the vertex that they lead to.
  std::vector<int32_t> first_;
  std::vector<VertexId> sources_;
  std::vector<double> durations_;
  double shortest_ = 0, longest_ = 0;  // of those durations
  std::vector<std::vector<VertexId>> ring_;
  double buckets_per_second_ = 1;
  std::vector<VertexId> reached_;
  std::vector<uint16_t> queued_in_;
};

}  // namespace ccbs
