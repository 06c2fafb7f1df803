#include "lifelong/travel_times.hpp"

#include <algorithm>
#include <utility>

#include "lifelong/time_search.hpp"

namespace ccbs::lifelong {

constexpr size_t kCacheBytes = 128 << 20;
constexpr size_t kMostTables = 4096;

TravelTimes::Table TravelTimes::to(VertexId goal, int type_index, const RobotType& type,
                                   bool estimate) {
  if (estimate && !entries_.count({type_index, goal})) return nullptr;
  Entry& entry = entries_[{type_index, goal}];
  entry.last_use = ++uses_;
  const Timing& timing = timings_.at(type_index);
  if (entry.table && entry.table->size() == type.usable.size() &&
      (estimate || entry.changes_seen == timing.changes))
    return entry.table;
  bring_up_to_date(entry, goal, type, timing);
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
    const State facing{state.vertex, 0,
                       std::isnan(state.heading) ? lanes_.heading(arc) : state.heading,
                       state.at_rest};
    if (!type.usable[arc] || !type.may_leave(facing, arc, lanes_)) continue;
    least = std::min(least, type.time_to_leave(facing, lanes_.heading(arc)) +
                                type.duration(graph.arc(arc)) + (*table)[arc]);
  }
  return least;
}

void TravelTimes::set_type(int type_index, const RobotType& type) {
  Timing& timing = timings_[type_index];
  std::vector<int32_t>& changed = timing.changed_rows;
  const size_t known_rows = timing.usable_rows.size();
  timing.usable_rows.resize(type.usable.size());
  for (size_t arc = 0; arc < type.usable.size(); ++arc) {
    const size_t row = lanes_.row(arc);
    if (timing.usable_rows[row] == type.usable[arc]) continue;
    timing.usable_rows[row] = type.usable[arc];
    if (row >= known_rows) continue;
    changed.push_back(row);
    ++timing.changes;
  }
  // A repair after more changes than this would take as long as a new search.
  const size_t most_kept = type.usable.size() / 8;
  if (changed.size() > most_kept) changed.erase(changed.begin(), changed.end() - most_kept);
  if (timing.speed != type.speed || timing.reverses != type.reverses ||
      timing.corner_times != type.corner_times) {
    timing.speed = type.speed;
    timing.reverses = type.reverses;
    timing.corner_times = type.corner_times;
    changed.clear();
    ++timing.changes;
  }
}

void TravelTimes::take_over(TravelTimes& older) {
  if (!lanes_.extends(older.lanes_)) return;
  entries_ = std::exchange(older.entries_, {});
  timings_ = older.timings_;
  uses_ = older.uses_;
}

void TravelTimes::bring_up_to_date(Entry& entry, VertexId goal, const RobotType& type,
                                   const Timing& timing) {
  const uint64_t missed = timing.changes - std::exchange(entry.changes_seen, timing.changes);
  if (!entry.table || missed > timing.changed_rows.size()) {
    entry.table = std::make_shared<std::vector<float>>(times_to(goal, type, lanes_));
    return;
  }
  std::vector<ArcId> changed = extend(*entry.table);
  for (auto row = timing.changed_rows.end() - missed; row != timing.changed_rows.end(); ++row)
    changed.push_back(lanes_.graph().renumbered(*row));
  repair_times(*entry.table, changed, goal, type, lanes_);
}

std::vector<ArcId> TravelTimes::extend(std::vector<float>& times) const {
  const size_t count = lanes_.graph().arc_count();
  if (times.size() == count) return {};
  lanes_.clock().count(Work::kTableArcCopied, count);
  const std::vector<float> known = std::exchange(times, std::vector<float>(count, kInfinity));
  std::vector<ArcId> added;
  // Arcs are numbered by their tail and then by their row, so the known ones keep their order.
  auto time = known.begin();
  for (size_t arc = 0; arc < count; ++arc) {
    if (static_cast<size_t>(lanes_.row(arc)) < known.size()) {
      times[arc] = *time++;
    } else {
      added.push_back(arc);
    }
  }
  return added;
}

}  // namespace ccbs::lifelong
