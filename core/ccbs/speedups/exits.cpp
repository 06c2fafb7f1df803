#include "ccbs/speedups/exits.hpp"

namespace ccbs::optimal {

const Exit* Exits::from_start(int agent) {
  constexpr size_t kMostBytes = 48 << 20;
  if (bytes() > kMostBytes) {
    arena_ = {};
    known_ = {};
  }
  return from(agent, instance_.agents[agent].start);
}

const Exit* Exits::from(int agent, VertexId vertex) {
  const Fingerprint key = Fingerprint{}.then(int64_t{agent} << 32 | vertex);
  if (const Exit* known = known_.find(key)) return known;
  const Graph& graph = *instance_.graph;
  const Agent& subject = instance_.agents[agent];
  list_.clear();
  for (ArcId id = graph.first_out(vertex); id < graph.first_out(vertex + 1); ++id) {
    const Arc& arc = graph.arc(id);
    if (!subject.may_use(id, arc)) continue;
    const double duration = subject.duration(arc);
    list_.push_back({duration + (*subject.time_to_goal)[arc.to], duration, id, arc.to, nullptr});
  }
  std::sort(list_.begin(), list_.end(), [](const Exit& a, const Exit& b) {
    return std::pair(a.to_goal, a.arc) < std::pair(b.to_goal, b.arc);
  });
  list_.push_back({kInfinity, 0, kNone, kNone, nullptr});
  return known_.keep(key, arena_.add_all(list_).first);
}

}  // namespace ccbs::optimal
