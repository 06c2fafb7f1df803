// The clock that limits a round of planning. A simulated one goes by the work done, so that a seed
// repeats a run exactly, however busy the computer is.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace ccbs::lifelong {

// What is counted. work_clock.cpp gives the time that each takes.
enum class Work {
  kArcBuilt,
  kArcOfType,
  kSafetyStep,
  kNearbyFound,
  kTableArcSettled,
  kTableArcCopied,
  kExpansion,
  kReservationRead,
  kReservationWritten,
  kRobotScanned,
  kMove,
  kNearbyRead,
  kMakeWayStep,
  kLacamEffort,
  kHopTried,
  kWindowExpansion,
  kHoldChanged,
  kKinds
};

class WorkClock {
 public:
  explicit WorkClock(bool simulated) : simulated_(simulated) {}

  void count(Work kind, uint64_t times = 1) { counts_[static_cast<size_t>(kind)] += times; }
  // For work that is done outside the search.
  void add_seconds(double seconds) { added_ += seconds; }
  // In seconds: the work so far if it is simulated, and otherwise the monotonic clock.
  double now() const;

 private:
  const bool simulated_;
  std::array<uint64_t, static_cast<size_t>(Work::kKinds)> counts_{};
  double added_ = 0;
};

}  // namespace ccbs::lifelong
