#include "lifelong/one_way_parts.hpp"

#include <algorithm>
#include <utility>

#include "lifelong/strong_components.hpp"

namespace ccbs::lifelong {

OneWayParts::OneWayParts(const Lanes& lanes, std::vector<bool> passable)
    : lanes_(lanes), passable_(std::move(passable)) {
  const Graph& graph = lanes.graph();
  lanes.clock().count(Work::kArcOfType, graph.arc_count());
  std::vector<ArcId> one_way;
  for (ArcId id = 0; id < graph.arc_count(); ++id) {
    if (passable_[id] && is_one_way(id)) one_way.push_back(id);
  }
  if (one_way.empty()) return;

  std::vector<std::pair<int32_t, int32_t>> links;
  for (ArcId id = 0; id < graph.arc_count(); ++id) {
    if (passable_[id]) links.emplace_back(graph.arc(id).from, graph.arc(id).to);
  }
  lanes.clock().count(Work::kSafetyStep, links.size());
  part_ = strong_components(graph.vertex_count(), links);
  std::vector<Kind> of_part(graph.vertex_count(), Kind::kDeadEnd);
  for (const auto& [from, to] : links) {
    if (part_[from] == part_[to]) of_part[part_[from]] = Kind::kTwoWay;
  }
  // Downstream first, so that each arc's head is known before its tail.
  const auto tail_part = [&](ArcId id) { return part_[graph.arc(id).from]; };
  std::sort(one_way.begin(), one_way.end(),
            [&](ArcId a, ArcId b) { return tail_part(a) < tail_part(b); });
  for (const ArcId id : one_way) {
    Kind& own = of_part[tail_part(id)];
    if (stays_in_part(id)) {
      own = Kind::kOneWay;
    } else if (own == Kind::kDeadEnd && of_part[part_[graph.arc(id).to]] != Kind::kDeadEnd) {
      own = Kind::kBetweenParts;
    }
  }
  for (const int32_t part : part_) kinds_.push_back(of_part[part]);
}

bool OneWayParts::stays_in_part(ArcId id) const {
  const Arc& arc = lanes_.graph().arc(id);
  return passable_[id] && part_[arc.from] == part_[arc.to];
}

bool OneWayParts::is_one_way(ArcId id) const {
  const Graph& graph = lanes_.graph();
  const Arc& arc = graph.arc(id);
  for (ArcId back = graph.first_out(arc.to); back < graph.first_out(arc.to + 1); ++back) {
    if (passable_[back] && graph.arc(back).to == arc.from) return false;
  }
  return true;
}

// Junctions are tried first: a robot next to one keeps others from crossing it.
void OneWayParts::find_refuges(double radius) {
  if (all_two_way() || radius == radius_) return;
  radius_ = radius;
  const Graph& graph = lanes_.graph();
  std::replace(kinds_.begin(), kinds_.end(), Kind::kRefuge, Kind::kOneWay);
  std::vector<std::pair<int, VertexId>> candidates;
  for (VertexId vertex = 0; vertex < graph.vertex_count(); ++vertex) {
    if (kinds_[vertex] != Kind::kOneWay) continue;
    int ends = graph.first_out(vertex + 1) - graph.first_out(vertex);
    for (int slot = graph.first_in(vertex); slot < graph.first_in(vertex + 1); ++slot)
      ends += is_one_way(graph.incoming(slot));
    candidates.emplace_back(ends == 2, vertex);
  }
  std::sort(candidates.begin(), candidates.end());
  for (const auto& [in_a_lane, vertex] : candidates) {
    bool has_room = true;
    scan(vertex, [&](ResourceId id) { has_room &= !(lanes_.is_vertex(id) && is_refuge(id)); });
    if (!has_room) continue;
    kinds_[vertex] = Kind::kRefuge;
    if (!suits_as_refuge(vertex)) kinds_[vertex] = Kind::kOneWay;
  }
  keep_connected_refuges();
}

int32_t OneWayParts::HopGraph::number_of(const Hop& hop) {
  const auto [entry, is_new] = numbers.emplace(hop, hops.size());
  if (is_new) hops.push_back(hop);
  return entry->second;
}

// A hop may pass only the refuge that it leaves, and the one that it heads for.
std::optional<OneWayParts::Hop> OneWayParts::after(const Hop& hop, ArcId id, VertexId there) const {
  if (!stays_in_part(id)) return std::nullopt;
  const VertexId left = std::get<1>(hop), ahead = std::get<2>(hop);
  VertexId behind = kNone, goal = kNone;
  int others = 0;
  for (const auto [near, distance] : lanes_.nearby(lanes_.edge(id))) {
    if (!lanes_.is_vertex(near)) break;
    if (!is_refuge(near) || distance >= 2 * radius_) continue;
    (near == left ? behind : goal) = near;
    others += near != left;
  }
  lanes_.clock().count(Work::kSafetyStep, 2);
  if (others > 1 || (ahead != kNone && goal != ahead)) return std::nullopt;
  return there == goal ? Hop{goal, goal, kNone} : Hop{there, behind, goal};
}

// Whether each lane that a robot there blocks lies on a hop to that refuge, or on one from it.
bool OneWayParts::blocks_only_hops(VertexId refuge) const {
  const Graph& graph = lanes_.graph();
  std::vector<ResourceId> on_hops;
  for (const bool forward : {true, false}) {
    HopGraph found;
    std::vector<std::tuple<int32_t, int32_t, ArcId>> links;
    std::vector<bool> gets_away;
    found.number_of({refuge, refuge, kNone});
    for (size_t next = 0; next < found.hops.size(); ++next) {
      const auto [here, left, ahead] = found.hops[next];
      gets_away.push_back(ahead == kNone && left != refuge);
      if (gets_away.back()) continue;
      const int last = forward ? graph.first_out(here + 1) : graph.first_in(here + 1);
      for (int slot = forward ? graph.first_out(here) : graph.first_in(here); slot < last; ++slot) {
        const ArcId id = forward ? slot : graph.incoming(slot);
        const VertexId there = forward ? graph.arc(id).to : graph.arc(id).from;
        if (const auto hop = after({here, left, ahead}, id, there))
          links.emplace_back(next, found.number_of(*hop), id);
      }
    }
    for (bool grew = true; std::exchange(grew, false);) {
      for (auto link = links.rbegin(); link != links.rend(); ++link) {
        const auto [from, to, id] = *link;
        if (gets_away[to] && !gets_away[from]) gets_away[from] = grew = true;
      }
    }
    for (const auto& [from, to, id] : links) {
      if (gets_away[to]) on_hops.push_back(lanes_.edge(id));
    }
  }
  std::sort(on_hops.begin(), on_hops.end());
  bool only_hops = true;
  scan(refuge, [&](ResourceId id) {
    if (lanes_.is_vertex(id) || !stays_in_part(id - graph.vertex_count())) return;
    only_hops &= std::binary_search(on_hops.begin(), on_hops.end(), id);
  });
  return only_hops;
}

// It is a refuge on trial, and must not spoil those with which it blocks the same lane.
bool OneWayParts::suits_as_refuge(VertexId vertex) const {
  std::vector<VertexId> touched{vertex};
  scan(vertex, [&](ResourceId edge) {
    if (lanes_.is_vertex(edge)) return;
    scan(edge, [&](ResourceId id) {
      if (lanes_.is_vertex(id) && is_refuge(id) && !std::count(touched.begin(), touched.end(), id))
        touched.push_back(id);
    });
  });
  return std::all_of(touched.begin(), touched.end(),
                     [this](VertexId refuge) { return blocks_only_hops(refuge); });
}

// The choice of refuges looks only nearby, so this is what the guarantee rests on: of each part,
// only the largest set of refuges that hops join both ways is kept.
void OneWayParts::keep_connected_refuges() {
  const Graph& graph = lanes_.graph();
  HopGraph found;
  const std::vector<Hop>& hops = found.hops;
  for (VertexId vertex = 0; vertex < graph.vertex_count(); ++vertex) {
    if (is_refuge(vertex)) found.number_of({vertex, vertex, kNone});
  }
  const size_t refuge_count = hops.size();
  std::vector<std::pair<int32_t, int32_t>> links;
  for (size_t next = 0; next < hops.size(); ++next) {
    const VertexId here = std::get<0>(hops[next]);
    for (ArcId id = graph.first_out(here); id < graph.first_out(here + 1); ++id) {
      if (const auto hop = after(hops[next], id, graph.arc(id).to))
        links.emplace_back(next, found.number_of(*hop));
    }
  }
  lanes_.clock().count(Work::kSafetyStep, 5 * links.size());
  const std::vector<int32_t> labels = strong_components(hops.size(), links);
  std::vector<int> sizes(hops.size());
  std::map<int32_t, int32_t> largest;  // by part
  for (size_t refuge = 0; refuge < refuge_count; ++refuge) {
    int32_t& best = largest.emplace(part_[std::get<0>(hops[refuge])], labels[refuge]).first->second;
    if (++sizes[labels[refuge]] > sizes[best]) best = labels[refuge];
  }
  for (size_t refuge = 0; refuge < refuge_count; ++refuge) {
    const VertexId vertex = std::get<0>(hops[refuge]);
    if (labels[refuge] != largest[part_[vertex]]) kinds_[vertex] = Kind::kOneWay;
  }
}

}  // namespace ccbs::lifelong
