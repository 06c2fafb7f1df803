// The roadmap's zones, which hold one robot at a time. planning/zone_areas.py says what is inside.
//
// The rule is that no robot enters a zone while another is in it. So those that begin in one zone
// together may leave it.
#pragma once

#include <unordered_map>

#include "model/instance.hpp"

namespace ccbs {

// Routes leave a zone empty for this long between two robots (seconds). It gives an executor play.
inline constexpr double kZoneGap = 0.01;
// Any less is a conflict. The difference is for rounding.
inline constexpr double kLeastZoneGap = kZoneGap - 1e-6;

// One robot's unbroken stay in a zone: in seconds, or in metres along its path.
struct Stay {
  int zone;
  double begin, end;
  bool entered;  // false if the robot is there from the start
};

// The part of an arc that lies in a zone, as shares of the arc.
struct ZoneSpan {
  int zone;
  double begin, end;
  bool enters;  // false if the arc's tail is in the zone
};

struct Zones {
  int count = 0;
  std::unordered_map<VertexId, std::vector<int>> by_vertex;
  std::unordered_map<ArcId, std::vector<ZoneSpan>> by_arc;  // in order along the arc
  std::vector<Stay> fixed;                                  // of parked and moving robots

  const std::vector<int>& at(VertexId vertex) const;
  const std::vector<ZoneSpan>& along(ArcId id) const;
};

// `extents` says when, or at which arclengths, each move begins and ends.
std::vector<Stay> stays_along(const Zones& zones, VertexId start, const Route& route,
                              const std::vector<Interval>& extents);
// In seconds. Empty if the instance has no zones.
std::vector<Stay> stays_of(const Instance& instance, int agent, const Route& route);

// The agents' stays in seconds and those of the fixed robots, listed by zone.
class ZoneTable {
 public:
  struct Entry : Stay {
    int owner;  // kNone for a fixed robot

    // The times at which no other robot may be in the zone.
    Interval unsafe() const { return {begin - kZoneGap, end + kZoneGap}; }
    bool conflicts_with(const Stay& other) const {
      return (entered || other.entered) && begin < other.end + kLeastZoneGap &&
             other.begin < end + kLeastZoneGap;
    }
  };

  explicit ZoneTable(const Instance& instance);

  // Replaces the agent's stays.
  void set(int agent, std::vector<Stay> stays);
  const std::vector<Entry>& in(int zone) const { return entries_[zone]; }

 private:
  std::vector<std::vector<Entry>> entries_;
  std::vector<std::vector<Stay>> by_agent_;
};

// The agents whose routes share a zone with another robot.
std::vector<int> agents_sharing_zones(const Instance& instance, const std::vector<Route>& routes);

}  // namespace ccbs
