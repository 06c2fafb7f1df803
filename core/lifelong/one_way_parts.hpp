// Where robots can't take a move back, and the refuges by which the fleet stays free there.
//
// A part is a strongly connected component of the lanes. In a part whose lanes are all two-way,
// every move can be undone. In any other, some vertices are refuges. Robots on refuges don't touch,
// and whichever are taken, a robot can drive from one to a free one next to it. These hops lead
// from each refuge of a part to every other, so robots on refuges can take up any other refuges.
#pragma once

#include <map>
#include <optional>
#include <tuple>
#include <vector>

#include "lifelong/lanes.hpp"

namespace ccbs::lifelong {

class OneWayParts {
 public:
  // `passable` has an entry for each arc. It leaves out only what is shut to the robots for good.
  OneWayParts(const Lanes& lanes, std::vector<bool> passable);

  const std::vector<bool>& passable() const { return passable_; }
  bool all_two_way() const { return part_.empty(); }
  // For robots up to that radius. It does nothing if they are known already.
  void find_refuges(double radius);

  bool is_refuge(VertexId vertex) const { return kind(vertex) == Kind::kRefuge; }
  // A robot that stands here must be shown to reach a vertex that is free of risk.
  bool is_risky(VertexId vertex) const {
    return kind(vertex) == Kind::kOneWay || kind(vertex) == Kind::kBetweenParts;
  }
  bool is_free_of_risk(VertexId vertex) const {
    return kind(vertex) == Kind::kTwoWay || is_refuge(vertex);
  }
  // Whether a robot gives up, for good, a part in which it could have stayed.
  bool leaves_its_part(VertexId from, VertexId to) const {
    return !all_two_way() && part_[from] != part_[to] && kind(from) != Kind::kBetweenParts &&
           kind(from) != Kind::kDeadEnd;
  }

 private:
  // The last two are parts of one vertex: on the way to a larger part, or to none.
  enum class Kind : uint8_t { kTwoWay, kOneWay, kRefuge, kBetweenParts, kDeadEnd };

  // A robot on its way from one refuge to the next: where it is, the refuge that it is still too
  // near to, and the one that it is too near to already. Either may be kNone.
  using Hop = std::tuple<VertexId, VertexId, VertexId>;
  struct HopGraph {
    std::vector<Hop> hops;
    std::map<Hop, int32_t> numbers;

    int32_t number_of(const Hop& hop);
  };

  Kind kind(VertexId vertex) const { return all_two_way() ? Kind::kTwoWay : kinds_[vertex]; }
  bool stays_in_part(ArcId id) const;
  bool is_one_way(ArcId id) const;
  std::optional<Hop> after(const Hop& hop, ArcId id, VertexId there) const;
  bool blocks_only_hops(VertexId refuge) const;
  bool suits_as_refuge(VertexId vertex) const;
  void keep_connected_refuges();
  // Calls look(id) for what a robot on the resource keeps other robots from.
  template <typename Look>
  void scan(ResourceId id, Look look) const {
    lanes_.clock().count(Work::kNearbyRead, lanes_.nearby(id).size());
    for (const auto [other, distance] : lanes_.nearby(id)) {
      if (distance < 2 * radius_) look(other);
    }
  }

  const Lanes& lanes_;
  const std::vector<bool> passable_;
  std::vector<int32_t> part_;
  std::vector<Kind> kinds_;
  double radius_ = 0;
};

}  // namespace ccbs::lifelong
