#pragma once

#include "model/effort.hpp"
#include "model/zones.hpp"

namespace ccbs::anytime {

// One agent drives one arc. In a list of these, each move is safe if all other agents stand still
// where the moves before it have left them.
struct OrderedMove {
  int agent;
  ArcId arc;
};

// The vertex on which each agent stands, and the moves that led there from the starts.
class Configuration {
 public:
  Configuration(const Instance& instance, Effort& effort);

  VertexId vertex_of(int agent) const { return vertices_[agent]; }
  // kNone if the vertex is empty.
  int occupant(VertexId vertex) const { return occupants_[vertex]; }
  bool is_home(int agent) const { return vertices_[agent] == instance_.agents[agent].goal; }
  bool all_home() const { return away_ == 0; }
  uint64_t hash() const { return hash_; }
  const std::vector<OrderedMove>& moves() const { return moves_; }

  // Whether the agent may drive the arc, and can still reach its goal afterwards.
  bool is_open(int agent, ArcId id) const {
    const Agent& driver = instance_.agents[agent];
    const Arc& arc = graph_.arc(id);
    return driver.may_use(id, arc) && (*driver.time_to_goal)[arc.to] < kInfinity;
  }
  // Whether the agent would hit `other` on that arc, if `other` stood at the vertex. To enter
  // a zone is to hit all who are in it.
  bool hits(int agent, ArcId id, int other, VertexId vertex) const {
    const auto [from, to] = graph_.segment(id);
    return too_near(agent, other, squared_distance(graph_.position(vertex), from, to)) ||
           (instance_.zones && enters_zone_of(id, vertex));
  }
  // The first other agent that this one would hit on the arc and that `counts`; else kNone.
  template <typename Predicate>
  int find_blocker(int agent, ArcId id, Predicate counts) {
    if (spans_[id].first == kNone) list_vertices_near(id);
    for (auto [slot, end] = spans_[id]; slot < end; ++slot) {
      const int other = occupants_[near_[slot].vertex];
      if (other != kNone && other != agent &&
          too_near(agent, other, near_[slot].squared_distance) && counts(other)) {
        return other;
      }
    }
    if (!instance_.zones) return kNone;
    for (const ZoneSpan& span : instance_.zones->along(id)) {
      for (const int other : in_zone_[span.zone]) {
        if (span.enters && other != agent && counts(other)) return other;
      }
    }
    return kNone;
  }
  int find_blocker(int agent, ArcId id) {
    return find_blocker(agent, id, [](int) { return true; });
  }

  void move(int agent, ArcId id);
  // Takes back all but the first `count` moves.
  void undo_to(size_t count);

 private:
  struct NearVertex {
    VertexId vertex;
    double squared_distance;
  };

  bool too_near(int agent, int other, double squared_distance) const {
    const double reach = instance_.conflict_reach(radii_[agent], radii_[other]);
    return squared_distance < reach * reach;
  }
  bool enters_zone_of(ArcId id, VertexId vertex) const;
  void list_vertices_near(ArcId id);
  void place(int agent, VertexId vertex);

  const Instance& instance_;
  const Graph& graph_;
  Effort& effort_;
  std::vector<double> radii_;
  double largest_reach_ = 0;
  std::vector<VertexId> vertices_;
  std::vector<int> occupants_;
  std::vector<std::vector<int>> in_zone_;  // by zone
  std::vector<OrderedMove> moves_;
  int away_ = 0;
  uint64_t hash_ = 0;
  // By arc, once it has been asked about: its part of `near_`.
  std::vector<std::pair<int32_t, int32_t>> spans_;
  std::vector<NearVertex> near_;
  std::vector<VertexId> found_;
};

// The number of arcs out of the vertex, if as many lead in; else kNone.
inline int two_way_degree(const Graph& graph, VertexId vertex) {
  const int out = graph.first_out(vertex + 1) - graph.first_out(vertex);
  return out == graph.first_in(vertex + 1) - graph.first_in(vertex) ? out : kNone;
}

// The first arc of one of the agent's quickest ways to its goal, other than one back to `before`.
// kNone at the goal.
ArcId next_arc_home(const Graph& graph, const Agent& agent, VertexId from, VertexId before = kNone);

}  // namespace ccbs::anytime
