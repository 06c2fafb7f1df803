#include "lifelong/components.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "lifelong/strong_components.hpp"

namespace ccbs::lifelong {

namespace {

// Numbers the sets of vertices that two-way edges join, and returns how many there are.
int32_t label_two_way_sets(const Lanes& lanes, const std::vector<bool>& usable,
                           std::vector<int32_t>& labels) {
  const Graph& graph = lanes.graph();
  // Until the last pass, each vertex has a lower one of its set, or itself.
  labels.resize(graph.vertex_count());
  std::iota(labels.begin(), labels.end(), 0);
  const auto lowest = [&](VertexId vertex) {
    while (labels[vertex] != vertex) vertex = labels[vertex] = labels[labels[vertex]];
    return vertex;
  };
  for (ArcId id = 0; id < graph.arc_count(); ++id) {
    const ArcId back = lanes.edge(id) - graph.vertex_count();
    if (back == id || !usable[id] || !usable[back]) continue;
    const VertexId a = lowest(graph.arc(id).from), b = lowest(graph.arc(id).to);
    labels[std::max(a, b)] = std::min(a, b);
  }
  int32_t count = 0;
  for (VertexId vertex = 0; vertex < graph.vertex_count(); ++vertex)
    labels[vertex] = labels[vertex] == vertex ? count++ : labels[labels[vertex]];
  return count;
}

}  // namespace

// It runs after every closure. A pass over the arcs in order is far quicker than a depth-first
// search, and leaves little for one.
std::vector<int32_t> component_labels(const Lanes& lanes, const std::vector<bool>& usable) {
  const Graph& graph = lanes.graph();
  std::vector<int32_t> sets;
  const int32_t count = label_two_way_sets(lanes, usable, sets);
  std::vector<std::pair<int32_t, int32_t>> links;
  for (ArcId id = 0; count > 1 && id < graph.arc_count(); ++id) {
    const int32_t from = sets[graph.arc(id).from], to = sets[graph.arc(id).to];
    if (from != to && usable[id]) links.emplace_back(from, to);
  }
  const std::vector<int32_t> component = strong_components(count, std::move(links));
  for (int32_t& set : sets) set = component[set];
  return sets;
}

}  // namespace ccbs::lifelong
