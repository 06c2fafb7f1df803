#pragma once

#include <atomic>
#include <mutex>
#include <utility>
#include <vector>

#include "ccbs/speedups/core_guided/hitting_set.hpp"

namespace ccbs::optimal {

// What the optimal search shares with its helper on another thread, besides the incumbent.
//
// Sound: a core holds for every plan of the instance, whichever of the two proved it.
class Teamwork {
 public:
  void publish(const Core& core, bool by_helper) {
    const std::lock_guard lock(mutex_);
    unread_[!by_helper].push_back(core);
  }
  // What the other has published since this was last asked.
  std::vector<Core> take_cores(bool for_helper) {
    const std::lock_guard lock(mutex_);
    return std::exchange(unread_[for_helper], {});
  }

  // The helper may use what this leaves of the memory limit.
  std::atomic<size_t> bytes_of_main_search{0};

 private:
  std::mutex mutex_;
  std::vector<Core> unread_[2];
};

}  // namespace ccbs::optimal
