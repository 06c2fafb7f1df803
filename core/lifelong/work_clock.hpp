// The clock that limits a round of planning. A simulated one goes by the work done, so that a seed
// repeats a run exactly, however busy the computer is.
#pragma once

#include <array>
#include <atomic>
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

// One thread counts, and any may read the time.
class WorkClock {
 public:
  explicit WorkClock(bool simulated) : simulated_(simulated) {}

  void count(Work kind, uint64_t times = 1) {
    std::atomic<uint64_t>& count = counts_[static_cast<size_t>(kind)];
    count.store(count.load(std::memory_order_relaxed) + times, std::memory_order_relaxed);
  }
  // For work that is done outside the search.
  void add_seconds(double seconds) { added_ = added_ + seconds; }
  // In seconds: the work so far if it is simulated, and otherwise the monotonic clock.
  double now() const;

 private:
  const bool simulated_;
  std::array<std::atomic<uint64_t>, static_cast<size_t>(Work::kKinds)> counts_{};
  std::atomic<double> added_ = 0;
};

}  // namespace ccbs::lifelong
