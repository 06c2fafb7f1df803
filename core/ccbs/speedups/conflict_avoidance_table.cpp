#include "ccbs/speedups/conflict_avoidance_table.hpp"

namespace ccbs::optimal {

ConflictAvoidanceTable::ConflictAvoidanceTable(const Instance& instance, Effort& effort)
    : instance_(instance),
      effort_(effort),
      instant_(instant_of(instance)),
      words_((instance.agents.size() + 63) / 64),
      slices_(words_ * (kSize + 1)),
      entries_(instance.agents.size()) {
  for (size_t agent = 0; agent < entries_.size(); ++agent) entries_[agent].group = agent;
  const Graph& graph = *instance.graph;
  double lengths = 0, samples = 1e-9, radius = 0, pace = 0;
  for (ArcId id = 0; id < graph.arc_count(); id += 1 + graph.arc_count() / 997, ++samples) {
    lengths += graph.arc(id).length;
  }
  for (const Agent& agent : instance.agents) {
    radius += agent.radius / instance.agents.size();
    pace += agent.pace / instance.agents.size();
  }
  const double usual_length = lengths / samples + 2 * radius + instance.margin;
  // Uneven factors, so that the lines of a grid don't fall on those of the index.
  cells_per_metre_ = 1.83 / usual_length;
  slices_per_second_ = 0.9 / (usual_length * pace);
}

void ConflictAvoidanceTable::set(int agent, const Span<Move>* route) {
  Entry& entry = entries_[agent];
  if (entry.route == route) return;
  mark(agent, false);
  for (const int other : entry.conflicting) {
    std::vector<int>& theirs = entries_[other].conflicting;
    theirs.erase(std::find(theirs.begin(), theirs.end(), agent));
  }
  entry.conflicting.clear();
  entry.bounds.clear();
  entry.boxes.clear();
  entry.route = route;
  const Agent& subject = instance_.agents[agent];
  to_actions(instance_, subject, *route, entry.actions);
  for (const Action& action : entry.actions) {
    const Segment where{action.motion.origin, action.motion.destination()};
    const Interval times{action.start, action.end()};
    for_each_near(agent, where, times, [&](int other, const Action& near) {
      const double reach = instance_.conflict_reach(subject.radius, instance_.agents[other].radius);
      // The lower index goes first, so that rounding gives every caller the same answer.
      const auto [first, second] =
          agent < other ? std::pair(&action, &near) : std::pair(&near, &action);
      if (!in_conflict(*first, *second, reach, instant_)) return;
      if (std::count(entry.conflicting.begin(), entry.conflicting.end(), other)) return;
      entry.conflicting.push_back(other);
      entries_[other].conflicting.push_back(agent);
    });
    entry.bounds.push_back(Bounds::around(where, subject.radius + instance_.margin));
    entry.boxes.push_back(box_of(entry.bounds.back(), times));
  }
  mark(agent, true);
  effort_.spend(entry.actions.size() * (2 + words_) / 2);
}

std::vector<Route> ConflictAvoidanceTable::routes() const {
  std::vector<Route> all;
  for (const Entry& entry : entries_) all.emplace_back(entry.route->begin(), entry.route->end());
  return all;
}

int ConflictAvoidanceTable::conflict_weight(int agent) const {
  constexpr int kWithinGroup = 1 << 14;
  int weight = 0;
  for (const int other : conflicting(agent))
    weight += group(other) == group(agent) ? kWithinGroup : 1;
  return weight;
}

void ConflictAvoidanceTable::mark(int agent, bool present) {
  const uint64_t bit = uint64_t{1} << agent % 64, value = present ? bit : 0;
  const auto mark_box = [bit, value](Slice& slice, const Box& box) {
    for (const auto& [sets, range] :
         {std::pair(slice.columns, box.columns), {slice.rows, box.rows}}) {
      for (int64_t i = range.first; i <= range.last; ++i) {
        sets[i & (kSize - 1)] = (sets[i & (kSize - 1)] & ~bit) | value;
      }
    }
  };
  Slice* slices = &slices_[agent / 64 * (kSize + 1)];
  const std::vector<Box>& boxes = entries_[agent].boxes;
  if (boxes.empty()) return;
  for (auto box = boxes.begin(); box + 1 != boxes.end(); ++box) {
    for (int64_t slice = box->slices.first; slice <= box->slices.last; ++slice) {
      mark_box(slices[slice & (kSize - 1)], *box);
    }
  }
  mark_box(slices[kSize], boxes.back());
}

}  // namespace ccbs::optimal
