#pragma once

#include <cmath>
#include <map>
#include <vector>

#include "lifelong/paged_table.hpp"
#include "lifelong/work_clock.hpp"
#include "model/graph.hpp"

namespace ccbs::lifelong {

// What a robot occupies: a vertex while it stands, and a whole edge while it drives along it.
// Vertices come first, then one id for each arc. The two arcs of an edge use the lower one's.
using ResourceId = int32_t;

struct NearbyResource {
  ResourceId id;
  float distance;  // 0 for two resources of one zone
};

// How a robot may leave a vertex, by the way that it came. planning/lifelong.py has these too.
enum class TurnRule : uint8_t { kFree, kOnOrBack, kStraightOn };

// A roadmap of short edges, and which of its resources lie close together.
class Lanes {
 public:
  // Each zone lists the vertices and the rows of the arcs that hold one robot at a time.
  struct Zone {
    std::vector<VertexId> vertices;
    std::vector<int32_t> rows;
  };
  // The graph must have been given no loops.
  Lanes(Graph graph, const std::vector<Zone>& zones, double widest_radius, WorkClock& clock);

  // All that works on these lanes counts its work here.
  WorkClock& clock() const { return clock_; }
  const Graph& graph() const { return graph_; }
  double widest_radius() const { return widest_radius_; }
  ResourceId resource_count() const { return graph_.vertex_count() + graph_.arc_count(); }
  ResourceId edge(ArcId arc) const { return edges_[arc]; }
  bool is_vertex(ResourceId id) const { return id < graph_.vertex_count(); }
  double heading(ArcId arc) const { return headings_[arc]; }
  int32_t row(ArcId arc) const { return rows_[arc]; }
  // The roadmap's own vertices come first. The others only cut its edges into pieces.
  void set_roadmap_vertices(VertexId count) { roadmap_vertices_ = count; }
  bool is_of_roadmap(VertexId vertex) const { return vertex < roadmap_vertices_; }
  // No robot should stand at such a vertex, unless it has a stop there.
  void forbid_waiting(const std::vector<VertexId>& vertices) {
    no_waiting_.resize(vertices.empty() ? 0 : graph_.vertex_count());
    for (const VertexId vertex : vertices) no_waiting_[vertex] = true;
  }
  bool may_wait(VertexId vertex) const { return no_waiting_.empty() || !no_waiting_[vertex]; }
  // The arcs of these rows are not straight, but lead through those points, ends included.
  void bend(const std::map<int32_t, std::vector<Vec>>& ways);
  // The arcs of these rows are rides in a lift. They occupy nothing but their two ends, and a
  // robot keeps the given heading.
  void add_rides(const std::map<int32_t, double>& headings);
  bool is_ride(ArcId arc) const { return !rides_.empty() && rides_[arc]; }
  // For this round: the arcs of these rows lead through a door that is not open before then.
  void set_openings(const std::map<int32_t, double>& times);
  double opens_at(ArcId arc) const { return openings_.empty() ? -kInfinity : openings_[arc]; }
  // One for each vertex, or none. A bend of up to `gentle` radians counts as straight.
  void limit_turns(std::vector<TurnRule> rules, double gentle) {
    turn_rules_ = std::move(rules), gentle_ = gentle;
  }
  // Only a robot that `reverses` can go back where it may not turn round.
  bool may_turn(VertexId vertex, double from, double to, bool reverses) const {
    if (turn_rules_.empty() || turn_rules_[vertex] == TurnRule::kFree) return true;
    const double angle = std::abs(std::remainder(to - from, 2 * M_PI));
    return angle <= gentle_ ||
           (reverses && turn_rules_[vertex] == TurnRule::kOnOrBack && angle >= M_PI - gentle_);
  }
  // Whether robots keep apart on it by their distance alone, and may stand and turn all along it.
  bool is_plain(ArcId arc) const;
  // Whether the first rows of these lanes are the other's arcs, unchanged.
  bool extends(const Lanes& other) const;

  // Itself included. Two robots conflict where this distance is less than their two radii.
  const std::vector<NearbyResource>& nearby(ResourceId id) const {
    if (nearby_[id].empty()) find_nearby(id);
    return nearby_[id];
  }

 private:
  Segment shape(ResourceId id) const;
  double distance_between(ResourceId a, ResourceId b) const;
  void find_nearby(ResourceId id) const;

  WorkClock& clock_;
  Graph graph_;
  double widest_radius_;
  VertexId roadmap_vertices_ = 0;
  std::vector<ResourceId> edges_;
  std::vector<float> headings_;
  std::vector<int32_t> rows_;
  std::vector<bool> no_waiting_, rides_;
  std::vector<float> openings_;
  std::map<ResourceId, std::vector<Segment>> curves_;
  double bulge_ = 0;  // the furthest that a curve lies from the line between its ends
  std::vector<TurnRule> turn_rules_;
  double gentle_ = 0;
  std::vector<std::vector<ResourceId>> zones_;
  PagedTable<std::vector<int>> zones_of_;
  mutable PagedTable<std::vector<NearbyResource>> nearby_;
};

}  // namespace ccbs::lifelong
