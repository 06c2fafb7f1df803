#include "ccbs/traffic.hpp"

namespace ccbs::optimal {

Traffic::Traffic(const Instance& instance, Effort& effort)
    : instance_(instance),
      effort_(effort),
      instant_(instant_of(instance)),
      words_((instance.agents.size() + 63) / 64),
      slices_(words_ * (kSize + 1)),
      tracks_(instance.agents.size()) {
  for (size_t agent = 0; agent < tracks_.size(); ++agent) tracks_[agent].group = agent;
  const Graph& graph = *instance.graph;
  double lengths = 0, samples = 1e-9, radius = 0, pace = 0;
  for (ArcId id = 0; id < graph.arc_count(); id += 1 + graph.arc_count() / 997, ++samples) {
    lengths += graph.arc(id).length;
  }
  for (const Agent& agent : instance.agents) {
    radius += agent.radius / instance.agents.size();
    pace += agent.pace / instance.agents.size();
  }
  const double usual_leg = lengths / samples + 2 * radius + instance.margin;
  // Uneven factors, so that the lines of a grid don't fall on those of the index.
  cells_per_metre_ = 1.83 / usual_leg;
  slices_per_second_ = 0.9 / (usual_leg * pace);
}

void Traffic::set(int agent, const Span<Move>* route) {
  Track& track = tracks_[agent];
  if (track.route == route) return;
  mark(agent, false);
  for (const int other : track.rivals) {
    std::vector<int>& theirs = tracks_[other].rivals;
    theirs.erase(std::find(theirs.begin(), theirs.end(), agent));
  }
  track.rivals.clear();
  track.bounds.clear();
  track.boxes.clear();
  track.route = route;
  const Agent& subject = instance_.agents[agent];
  unfold(instance_, subject, *route, track.legs);
  for (const Leg& leg : track.legs) {
    const Segment where{leg.motion.origin, leg.motion.destination()};
    const Interval times{leg.start, leg.end()};
    for_each_near(agent, where, times, [&](int other, const Leg& near) {
      const double reach = instance_.conflict_reach(subject.radius, instance_.agents[other].radius);
      // The lower index goes first, so that rounding gives every caller the same answer.
      const auto [first, second] = agent < other ? std::pair(&leg, &near) : std::pair(&near, &leg);
      if (!in_conflict(*first, *second, reach, instant_)) return;
      if (std::count(track.rivals.begin(), track.rivals.end(), other)) return;
      track.rivals.push_back(other);
      tracks_[other].rivals.push_back(agent);
    });
    track.bounds.push_back(Bounds::around(where, subject.radius + instance_.margin));
    track.boxes.push_back(box_of(track.bounds.back(), times));
  }
  mark(agent, true);
  effort_.spend(track.legs.size() * (2 + words_) / 2);
}

int Traffic::trouble(int agent) const {
  constexpr int kWithinGroup = 1 << 14;
  int weight = 0;
  for (const int other : rivals(agent)) weight += group(other) == group(agent) ? kWithinGroup : 1;
  return weight;
}

void Traffic::mark(int agent, bool present) {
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
  const std::vector<Box>& boxes = tracks_[agent].boxes;
  if (boxes.empty()) return;
  for (auto box = boxes.begin(); box + 1 != boxes.end(); ++box) {
    for (int64_t slice = box->slices.first; slice <= box->slices.last; ++slice) {
      mark_box(slices[slice & (kSize - 1)], *box);
    }
  }
  mark_box(slices[kSize], boxes.back());
}

}  // namespace ccbs::optimal
