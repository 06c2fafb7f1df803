#pragma once

#include <map>
#include <memory>

#include "lifelong/robot.hpp"

namespace ccbs::lifelong {

// How long a robot that is alone needs to reach a vertex, corners included: the heuristic.
class TravelTimes {
 public:
  // For each arc, the time from its end.
  using Table = std::shared_ptr<const std::vector<float>>;

  explicit TravelTimes(const Lanes& lanes) : lanes_(lanes) {}

  // For an `estimate`, a table from before the type's last change will do, and none is computed.
  Table to(VertexId goal, int type_index, const RobotType& type, bool estimate = false);
  // Infinite if there is no way.
  double from(const State& state, VertexId goal, const RobotType& type, const Table& table) const;
  void outdate(int type_index);

 private:
  struct Entry {
    Table table;
    uint64_t last_use;
    bool outdated;
  };
  Table compute(VertexId goal, const RobotType& type) const;

  const Lanes& lanes_;
  std::map<std::pair<int, VertexId>, Entry> entries_;
  uint64_t uses_ = 0;
};

}  // namespace ccbs::lifelong
