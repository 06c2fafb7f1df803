#pragma once

#include "anytime/escort.hpp"

namespace ccbs::anytime {

// Looks for turns that bring a whole group to its goals.
//
// It finds them whenever they exist and the group's arrangements fit in memory: it expands every
// arrangement that is met, nearest to the goals first. An Escort runs ahead, and is usually
// quicker.
class JointSearch {
 public:
  enum class Status { kSearching, kSolved, kImpossible, kTooLarge };

  JointSearch(const Instance& instance, std::vector<int> group, Effort& effort, Random& random);

  // Visits one arrangement.
  Status step();
  // Once solved.
  std::vector<OrderedMove> turns() const { return arrangements_.turns_to(visited_); }

 private:
  void expand(int32_t index);

  const Graph& graph_;
  Effort& effort_;
  Arrangements arrangements_;
  Escort escort_;
  // Minus the time that the members have left in all, and the arrangement.
  std::priority_queue<std::pair<float, int32_t>> unexpanded_;
  int32_t queued_ = 0, visited_ = 0;
  int64_t escort_credit_ = 0;  // effort that the escort is owed
};

}  // namespace ccbs::anytime
