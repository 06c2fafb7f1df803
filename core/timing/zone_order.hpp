// The order in which a plan's robots pass through each zone, as one more bound on how far each may
// go. ccbs_planner/execution/zone_order.py has the same rule for the executor.
#pragma once

#include "timing/dependencies.hpp"

namespace ccbs::timing {

// The path's stays in zones, at the schedule's times.
std::vector<Stay> timed_stays(const Path& path, const Schedule& schedule);

class ZoneOrder {
 public:
  // With `room`, a robot waits a radius short of a zone until the one before is a radius beyond it.
  ZoneOrder(const std::vector<Trip>& trips, const std::vector<Stay>& fixed, bool room);

  // `passed` has every robot's arclength at the time `now`.
  Dependencies::Bound bound(int robot, const std::vector<double>& passed, double now);

 private:
  struct Wait {
    double along;
    int leader;
    double until;  // the leader's arclength; for a fixed robot, the time
  };

  std::vector<std::vector<Wait>> waits_;  // by follower, the nearest last
};

// The robots that share a zone with another, if each drives its path by its schedule.
std::vector<int> robots_sharing_zones(const Instance& instance, const std::vector<Trip>& trips,
                                      const std::vector<Schedule>& schedules);

}  // namespace ccbs::timing
