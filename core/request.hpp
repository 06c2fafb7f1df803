#pragma once

#include <condition_variable>

#include "ccbs/settings.hpp"
#include "model/distances.hpp"
#include "model/incumbent.hpp"
#include "model/outcome.hpp"

namespace ccbs {

struct RequestSettings {
  bool anytime = true;
  double time_limit = 1, gap = 0;
  int threads = 1;
  uint64_t seed = 0;
  optimal::Settings optimal;
};

// One search, run on threads of its own so that the caller is free to report and to cancel.
class Request : public std::enable_shared_from_this<Request> {
 public:
  Request(Instance instance, std::shared_ptr<DistanceCache> cache, const RequestSettings& settings);

  void start();
  void stop() { deadline_.stop(); }
  // True once the search has ended, and `outcome` is final.
  bool wait(double seconds);

  const Instance& instance() const { return instance_; }
  const Incumbent& incumbent() const { return incumbent_; }
  const Outcome& outcome() const { return outcome_; }

 private:
  struct Searches;

  void run();
  bool prepare();
  void prove(Searches& searches);
  void help_to_prove(Searches& searches, std::function<void()> give_way);
  void improve_or_help(Searches& searches);
  void start_workers(Searches& searches);
  void step_first_worker(Searches& searches);
  // False if the work was interrupted, or failed.
  template <typename Work>
  bool guarded(Work work);

  Instance instance_;
  const std::shared_ptr<DistanceCache> cache_;
  const RequestSettings settings_;
  Deadline deadline_;
  Incumbent incumbent_;
  Outcome outcome_;
  std::mutex mutex_;
  std::condition_variable ended_signal_;
  std::string fault_;
  bool ended_ = false;
};

}  // namespace ccbs
