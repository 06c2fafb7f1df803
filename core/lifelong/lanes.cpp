#include "lifelong/lanes.hpp"

#include <algorithm>

namespace ccbs::lifelong {

namespace {

// The same for both orders of the two, so that robots agree on whether they conflict.
double distance(Segment a, Segment b) {
  const Vec along_a = a.to - a.from, along_b = b.to - b.from;
  if (cross(along_a, b.from - a.from) * cross(along_a, b.to - a.from) < 0 &&
      cross(along_b, a.from - b.from) * cross(along_b, a.to - b.from) < 0) {
    return 0;
  }
  return std::sqrt(
      std::min({squared_distance(a.from, b.from, b.to), squared_distance(a.to, b.from, b.to),
                squared_distance(b.from, a.from, a.to), squared_distance(b.to, a.from, a.to)}));
}

constexpr double kRounding = 1e-6;  // metres; disks that just touch don't conflict

}  // namespace

Lanes::Lanes(Graph graph, const std::vector<Zone>& zones, double widest_radius, WorkClock& clock)
    : clock_(clock),
      graph_(std::move(graph)),
      widest_radius_(widest_radius),
      edges_(graph_.arc_count()),
      headings_(graph_.arc_count()),
      rows_(graph_.arc_count()),
      zones_of_(resource_count()),
      nearby_(resource_count()) {
  clock_.count(Work::kArcBuilt, rows_.size());
  for (size_t row = 0; row < rows_.size(); ++row) rows_[graph_.renumbered(row)] = row;
  for (ArcId id = 0; id < graph_.arc_count(); ++id) {
    const Arc& arc = graph_.arc(id);
    ArcId lowest = id;
    for (ArcId back = graph_.first_out(arc.to); back < graph_.first_out(arc.to + 1); ++back) {
      if (graph_.arc(back).to == arc.from) lowest = std::min(lowest, back);
    }
    edges_[id] = graph_.vertex_count() + lowest;
    const Vec along = graph_.position(arc.to) - graph_.position(arc.from);
    headings_[id] = std::atan2(along.y, along.x);
  }
  for (const Zone& zone : zones) {
    std::vector<ResourceId>& members = zones_.emplace_back(zone.vertices);
    for (const int32_t row : zone.rows) members.push_back(edge(graph_.renumbered(row)));
    std::sort(members.begin(), members.end());
    members.erase(std::unique(members.begin(), members.end()), members.end());
    for (const ResourceId id : members) zones_of_.to_write(id).push_back(zones_.size() - 1);
  }
}

void Lanes::bend(const std::map<int32_t, std::vector<Vec>>& ways) {
  for (const auto& [row, points] : ways) {
    for (size_t at = 1; at < points.size(); ++at) {
      curves_[edge(graph_.renumbered(row))].push_back({points[at - 1], points[at]});
      const double aside = squared_distance(points[at], points.front(), points.back());
      bulge_ = std::max(bulge_, std::sqrt(aside));
    }
  }
  // The way back shares the resource, and may be straight.
  for (ArcId id = 0; !ways.empty() && id < graph_.arc_count(); ++id) {
    if (curves_.count(edge(id)) && !ways.count(row(id)))
      curves_[edge(id)].push_back(graph_.segment(id));
  }
}

void Lanes::add_rides(const std::map<int32_t, double>& headings) {
  rides_.resize(headings.empty() ? 0 : graph_.arc_count());
  for (const auto& [row, heading] : headings) {
    const ArcId id = graph_.renumbered(row);
    const auto [from, to] = graph_.segment(id);
    rides_[id] = true;
    headings_[id] = heading;
    curves_[edge(id)] = {{from, from}, {to, to}};
  }
}

void Lanes::set_openings(const std::map<int32_t, double>& times) {
  openings_.assign(times.empty() ? 0 : graph_.arc_count(), -kInfinity);
  for (const auto& [row, time] : times) openings_[graph_.renumbered(row)] = time;
}

bool Lanes::is_plain(ArcId arc) const {
  return turn_rules_.empty() && zones_of_[edge(arc)].empty() && !curves_.count(edge(arc)) &&
         may_wait(graph_.arc(arc).from) && may_wait(graph_.arc(arc).to);
}

bool Lanes::extends(const Lanes& other) const {
  const Graph& old = other.graph_;
  if (old.vertex_count() > graph_.vertex_count() || old.arc_count() > graph_.arc_count())
    return false;
  for (ArcId id = 0; id < old.arc_count(); ++id) {
    const ArcId own = graph_.renumbered(other.row(id));
    const Arc &a = old.arc(id), &b = graph_.arc(own);
    if (a.from != b.from || a.to != b.to || a.length != b.length ||
        a.least_duration != b.least_duration || other.heading(id) != heading(own))
      return false;
  }
  return true;
}

Segment Lanes::shape(ResourceId id) const {
  return is_vertex(id) ? Segment{graph_.position(id), graph_.position(id)}
                       : graph_.segment(id - graph_.vertex_count());
}

double Lanes::distance_between(ResourceId a, ResourceId b) const {
  if (curves_.empty()) return distance(shape(a), shape(b));
  const auto pieces = [&](ResourceId id) {
    return curves_.count(id) ? curves_.at(id) : std::vector<Segment>{shape(id)};
  };
  const std::vector<Segment> others = pieces(b);
  double least = kInfinity;
  for (const Segment own : pieces(a)) {
    for (const Segment other : others) least = std::min(least, distance(own, other));
  }
  return least;
}

void Lanes::find_nearby(ResourceId id) const {
  std::vector<NearbyResource>& list = nearby_.to_write(id);
  const Segment own = shape(id);
  const double reach = 2 * (widest_radius_ + bulge_);
  const auto add = [&](ResourceId other) {
    const double apart = distance_between(id, other) + kRounding;
    // The line between a ride's ends crosses much that the ride is nowhere near.
    if (rides_.empty() || apart <= reach + 2 * kRounding)
      list.push_back({other, static_cast<float>(apart)});
  };
  std::vector<int32_t> found;
  graph_.vertices_near(own, reach, found);
  for (const VertexId vertex : found) add(vertex);
  graph_.arcs_near(own, reach, found);
  for (const ArcId arc : found) add(edge(arc));
  for (const int zone : zones_of_[id]) {
    for (const ResourceId other : zones_[zone]) list.push_back({other, 0});
  }
  clock_.count(Work::kNearbyFound, list.size());
  std::sort(list.begin(), list.end(), [](const auto& a, const auto& b) {
    return a.id != b.id ? a.id < b.id : a.distance < b.distance;
  });
  const auto same = [](const auto& a, const auto& b) { return a.id == b.id; };
  list.erase(std::unique(list.begin(), list.end(), same), list.end());
  list.shrink_to_fit();
}

}  // namespace ccbs::lifelong
