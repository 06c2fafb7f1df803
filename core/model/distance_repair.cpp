#include "model/distance_repair.hpp"

#include <queue>

namespace ccbs {
namespace {

class Repair {
 public:
  Repair(const Graph& graph, const Agent& agent, const DistanceTable& old, Effort& effort)
      : graph_(graph), agent_(agent), effort_(effort), times_(graph.vertex_count(), kInfinity) {
    for (size_t v = 0, end = std::min(old.size(), times_.size()); v < end; ++v) times_[v] = old[v];
    effort_.spend(1 + times_.size() / 64);
  }

  // Gives these vertices their best times by way of the others. With `only`, no other changes.
  void search_from(const std::vector<VertexId>& vertices, const std::vector<bool>* only) {
    std::priority_queue<std::pair<double, VertexId>> open;  // by minus the time
    for (const VertexId vertex : vertices) {
      times_[vertex] = vertex == agent_.goal ? 0 : best_time(vertex, kInfinity);
      if (times_[vertex] < kInfinity) open.emplace(-times_[vertex], vertex);
    }
    while (!open.empty()) {
      const double time = -open.top().first;
      const VertexId vertex = open.top().second;
      open.pop();
      if (time > times_[vertex]) continue;
      for_each_arc_into(vertex, [&](const Arc& arc) {
        const double through = time + agent_.duration(arc);
        if (through >= times_[arc.from] || (only && !(*only)[arc.from])) return;
        open.emplace(-(times_[arc.from] = through), arc.from);
      });
    }
  }

  // Forgets each time that no way to the goal bears out any more, and adds its vertex to `lost`,
  // which holds the changed vertices. False if they get too many.
  //
  // A time is borne out by a neighbour that is strictly nearer, so that vertices which are joined
  // by arcs of no length can't bear each other out.
  bool forget_stale_times(std::vector<VertexId>& lost) {
    std::vector<VertexId> doubtful = lost;
    const auto doubt = [&](const Arc& arc) { doubtful.push_back(arc.from); };
    for (const VertexId vertex : lost) for_each_arc_into(vertex, doubt);
    const size_t most = lost.size() + 64 + times_.size() / 16;
    while (!doubtful.empty() && lost.size() < most) {
      const VertexId vertex = doubtful.back();
      doubtful.pop_back();
      const double time = times_[vertex];
      if (vertex == agent_.goal || time == kInfinity || best_time(vertex, time) <= time) continue;
      forget(vertex);
      lost.push_back(vertex);
      for_each_arc_into(vertex, doubt);
    }
    return doubtful.empty();
  }

  void forget(VertexId vertex) { times_[vertex] = kInfinity; }
  std::vector<double> take_times() { return std::move(times_); }

 private:
  // By way of a neighbour whose own time is below `limit`.
  double best_time(VertexId vertex, double limit) const {
    double best = kInfinity;
    for (ArcId id = graph_.first_out(vertex); id < graph_.first_out(vertex + 1); ++id) {
      const Arc& arc = graph_.arc(id);
      if (times_[arc.to] < limit && agent_.may_use(id, arc)) {
        best = std::min(best, times_[arc.to] + agent_.duration(arc));
      }
    }
    return best;
  }

  template <typename Visit>
  void for_each_arc_into(VertexId vertex, Visit visit) {
    effort_.spend();
    for (int32_t slot = graph_.first_in(vertex); slot < graph_.first_in(vertex + 1); ++slot) {
      const ArcId id = graph_.incoming(slot);
      if (agent_.may_use(id, graph_.arc(id))) visit(graph_.arc(id));
    }
  }

  const Graph& graph_;
  const Agent& agent_;
  Effort& effort_;
  std::vector<double> times_;
};

}  // namespace

std::shared_ptr<const DistanceTable> repair_table(const Graph& graph, const Agent& agent,
                                                  const DistanceTable& old,
                                                  const std::vector<VertexId>& changed,
                                                  Effort& effort) {
  if (changed.size() > 64 + old.size() / 4) return nullptr;
  Repair repair(graph, agent, old, effort);
  // The changed vertices come first, on their own. Else a goal off the roadmap, whose vertex has
  // another number in each request, would put every time in doubt.
  std::vector<bool> is_changed(graph.vertex_count());
  for (const VertexId vertex : changed) {
    is_changed[vertex] = true;
    repair.forget(vertex);
  }
  repair.search_from(changed, &is_changed);
  std::vector<VertexId> lost = changed;
  if (!repair.forget_stale_times(lost)) return nullptr;
  repair.search_from(lost, nullptr);
  return std::make_shared<DistanceTable>(repair.take_times());
}

}  // namespace ccbs
