#include "lifelong/travel_times.hpp"

#include <algorithm>
#include <queue>
#include <utility>

namespace ccbs::lifelong {

constexpr size_t kCacheBytes = 128 << 20;
constexpr size_t kMostTables = 4096;

TravelTimes::Table TravelTimes::to(VertexId goal, int type_index, const RobotType& type,
                                   bool estimate) {
  if (estimate && !entries_.count({type_index, goal})) return nullptr;
  Entry& entry = entries_[{type_index, goal}];
  entry.last_use = ++uses_;
  if (!entry.table || (entry.outdated && !estimate)) {
    entry.table = compute(goal, type, {});
    entry.outdated = false;
  } else if (entry.table->size() < type.usable.size()) {
    entry.table = compute(goal, type, *entry.table);
  } else {
    return entry.table;
  }
  const Table table = entry.table;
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

void TravelTimes::set_type(int type_index, const RobotType& type) {
  std::vector<bool> usable_rows(type.usable.size());
  for (size_t arc = 0; arc < usable_rows.size(); ++arc)
    usable_rows[lanes_.row(arc)] = type.usable[arc];
  Timing& old = timings_[type_index];
  if (old.speed != type.speed || old.corner_times != type.corner_times ||
      !std::equal(old.usable_rows.begin(), old.usable_rows.end(), usable_rows.begin())) {
    for (auto& [key, entry] : entries_) entry.outdated |= key.first == type_index;
  }
  old = {type.speed, type.corner_times, std::move(usable_rows)};
}

void TravelTimes::take_over(TravelTimes& older) {
  if (!lanes_.extends(older.lanes_)) return;
  entries_ = std::exchange(older.entries_, {});
  timings_ = older.timings_;
  uses_ = older.uses_;
}

// Dijkstra's search, backwards. New arcs can only shorten the known times, so it is enough to
// search on from the arcs that may follow a new one.
TravelTimes::Table TravelTimes::compute(VertexId goal, const RobotType& type,
                                        const std::vector<float>& known) const {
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
  if (!known.empty()) {
    // Arcs are numbered by their tail and then by their row, so the known ones keep their order.
    std::vector<VertexId> new_heads;
    auto time = known.begin();
    for (ArcId arc = 0; arc < graph.arc_count(); ++arc) {
      if (static_cast<size_t>(lanes_.row(arc)) < known.size()) {
        times[arc] = *time++;
      } else {
        new_heads.push_back(graph.arc(arc).to);
      }
    }
    for (const VertexId head : new_heads) {
      for (ArcId arc = graph.first_out(head); arc < graph.first_out(head + 1); ++arc) {
        if (type.usable[arc] && times[arc] < kInfinity) open.emplace(times[arc], arc);
      }
    }
  }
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
