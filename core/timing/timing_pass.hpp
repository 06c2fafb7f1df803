// The timing pass. It keeps a plan's paths and its order of passing, and gives each robot the
// earliest motion that its limits and the executor's rules allow. It does so by driving the whole
// fleet in short steps. The result is collision-free, as a true motion and read as even moves,
// except that a robot may be too slow to get out of a fixed robot's way, or out of a zone
// before a fixed robot enters it.
#pragma once

#include "model/effort.hpp"
#include "timing/dependencies.hpp"

namespace ccbs::timing {

struct Traffic {
  const std::vector<FixedLeg>& fixed;
  const std::vector<Stay>& fixed_stays;  // in zones
  double margin, reaction_time;
};

struct Timed {
  std::vector<Schedule> schedules;
  std::vector<std::vector<int>> leaders;  // by robot: those that it had to slow down for
  std::vector<int> stuck;                 // If there are any, the schedules are unfinished.
};

// Each robot begins in its state in `starts`, at time 0. Throws Interrupted.
void time_trips(const std::vector<Trip>& trips, const std::vector<Sample>& starts,
                const Traffic& traffic, Effort& effort, Timed& result);

}  // namespace ccbs::timing
