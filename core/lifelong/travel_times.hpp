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
  // Call it before asking for a type's tables. Each is repaired when it is next asked for.
  void set_type(int type_index, const RobotType& type);
  // Takes the other's tables if the lanes have only grown since. Each is extended when it is next
  // asked for.
  void take_over(TravelTimes& older);

 private:
  struct Entry {
    std::shared_ptr<std::vector<float>> table;
    uint64_t last_use;
    uint64_t changes_seen;  // of its type
  };
  // All of a type that its tables depend on.
  struct Timing {
    double speed = 0;
    std::vector<double> corner_times;
    bool reverses = false;
    std::vector<bool> usable_rows;
    // How often an arc has been opened or closed, and the rows of the latest. A table that has
    // missed any others is computed anew.
    uint64_t changes = 0;
    std::vector<int32_t> changed_rows;
  };
  void bring_up_to_date(Entry& entry, VertexId goal, const RobotType& type, const Timing& timing);
  // Makes room in a table for the arcs that the lanes have gained, and lists those.
  std::vector<ArcId> extend(std::vector<float>& times) const;

  const Lanes& lanes_;
  std::map<std::pair<int, VertexId>, Entry> entries_;
  std::map<int, Timing> timings_;
  uint64_t uses_ = 0;
};

}  // namespace ccbs::lifelong
