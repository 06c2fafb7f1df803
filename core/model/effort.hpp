#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <functional>

namespace ccbs {

using Clock = std::chrono::steady_clock;

// Ends a search on every thread: at a time, or when asked.
class Deadline {
 public:
  explicit Deadline(double seconds) : seconds_(seconds) {}

  double elapsed() const { return std::chrono::duration<double>(Clock::now() - began_).count(); }
  bool passed() const { return stopped_.load(std::memory_order_relaxed) || elapsed() >= seconds_; }
  void stop() { stopped_ = true; }

 private:
  const Clock::time_point began_ = Clock::now();
  const double seconds_;
  std::atomic<bool> stopped_{false};
};

// Unwinds a search whose deadline has passed. The search can't be resumed.
struct Interrupted {};

// Counts one search's work, in units of about 100 ns, and watches the deadline. Searches that
// share a thread take turns by this count and not by the clock, so that a run can be repeated.
class Effort {
 public:
  // `give_way` is called often, so that another search can take its turn.
  explicit Effort(const Deadline& deadline, std::function<void()> give_way = {})
      : deadline_(deadline), give_way_(std::move(give_way)) {}

  // Every loop that can run for a millisecond calls this. Throws Interrupted.
  void spend(uint64_t units = 1) {
    spent_ += units;
    if (spent_ < next_check_) return;
    next_check_ = spent_ + 512;
    if (deadline_.passed()) throw Interrupted{};
    if (give_way_) give_way_();
  }
  uint64_t spent() const { return spent_; }

 private:
  const Deadline& deadline_;
  const std::function<void()> give_way_;
  uint64_t spent_ = 0, next_check_ = 0;
};

}  // namespace ccbs
