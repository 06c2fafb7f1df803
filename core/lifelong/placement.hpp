// Robots that stand on vertices, and the moves that they leave each other. It knows no closures and
// no breakdowns, since those end.
#pragma once

#include <vector>

#include "lifelong/one_way_parts.hpp"

namespace ccbs::lifelong {

struct StandingRobot {
  VertexId vertex;
  double radius;
  const OneWayParts* parts;

  // By which it stays in its part, if it is in one.
  bool may_take(const Lanes& lanes, ArcId id) const {
    const Arc& arc = lanes.graph().arc(id);
    return parts->passable()[id] && !parts->leaves_its_part(arc.from, arc.to);
  }

  // `distance` is from the arc's edge to the other. A robot that broke down between two vertices
  // is put on one, where it may overlap another. Those two may part.
  bool is_blocked_by(const StandingRobot& other, const Lanes& lanes, ArcId id,
                     float distance) const {
    if (!(static_cast<float>(distance - other.radius) < radius)) return false;
    const auto [from, to] = lanes.graph().segment(id);
    const Vec away = from - lanes.graph().position(other.vertex);
    return norm(away) >= radius + other.radius || dot(away, to - from) < 0;
  }
};

using Placement = std::vector<StandingRobot>;

}  // namespace ccbs::lifelong
