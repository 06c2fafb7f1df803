#pragma once

#include <array>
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
  static constexpr size_t kBatch = 8;
  using Batch = std::array<double, kBatch>;

  DistanceSearch(const Graph& graph, Effort& effort) : graph_(graph), effort_(effort) {}

  std::shared_ptr<const DistanceTable> run(const Agent& agent);
  // For up to kBatch agents. Those whose goals are near each other share one search.
  std::vector<std::shared_ptr<const DistanceTable>> run_all(const std::vector<Agent*>& agents);

 private:
  struct Bucket {
    std::vector<VertexId> vertices = std::vector<VertexId>(16);
    size_t count = 0;

    void add_if(VertexId vertex, bool wanted) {
      if (count == vertices.size()) vertices.resize(2 * count);
      vertices[count] = vertex;
      count += wanted;
    }
  };

  void prepare(const Agent& agent);
  std::optional<DistanceTable> breadth_first(VertexId goal);
  bool are_worth_one_search(const std::vector<Agent*>& agents) const;
  std::vector<std::shared_ptr<const DistanceTable>> dijkstra_for_all(
      const std::vector<Agent*>& agents);
  template <typename Times>
  void dijkstra(const std::vector<VertexId>& goals, std::vector<Times>& times);

  const Graph& graph_;
  Effort& effort_;
  std::optional<Agent> prepared_for_;
  // The arcs that it may use, by the vertex that they lead to.
  std::vector<int32_t> first_;
  std::vector<VertexId> sources_;
  std::vector<double> durations_;
  double shortest_ = 0, longest_ = 0;  // of those durations
  std::vector<Bucket> ring_;
  double buckets_per_second_ = 1;
  std::vector<VertexId> reached_;
  std::vector<uint16_t> queued_in_;
  std::vector<Batch> batches_;  // by vertex
};

}  // namespace ccbs
