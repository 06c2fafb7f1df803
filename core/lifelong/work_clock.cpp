#include "lifelong/work_clock.hpp"

#include <chrono>

namespace ccbs::lifelong {

namespace {

// Fitted to the processor time of shifts with 3 to 400 robots, on one core of an AMD EPYC. Each
// includes the work around it that is not counted apart.
constexpr double nanoseconds_for(Work kind) {
  switch (kind) {
    case Work::kArcBuilt:
      return 300;
    case Work::kArcOfType:
      return 50;
    case Work::kSafetyStep:
      return 95;
    case Work::kNearbyFound:
      return 380;
    case Work::kTableArcSettled:
      return 90;
    case Work::kTableArcCopied:
      return 2;
    case Work::kExpansion:
      return 100;
    case Work::kReservationRead:
      return 2.5;
    case Work::kReservationWritten:
      return 17;
    case Work::kRobotScanned:
      return 85;
    case Work::kMove:
      return 630;
    case Work::kNearbyRead:
      return 1.9;
    case Work::kMakeWayStep:
      return 8;
    case Work::kLacamEffort:
      return 100;
    case Work::kHopTried:
      return 18;
    case Work::kWindowExpansion:
      return 200;
    case Work::kHoldChanged:
      return 15;
    case Work::kKinds:
      break;
  }
  return 0;
}

}  // namespace

double WorkClock::now() const {
  if (!simulated_) {
    const auto now = std::chrono::steady_clock::now();
    return std::chrono::duration<double>(now.time_since_epoch()).count();
  }
  double nanoseconds = 0;
  for (size_t kind = 0; kind < counts_.size(); ++kind)
    nanoseconds += counts_[kind] * nanoseconds_for(static_cast<Work>(kind));
  return added_ + 1e-9 * nanoseconds;
}

}  // namespace ccbs::lifelong
