// The lanes as the window sees them. Robots wait only at places: the roadmap's vertices, and along
// its edges as many more as can hold a robot each. A hop is the pieces from one place to the next.
#pragma once

#include <vector>

#include "lifelong/robot.hpp"

namespace ccbs::lifelong {

using PlaceId = int32_t;
using HopId = int32_t;

struct Hop {
  PlaceId from, to;
  HopId reverse;  // kNone on a one-way lane
  int32_t first_piece, pieces;
  float heading;
};

class Hops {
 public:
  // The vertices of `stops` become places wherever they lie.
  Hops(const Lanes& lanes, const std::vector<VertexId>& stops);

  const Lanes& lanes() const { return lanes_; }
  PlaceId place_count() const { return vertices_.size(); }
  HopId count() const { return hops_.size(); }
  VertexId vertex(PlaceId place) const { return vertices_[place]; }
  // kNone between two places.
  PlaceId place_at(VertexId vertex) const { return places_[vertex]; }
  const Hop& operator[](HopId id) const { return hops_[id]; }
  ArcId piece(HopId id, int number) const { return pieces_[hops_[id].first_piece + number]; }
  HopId containing(ArcId piece) const { return hop_of_[piece]; }
  // As in Graph.
  HopId first_out(PlaceId place) const { return first_out_[place]; }
  int32_t first_in(PlaceId place) const { return first_in_[place]; }
  HopId incoming(int32_t slot) const { return incoming_[slot]; }

  // Calls `visit` for each place but its own two ends at which a robot would bar the hop.
  template <typename Visitor>
  void each_passed(HopId id, Visitor visit) const {
    if (first_passed_[id] == kNone) find_passed(id);
    for (int at = first_passed_[id]; passed_[at] != kNone; ++at) visit(passed_[at]);
  }
  // For each hop, the seconds that the type needs for it, or infinity if it may not use it.
  std::vector<float> durations(const RobotType& type) const;

 private:
  bool only_continues(VertexId vertex) const;
  std::vector<ArcId> chain_from(ArcId first, const std::vector<bool>& is_place) const;
  std::vector<bool> choose_places(const std::vector<VertexId>& stops) const;
  void link_backwards();
  void find_passed(HopId id) const;

  const Lanes& lanes_;
  std::vector<VertexId> vertices_;
  std::vector<PlaceId> places_;
  std::vector<Hop> hops_;
  std::vector<ArcId> pieces_;
  std::vector<HopId> hop_of_, first_out_, incoming_;
  std::vector<int32_t> first_in_;
  // Lists that each end with kNone. The first is empty, and most hops share it.
  mutable std::vector<PlaceId> passed_{kNone};
  mutable std::vector<int32_t> first_passed_;
};

}  // namespace ccbs::lifelong
