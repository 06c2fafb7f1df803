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
  // Call it before asking for a type's tables. They are kept unless it has changed on their arcs.
  void set_type(int type_index, const RobotType& type);
  // Takes the other's tables if the lanes have only grown since. Each is extended when it is next
  // asked for.
  void take_over(TravelTimes& older);

 private:
  struct Entry {
    Table table;
    uint64_t last_use;
    bool outdated;
  };
  // All of a type that its tables depend on.
  struct Timing {
    double speed = 0;
    std::vector<double> corner_times;
    std::vector<bool> usable_rows;
  };
  // `known` is the table for the lanes' first rows, and may be empty.
  Table compute(VertexId goal, const RobotType& type, const std::vector<float>& known) const;

  const Lanes& lanes_;
  std::map<std::pair<int, VertexId>, Entry> entries_;
  std::map<int, Timing> timings_;
  uint64_t uses_ = 0;
};

}  // namespace ccbs::lifelong
