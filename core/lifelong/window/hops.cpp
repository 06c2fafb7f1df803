#include "lifelong/window/hops.hpp"

#include <algorithm>
#include <numeric>

namespace ccbs::lifelong {

namespace {

constexpr double kPlay = 0.1;  // metres between two robots that wait in a row
constexpr float kRounding = 1e-4;

}  // namespace

Hops::Hops(const Lanes& lanes, const std::vector<VertexId>& stops)
    : lanes_(lanes),
      places_(lanes.graph().vertex_count(), kNone),
      hop_of_(lanes.graph().arc_count(), kNone) {
  const Graph& graph = lanes.graph();
  lanes.clock().count(Work::kArcOfType, 2 * graph.arc_count());
  const std::vector<bool> is_place = choose_places(stops);
  for (VertexId vertex = 0; vertex < graph.vertex_count(); ++vertex) {
    if (!is_place[vertex]) continue;
    places_[vertex] = vertices_.size();
    vertices_.push_back(vertex);
  }
  for (const VertexId vertex : vertices_) {
    first_out_.push_back(count());
    for (ArcId first = graph.first_out(vertex); first < graph.first_out(vertex + 1); ++first) {
      const std::vector<ArcId> chain = chain_from(first, is_place);
      for (const ArcId arc : chain) hop_of_[arc] = count();
      hops_.push_back({places_[vertex], places_[graph.arc(chain.back()).to], kNone,
                       static_cast<int32_t>(pieces_.size()), static_cast<int32_t>(chain.size()),
                       static_cast<float>(lanes.heading(first))});
      pieces_.insert(pieces_.end(), chain.begin(), chain.end());
    }
  }
  first_out_.push_back(count());
  first_passed_.assign(count(), kNone);
  link_backwards();
}

// Whether a robot that comes there has one way on, besides turning back.
bool Hops::only_continues(VertexId vertex) const {
  const Graph& graph = lanes_.graph();
  const int out = graph.first_out(vertex), in = graph.first_in(vertex);
  const int ways = graph.first_out(vertex + 1) - out;
  if (ways != graph.first_in(vertex + 1) - in || ways < 1 || ways > 2) return false;
  const VertexId next = graph.arc(out).to, other = graph.arc(out + ways - 1).to;
  const VertexId before = graph.arc(graph.incoming(in)).from;
  const VertexId other_before = graph.arc(graph.incoming(in + ways - 1)).from;
  if (ways == 1) return next != before;
  return next != other && std::minmax(next, other) == std::minmax(before, other_before);
}

std::vector<ArcId> Hops::chain_from(ArcId first, const std::vector<bool>& is_place) const {
  const Graph& graph = lanes_.graph();
  std::vector<ArcId> chain{first};
  for (Arc arc = graph.arc(first); !is_place[arc.to]; arc = graph.arc(chain.back())) {
    const ArcId out = graph.first_out(arc.to);
    chain.push_back(out + (graph.arc(out).to == arc.from));
  }
  return chain;
}

std::vector<bool> Hops::choose_places(const std::vector<VertexId>& stops) const {
  const Graph& graph = lanes_.graph();
  std::vector<bool> is_end(graph.vertex_count()), is_settled(graph.vertex_count());
  for (VertexId vertex = 0; vertex < graph.vertex_count(); ++vertex)
    is_end[vertex] = lanes_.is_of_roadmap(vertex) || !only_continues(vertex);
  for (const VertexId vertex : stops) is_end[vertex] = true;
  std::vector<bool> is_place = is_end;
  const double spacing = 2 * lanes_.widest_radius() + kPlay;
  for (ArcId first = 0; first < graph.arc_count(); ++first) {
    const Arc start = graph.arc(first);
    if (!is_end[start.from] || is_end[start.to] || is_settled[start.to]) continue;
    const std::vector<ArcId> chain = chain_from(first, is_end);
    double ahead = 0, behind = 0;
    for (const ArcId id : chain) ahead += graph.arc(id).length;
    for (const ArcId id : chain) {
      const Arc arc = graph.arc(id);
      ahead -= arc.length, behind += arc.length;
      is_settled[arc.to] = true;
      if (behind < spacing || ahead < spacing) continue;
      is_place[arc.to] = true;
      behind = 0;
    }
  }
  return is_place;
}

void Hops::link_backwards() {
  first_in_.assign(place_count() + 1, 0);
  for (const Hop& hop : hops_) ++first_in_[hop.to + 1];
  std::partial_sum(first_in_.begin(), first_in_.end(), first_in_.begin());
  std::vector<int32_t> next_slot = first_in_;
  incoming_.resize(count());
  for (HopId id = 0; id < count(); ++id) {
    Hop& hop = hops_[id];
    incoming_[next_slot[hop.to]++] = id;
    for (HopId back = first_out(hop.to); back < first_out(hop.to + 1); ++back) {
      if (lanes_.edge(piece(back, 0)) == lanes_.edge(piece(id, hop.pieces - 1))) hop.reverse = back;
    }
  }
}

// A place is left out if the hop comes no nearer to it than its start is: whoever stands there
// has room already.
void Hops::find_passed(HopId id) const {
  const Hop& hop = hops_[id];
  const std::vector<NearbyResource>& at_start = lanes_.nearby(vertex(hop.from));
  const size_t first = passed_.size();
  for (int number = 0; number < hop.pieces; ++number) {
    for (const NearbyResource& near : lanes_.nearby(lanes_.edge(piece(id, number)))) {
      if (!lanes_.is_vertex(near.id)) break;
      const PlaceId place = places_[near.id];
      if (place == kNone || place == hop.from || place == hop.to ||
          near.distance >= 2 * lanes_.widest_radius() + kRounding)
        continue;
      const auto was_as_near = [&](const NearbyResource& before) {
        return before.id == near.id && before.distance <= near.distance;
      };
      if (std::none_of(at_start.begin(), at_start.end(), was_as_near) &&
          std::find(passed_.begin() + first, passed_.end(), place) == passed_.end())
        passed_.push_back(place);
    }
  }
  first_passed_[id] = passed_.size() == first ? 0 : first;
  if (passed_.size() > first) passed_.push_back(kNone);
}

std::vector<float> Hops::durations(const RobotType& type) const {
  lanes_.clock().count(Work::kTableArcCopied, 3 * pieces_.size());
  std::vector<float> seconds(count());
  for (const ArcId arc : pieces_)
    seconds[hop_of_[arc]] += type.usable[arc] ? type.duration(lanes_.graph().arc(arc)) : kInfinity;
  return seconds;
}

}  // namespace ccbs::lifelong
