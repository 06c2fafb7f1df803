#include "lifelong/gridlock.hpp"

#include <algorithm>
#include <optional>
#include <set>

namespace ccbs::lifelong {

namespace {

constexpr size_t kLongestCycle = 4;
// A robot that can get this many times the reach from its vertex is not shut in.
constexpr double kEscape = 1.2;

// For each vertex of a dead end, its neighbour on the way out. Otherwise kNone.
std::vector<VertexId> ways_out_of_dead_ends(const Graph& graph) {
  std::vector<std::set<VertexId>> neighbours(graph.vertex_count());
  for (ArcId arc = 0; arc < graph.arc_count(); ++arc) {
    neighbours[graph.arc(arc).from].insert(graph.arc(arc).to);
    neighbours[graph.arc(arc).to].insert(graph.arc(arc).from);
  }
  std::vector<VertexId> way_out(graph.vertex_count(), kNone);
  for (VertexId tip = 0; tip < graph.vertex_count(); ++tip) {
    for (VertexId vertex = tip; neighbours[vertex].size() == 1; vertex = way_out[vertex]) {
      way_out[vertex] = *neighbours[vertex].begin();
      neighbours[way_out[vertex]].erase(vertex);
      neighbours[vertex].clear();
    }
  }
  return way_out;
}

class GridlockSearch {
 public:
  GridlockSearch(const Graph& graph, double reach, WorkClock& clock)
      : graph_(graph),
        reach_(reach),
        clock_(clock),
        way_out_(ways_out_of_dead_ends(graph)),
        shut_in_by_(graph.vertex_count()),
        marked_(graph.vertex_count()) {}

  std::vector<bool> run() {
    clock_.count(Work::kGridlockStep, graph_.arc_count());
    for (VertexId vertex = 0; vertex < graph_.vertex_count(); ++vertex) {
      if (!entered_one_way(vertex)) continue;
      cycle_ = {vertex};
      extend_cycle();
    }
    return marked_;
  }

 private:
  bool entered_one_way(VertexId vertex) const {
    for (int slot = graph_.first_in(vertex); slot < graph_.first_in(vertex + 1); ++slot) {
      bool way_back = false;
      for (ArcId arc = graph_.first_out(vertex); arc < graph_.first_out(vertex + 1); ++arc) {
        way_back |= graph_.arc(arc).to == graph_.arc(graph_.incoming(slot)).from;
      }
      if (!way_back) return true;
    }
    return false;
  }

  double apart(VertexId a, VertexId b) const {
    return norm(graph_.position(a) - graph_.position(b));
  }

  // Whether a robot can get away from `start`, with another standing at `other`.
  bool escapes(VertexId start, std::optional<Vec> other) const {
    std::vector<VertexId> reached{start};
    for (size_t next = 0; next < reached.size(); ++next) {
      clock_.count(Work::kGridlockStep);
      for (ArcId arc = graph_.first_out(reached[next]); arc < graph_.first_out(reached[next] + 1);
           ++arc) {
        const auto [from, to] = graph_.segment(arc);
        if (other && squared_distance(*other, from, to) < reach_ * reach_) continue;
        const VertexId head = graph_.arc(arc).to;
        if (way_out_[head] == reached[next]) continue;  // the dead end may be full
        if (apart(start, head) > kEscape * reach_) return true;
        if (std::find(reached.begin(), reached.end(), head) == reached.end())
          reached.push_back(head);
      }
    }
    return false;
  }

  const std::vector<VertexId>& shut_in_by(VertexId vertex) {
    auto& known = shut_in_by_[vertex];
    if (known) return *known;
    known.emplace();
    if (!escapes(vertex, std::nullopt)) return *known;
    double longest = 0;
    for (ArcId arc = graph_.first_out(vertex); arc < graph_.first_out(vertex + 1); ++arc) {
      longest = std::max(longest, graph_.arc(arc).length);
    }
    std::vector<VertexId> near;
    const Vec at = graph_.position(vertex);
    graph_.vertices_near({at, at}, (1 + kEscape) * reach_ + longest, near);
    for (const VertexId other : near) {
      if (apart(vertex, other) >= reach_ && !escapes(vertex, graph_.position(other)))
        known->push_back(other);
    }
    return *known;
  }

  void extend_cycle() {
    clock_.count(Work::kGridlockStep);
    for (const VertexId next : shut_in_by(cycle_.back())) {
      if (next == cycle_.front()) {
        for (const VertexId member : cycle_) marked_[member] = true;
      }
      const auto overlaps = [&](VertexId member) { return apart(member, next) < reach_; };
      if (cycle_.size() == kLongestCycle || std::any_of(cycle_.begin(), cycle_.end(), overlaps))
        continue;
      cycle_.push_back(next);
      extend_cycle();
      cycle_.pop_back();
    }
  }

  const Graph& graph_;
  const double reach_;
  WorkClock& clock_;
  const std::vector<VertexId> way_out_;
  std::vector<std::optional<std::vector<VertexId>>> shut_in_by_;
  std::vector<bool> marked_;
  std::vector<VertexId> cycle_;
};

}  // namespace

std::vector<bool> gridlock_vertices(const Graph& graph, double reach, WorkClock& clock) {
  return GridlockSearch(graph, reach, clock).run();
}

}  // namespace ccbs::lifelong
