#include "lifelong/travel_times.hpp"

#include <algorithm>
#include <queue>

namespace ccbs::lifelong {

constexpr size_t kCacheBytes = 128 << 20;
constexpr size_t kMostTables = 4096;

TravelTimes::Table TravelTimes::to(VertexId goal, int type_index, const RobotType& type,
                                   bool estimate) {
  if (estimate && !entries_.count({type_index, goal})) return nullptr;
  Entry& entry = entries_[{type_index, goal}];
  entry.last_use = ++uses_;
  if (entry.table && (estimate || !entry.outdated)) return entry.table;
  entry.outdated = false;
  const Table table = entry.table = compute(goal, type);
  if (entries_.size() > kMostTables ||
      entries_.size() * table->size() * sizeof(float) > kCacheBytes) {
    entries_.erase(std::min_element(entries_.begin(), entries_.end(), [](auto& a, auto& b) {
      return a.second.last_use < b.second.last_use;
    }));
  }
  return table;
}

double TravelTimes::from(const State& state, VertexId goal, const RobotType& type,
                         const Table& table) const {
  if (state.vertex == goal) return 0;
  const Graph& graph = lanes_.graph();
  double least = kInfinity;
  for (ArcId arc = graph.first_out(state.vertex); arc < graph.first_out(state.vertex + 1); ++arc) {
    if (!type.usable[arc]) continue;
    least = std::min(least, type.time_to_leave(state, lanes_.heading(arc)) +
                                type.duration(graph.arc(arc)) + (*table)[arc]);
  }
  return least;
}

void TravelTimes::outdate(int type_index) {
  for (auto& [key, entry] : entries_) entry.outdated |= key.first == type_index;
}

TravelTimes::Table TravelTimes::compute(VertexId goal, const RobotType& type) const {
  const Graph& graph = lanes_.graph();
  std::vector<float> times(graph.arc_count(), kInfinity);
  lanes_.clock().count(Work::kTableArcCopied, times.size());
  using Open = std::pair<float, ArcId>;
  std::priority_queue<Open, std::vector<Open>, std::greater<>> open;
  const auto reach_arcs_into = [&](VertexId vertex, const auto& time_from) {
    for (int slot = graph.first_in(vertex); slot < graph.first_in(vertex + 1); ++slot) {
      const ArcId arc = graph.incoming(slot);
      if (const float time = time_from(arc); time < times[arc]) {
        times[arc] = time;
        // A robot may have been given a move before its arc was closed.
        if (type.usable[arc]) open.emplace(time, arc);
      }
    }
  };
  reach_arcs_into(goal, [](ArcId) { return 0.0; });
  while (!open.empty()) {
    const auto [time, next] = open.top();
    open.pop();
    if (time > times[next]) continue;
    lanes_.clock().count(Work::kTableArcSettled);
    const double from_tail = time + type.duration(graph.arc(next)), heading = lanes_.heading(next);
    reach_arcs_into(graph.arc(next).from, [&](ArcId arc) {
      return from_tail + type.corner_time(lanes_.heading(arc), heading);
    });
  }
  return std::make_shared<const std::vector<float>>(std::move(times));
}

}  // namespace ccbs::lifelong
