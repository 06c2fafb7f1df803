#include "ccbs/speedups/pair_search/bundle.hpp"

#include <queue>

namespace ccbs::optimal {

bool Bundle::build(const Instance& instance, SafeIntervalGraph& graph,
                   const std::vector<int32_t>& first_nodes, double limit, Effort& effort,
                   uint64_t give_up_at) {
  stops.clear();
  legs.clear();
  next_cost = kInfinity;
  std::vector<int32_t> stop_of;  // by node
  std::vector<double> earliest;  // by stop
  using Arrival = std::pair<double, int32_t>;
  std::priority_queue<Arrival, std::vector<Arrival>, std::greater<>> open;
  const auto reach = [&](size_t node, double time) {
    if (node >= stop_of.size()) stop_of.resize(2 * node + 16, kNone);
    if (stop_of[node] == kNone) {
      stop_of[node] = stops.size();
      stops.push_back({kNone, kNone, graph.node(node).to_goal});
      earliest.push_back(kInfinity);
    }
    if (time < earliest[stop_of[node]]) open.emplace(earliest[stop_of[node]] = time, node);
    return stop_of[node];
  };
  for (const int32_t node : first_nodes) reach(node, 0);
  while (!open.empty()) {
    const auto [time, index] = open.top();
    open.pop();
    const int32_t stop = stop_of[index];
    if (time > earliest[stop]) continue;
    effort.spend();
    if (effort.spent() > give_up_at) return false;
    graph.explore(index);
    const SafeIntervalGraph::Node& node = graph.node(index);
    stops[stop].first_leg = legs.size();
    if (node.final) {
      const Vec goal = instance.graph->position(node.vertex);
      legs.push_back(
          {goal, 0, kInfinity, kNone, kNone, {goal, {}, kInfinity}, {time, kInfinity}, 0});
    }
    for (int32_t id = node.first_transition; id < node.last_transition; ++id) {
      const auto& [motion, starts, to_goal, arc, target] = graph.transition(id);
      const double start = std::max(time, starts.begin), end = start + motion.duration;
      if (start > starts.end + 10 * kRounding) continue;
      if (start + to_goal > limit) {
        next_cost = std::min(next_cost, start + to_goal);
        continue;
      }
      legs.push_back({motion.at(motion.duration / 2),
                      instance.graph->arc(arc).length / 2,
                      end,
                      reach(target, end),
                      arc,
                      motion,
                      {start, starts.end},
                      to_goal});
    }
    stops[stop].last_leg = legs.size();
  }
  return true;
}

}  // namespace ccbs::optimal
